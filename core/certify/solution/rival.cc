#include "core/certify/solution/rival.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/independent_columns.h"
#include "core/linalg/vectors.h"

namespace lacuna {

Buffer<double> RivalSearch::Along(Buffer<double> direction) {
  const Field field = exam_.a.field();
  const double size = L1Norm(direction, field);
  if (!std::isnormal(size)) return {};
  SetScaled(1 / size, direction, direction);
  if (!std::exchange(prepared_, true)) {
    space_ = RowSpace::Make(exam_.a, exam_.budget, exam_.workspace);
  }
  double distance = kInfinity;
  if (space_) {
    distance = space_->SettleNullVector(direction, exam_.workspace);
  } else if (exam_.a.written_out() && exam_.a.largest_norm() < kEpsilon) {
    distance = 0;  // The zero matrix has no rows to speak of.
  }
  if (exam_.nonnegative) distance += KeepNonNegative(direction);
  const double length = L1Norm(direction, field);
  if (!(distance < 1e-3 * length)) return {};

  const std::vector<double> before = Magnitudes(x_, field);
  double step = L1Norm(x_, field) / length;
  for (int halving = 0; halving < 24 && !exam_.budget.spent(); ++halving, step /= 2) {
    Buffer<double> rival(x_.begin(), x_.end());
    AddScaled(step, direction, rival);
    if (exam_.nonnegative && std::ranges::min(rival) < 0) continue;
    const std::vector<double> after = Magnitudes(rival, field);
    double rise = 0;
    for (Index j = 0; j < std::ssize(after); ++j) rise += after[j] - before[j];
    // A smooth minimum also looks flat over a short enough step, so a tie needs a long one.
    const bool may_tie = field == Field::kReal || halving < 8;
    const double allowed = (may_tie ? kTieTolerance : -kTieTolerance) * length;
    if (step > 0 && rise <= step * (allowed - distance)) return rival;
  }
  return {};
}

double RivalSearch::KeepNonNegative(Buffer<double>& direction) const {
  double removed = 0;
  for (Index j = 0; j < std::ssize(direction); ++j) {
    if (x_[j] == 0 && direction[j] < 0) removed -= std::exchange(direction[j], 0.0);
  }
  // Only rounding errors may go, or else the rival would not have the same measurements.
  const bool null = removed <= kTieTolerance * L1Norm(direction, Field::kReal) &&
                    exam_.a.Annihilates(direction, exam_.workspace);
  return null ? removed : kInfinity;
}

Buffer<double> RivalSearch::WithinSupport() {
  const Dictionary& a = exam_.a;
  std::vector<Index> entries = NonZeros(x_, a.field()).support;
  entries.resize(std::min({std::ssize(entries), a.height() + 1, kLargestFactored}));
  if (!a.written_out() || entries.empty()) return {};
  const Buffer<double> signs = Signs(GatherEntries(x_, entries, a.field()), a.field());
  Buffer<double> columns(entries.size() * a.height(), 0.0);
  for (Index i = 0; i < std::ssize(signs); ++i) {
    const Index column = entries[i / a.width()] * a.width() + i % a.width();
    AddScaled(signs[i], a.columns().subspan(column * a.height(), a.height()),
              std::span(columns).subspan(i / a.width() * a.height(), a.height()));
  }
  const Dictionary signed_columns(std::move(columns), {std::ssize(entries), Field::kReal}, 0);
  IndependentColumns set(signed_columns);
  for (Index j = 0; j < std::ssize(entries) && !exam_.budget.spent(); ++j) {
    const std::optional<SparseVector> found = set.Add(j, exam_.workspace);
    if (!found) continue;
    const Buffer<double> weights =
        ScatterEntries(found->values, found->support, signed_columns.domain());
    double slope = 0;
    for (const double weight : weights) slope += weight;
    Buffer<double> values = signs;
    for (Index i = 0; i < std::ssize(values); ++i) {
      values[i] *= weights[i / a.width()] * (slope > 0 ? -1 : 1);
    }
    return Along(ScatterEntries(values, entries, a.domain()));
  }
  return {};
}

}  // namespace lacuna
