#include "core/recover/l1/sign_newton.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// With more entries than equations the Hessian is singular. This share of its diagonal makes the
// step very long along the null space, so that an entry soon reaches its limit and leaves.
constexpr double kDamping = 1e-12;

// A lower triangular factor by rows, from which any row and its column can be dropped.
class ShrinkingCholesky {
 public:
  ShrinkingCholesky(Buffer<double> matrix, Index size) : entries_(std::move(matrix)) {
    for (Index i = 0; i < size; ++i) rows_.push_back(&entries_[i * size]);
  }

  // The rows before it must be factored.
  void FactorRow(Index i) {
    double* row = rows_[i];
    for (Index j = 0; j < i; ++j) row[j] = (row[j] - Dot(Head(i, j), Head(j, j))) / rows_[j][j];
    row[i] = std::sqrt(std::max(row[i] - Dot(Head(i, i), Head(i, i)), 0.0) + kDamping * row[i]);
  }

  void Solve(std::span<double> v) const {
    for (Index i = 0; i < std::ssize(v); ++i)
      v[i] = (v[i] - Dot(Head(i, i), v.first(i))) / rows_[i][i];
    for (Index i = std::ssize(v) - 1; i >= 0; --i) {
      v[i] /= rows_[i][i];
      AddScaled(-v[i], Head(i, i), v.first(i));
    }
  }

  // Each later row then has one entry too many, which Givens rotations remove.
  void Drop(Index dropped) {
    rows_.erase(rows_.begin() + dropped);
    std::vector<std::pair<double, double>> rotations;
    for (Index i = dropped; i < std::ssize(rows_); ++i) {
      double* entry = rows_[i] + dropped;
      for (const auto& [cosine, sine] : rotations) {
        const double first = entry[0];
        entry[0] = cosine * first + sine * entry[1];
        entry[1] = cosine * entry[1] - sine * first;
        ++entry;
      }
      const double length = std::hypot(entry[0], entry[1]);
      rotations.emplace_back(entry[0] / length, entry[1] / length);
      entry[0] = length;
    }
  }

 private:
  std::span<const double> Head(Index row, Index length) const {
    return {rows_[row], static_cast<std::size_t>(length)};
  }

  Buffer<double> entries_;
  std::vector<double*> rows_;
};

}  // namespace

void DescendWithinSigns(Buffer<double> gram, std::span<FreeEntry> entries,
                        absl::FunctionRef<bool(double work)> proceed) {
  constexpr double kWorkPerDrop = 6;  // Times the squared size: two solves and the rotations.
  ShrinkingCholesky factor(std::move(gram), std::ssize(entries));
  std::vector<FreeEntry*> moving;
  for (Index i = 0; i < std::ssize(entries); ++i) {
    if (!proceed(0.5 * i * i)) return;
    factor.FactorRow(i);
    moving.push_back(&entries[i]);
  }
  std::vector<double> step;
  while (!moving.empty()) {
    step.clear();
    for (const FreeEntry* entry : moving) step.push_back(entry->slope);
    factor.Solve(step);
    if (!std::isfinite(Norm(step))) return;

    double length = 1;
    Index blocker = -1;
    const auto limit = [&](Index i) { return step[i] < 0 ? moving[i]->lower : moving[i]->upper; };
    for (Index i = 0; i < std::ssize(moving); ++i) {
      const double room = std::abs(limit(i) - moving[i]->value);
      if (room >= length * std::abs(step[i])) continue;
      length = room / std::abs(step[i]);
      blocker = i;
    }
    for (Index i = 0; i < std::ssize(moving); ++i) {
      FreeEntry& entry = *moving[i];
      entry.value = i == blocker
                        ? limit(i)
                        : std::clamp(entry.value + length * step[i], entry.lower, entry.upper);
      entry.slope *= 1 - length;
    }
    if (blocker < 0 || !proceed(kWorkPerDrop * step.size() * step.size())) return;
    factor.Drop(blocker);
    moving.erase(moving.begin() + blocker);
  }
}

}  // namespace lacuna
