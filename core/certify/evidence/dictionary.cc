#include "core/certify/evidence/dictionary.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <utility>

#include "absl/status/status.h"
#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/structure.h"
#include "core/linalg/column_matrix.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr Index kWidestWrittenTransform = 4096;
constexpr double kLargestWrittenTransform = 1 << 22;

}  // namespace

bool Dictionary::WritesOut(bool is_explicit, Space domain, Space range) {
  return is_explicit ||
         (domain.reals() <= kWidestWrittenTransform &&
          static_cast<double>(domain.reals()) * range.reals() <= kLargestWrittenTransform);
}

absl::StatusOr<Dictionary> Dictionary::Make(const Model& model, bool normalize,
                                            const Budget& budget, Workspace& workspace) {
  Dictionary dictionary(model, workspace);
  const bool write_out =
      WritesOut(model.outline.is_explicit, dictionary.domain_, model.dictionary->range());
  if (dictionary.shift_invariant_) {
    const double norm = Norm(std::span<const double>(
        dictionary.Columns(std::array<Index, 1>{0}, workspace).data(), dictionary.height_));
    dictionary.norms_.assign(dictionary.size(), norm);
    dictionary.largest_norm_ = norm + dictionary.ProductError(norm);
    if (normalize) dictionary.Rescale(1 / norm);
    normalize = false;
  }
  if (write_out) {
    if (!dictionary.WriteOut(normalize, !model.dictionary->traits().exact_entries, budget,
                             workspace)) {
      return absl::DeadlineExceededError("out of time");
    }
  } else if (normalize) {
    return absl::InvalidArgumentError(
        "normalize needs the norm of every column, and this operator has too many to write out");
  } else if (!dictionary.flat_level_) {
    const double bound = model.dictionary->traits().norm_bound.value_or(kInfinity);
    const bool known = std::isnormal(bound);
    dictionary.scale_ = known ? std::ldexp(1.0, std::ilogb(bound)) : 1;
    dictionary.gain_ = 1 / dictionary.scale_;
    dictionary.largest_norm_ = bound / dictionary.scale_;
    dictionary.noise_ = 2 * kTransformNoise;
  }
  return dictionary;
}

Dictionary::Dictionary(Buffer<double> columns, Space domain, double noise)
    : domain_(domain),
      height_(std::ssize(columns) / domain.reals()),
      columns_(std::move(columns)),
      all_columns_(FirstIndices(domain.reals())),
      noise_(noise) {
  MeasureColumns();
}

Dictionary::Dictionary(const Model& model, Workspace& workspace)
    : domain_(model.dictionary->domain()),
      height_(model.dictionary->range().reals()),
      op_(model.dictionary.get()),
      largest_norm_(kInfinity),
      noise_(kTransformNoise),
      shift_invariant_(IsShiftInvariant(model)),
      orthogonal_rows_(op_->traits().orthonormal_rows) {
  if (HasFlatSpectrum(model, workspace)) {
    flat_level_ = 1;
    largest_norm_ = 1;
  }
}

bool Dictionary::WriteOut(bool normalize, bool computed, const Budget& budget,
                          Workspace& workspace) {
  const Index length = width() * height_;
  const Index batch = std::clamp<Index>((Index{1} << 19) / length, 1, 64);
  columns_.resize(size() * length);
  norms_.resize(size());
  all_columns_ = FirstIndices(domain_.reals());
  const auto entry = [&](Index j) { return std::span(columns_).subspan(j * length, length); };
  for (Index first = 0; first < size(); first += batch) {
    if (budget.spent()) return false;
    const auto entries = std::span(all_columns_).subspan(first, std::min(batch, size() - first));
    std::ranges::copy(Columns(entries, workspace), &columns_[first * length]);
    for (const Index j : entries) norms_[j] = SafeNorm(entry(j).first(height_));
  }
  op_ = nullptr;

  const double largest = std::min(std::ranges::max(norms_), std::numeric_limits<double>::max());
  if (!flat_level_) noise_ = computed ? kTransformNoise * largest : 0;
  const int exponent = largest > 0 && !flat_level_ ? std::ilogb(largest) : 0;
  double least = kInfinity;
  for (Index j = 0; j < size(); ++j) {
    if (j % batch == 0 && budget.spent()) return false;
    if (norms_[j] <= negligible_norm()) {
      std::ranges::fill(entry(j), 0.0);
      continue;
    }
    least = std::min(least, norms_[j]);
    const double divisor = normalize ? norms_[j] : std::ldexp(1.0, exponent);
    for (double& value : entry(j)) value /= divisor;
  }
  if (normalize) {
    noise_ = noise_ / least + kEpsilon;
    flat_level_.reset();
    orthogonal_rows_ = false;
  } else {
    scale_ = std::ldexp(1.0, exponent);
    noise_ /= scale_;
  }
  MeasureColumns();
  return true;
}

void Dictionary::MeasureColumns() {
  norms_.resize(size());
  for (Index j = 0; j < size(); ++j) {
    norms_[j] = SafeNorm(columns().subspan(j * width() * height_, height_));
  }
  const double largest = std::ranges::max(norms_);
  largest_norm_ = largest + ProductError(largest);
}

void Dictionary::Rescale(double factor) {
  gain_ = factor;
  noise_ *= factor;
  largest_norm_ *= factor;
  SetScaled(factor, norms_, norms_);
  if (flat_level_) *flat_level_ *= factor * factor;
}

double Dictionary::ProductError(double norm) const {
  const double underflow = std::numeric_limits<double>::min();
  return noise_ + underflow + (written_out() ? (height_ + 4) * kEpsilon * norm : 0);
}

Buffer<double> Dictionary::Columns(std::span<const Index> entries, Workspace& workspace) const {
  const Index length = width() * height_;
  Buffer<double> chosen(entries.size() * length);
  if (written_out()) {
    for (Index i = 0; i < std::ssize(entries); ++i) {
      std::copy_n(&columns_[entries[i] * length], length, &chosen[i * length]);
    }
  } else {
    op_->CopyColumns(entries, chosen, workspace);
    if (gain_ != 1) SetScaled(gain_, chosen, chosen);
  }
  return chosen;
}

void Dictionary::Apply(std::span<const double> x, std::span<double> y, Workspace& workspace) const {
  if (written_out()) {
    ColumnMatrix<double>{{columns_.data(), height_, height_, all_columns_}, Field::kReal, {}}
        .Multiply(x, y, workspace);
    return;
  }
  op_->Apply(x, y, workspace);
  if (gain_ != 1) SetScaled(gain_, y, y);
}

void Dictionary::ApplyAdjoint(std::span<const double> y, std::span<double> x,
                              Workspace& workspace) const {
  if (written_out()) {
    ColumnMatrix<double>{{columns_.data(), height_, height_, all_columns_}, Field::kReal, {}}
        .MultiplyAdjoint(y, x, workspace);
    return;
  }
  op_->ApplyAdjoint(y, x, workspace);
  if (gain_ != 1) SetScaled(gain_, x, x);
}

}  // namespace lacuna
