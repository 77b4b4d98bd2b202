// A simplex method on the null vectors of minimal support, which are the vertices of the feasible
// set. Only the objective changes between problems, so each starts from the last one's answer. As
// in Barrodale and Roberts (1973), one step may carry many entries through zero.

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/null_space/share_solver.h"
#include "core/linalg/random.h"

namespace lacuna {
namespace {

constexpr Index kLargestTableau = 1 << 17;
constexpr double kZero = 1e-11;
constexpr double kOptimal = 1e-11;
constexpr int kStallsBeforeRandom = 20;

class ShareSimplex final : public ShareSolver {
 public:
  ShareSimplex(const RowSpace& space, const Budget& budget)
      : space_(space),
        budget_(budget),
        rows_(space.rows().height()),
        columns_(space.rows().size() - rows_),
        values_(rows_),
        dual_(columns_),
        lengths_(columns_) {}

  ShareSolution Solve(std::span<const double> g, double enough, int /*iterations*/,
                      Workspace& workspace) override {
    ShareSolution solution{{}, 0, Buffer<double>(g.size(), 0.0)};
    if (columns_ == 0) {
      solution.bound = space_.ProveShare(g, solution.vector, workspace);
      return solution;
    }
    const auto z = workspace.Borrow<double>(std::ssize(g));
    for (int attempt = 0; attempt < 2; ++attempt) {
      if (basic_.empty() && !Restart()) break;
      const double claimed = Optimise(g, enough);
      for (Index i = 0; i < rows_; ++i) z[basic_[i]] = share_ * signs_[i];
      for (Index j = 0; j < columns_; ++j) z[free_[j]] = dual_[j];
      solution.bound = space_.ProveShare(g, z, workspace);
      solution.estimate = share_;
      std::ranges::fill(solution.vector, 0.0);
      for (Index i = 0; i < rows_; ++i) solution.vector[basic_[i]] = values_[i];
      solution.vector[free_[active_]] = active_sign_;
      if (solution.bound.share <= std::max(enough, claimed + 1e-9)) break;
      basic_.clear();  // The tableau has drifted.
    }
    return solution;
  }

 private:
  double* Row(Index i) { return &tableau_[i * columns_]; }

  // Gauss-Jordan elimination, pivoting on the largest entry of each row.
  bool Restart() {
    const Index length = rows_ + columns_;
    Buffer<double> matrix(rows_ * length);
    for (Index j = 0; j < length; ++j) {
      for (Index i = 0; i < rows_; ++i) {
        matrix[i * length + j] = space_.rows().columns()[j * rows_ + i];
      }
    }
    std::vector<Index> chosen;
    for (Index i = 0; i < rows_; ++i) {
      if (budget_.spent()) return false;
      const std::span<double> row(&matrix[i * length], length);
      const Index j =
          std::ranges::max_element(row, {}, [](double x) { return std::abs(x); }) - row.begin();
      const double pivot = row[j];
      for (double& value : row) value /= pivot;
      for (Index other = 0; other < rows_; ++other) {
        if (other == i) continue;
        double* target = &matrix[other * length];
        const double factor = target[j];
#pragma omp simd
        for (Index c = 0; c < length; ++c) target[c] -= factor * row[c];
      }
      chosen.push_back(j);
    }
    basic_ = std::move(chosen);
    free_ = FirstIndices(length);
    std::erase_if(free_, [this](Index j) { return std::ranges::count(basic_, j) > 0; });
    tableau_.resize(rows_ * columns_);
    for (Index i = 0; i < rows_; ++i) {
      for (Index j = 0; j < columns_; ++j) Row(i)[j] = -matrix[i * length + free_[j]];
    }
    signs_.assign(rows_, 1.0);
    return true;
  }

  // Reads off the vertex, turned so that its objective is not negative.
  void Locate(std::span<const double> g) {
    gain_ = active_sign_ * g[free_[active_]];
    total_ = 1;
    for (Index i = 0; i < rows_; ++i) {
      const double value = active_sign_ * Row(i)[active_];
      values_[i] = value;
      if (std::abs(value) > kZero) signs_[i] = std::copysign(1.0, value);
      gain_ += g[basic_[i]] * value;
      total_ += std::abs(value);
    }
    if (gain_ < 0) {
      gain_ = -gain_;
      active_sign_ = -active_sign_;
      for (double& value : values_) value = -value;
      for (double& sign : signs_) sign = -sign;
    }
    share_ = gain_ / total_;
  }

  // Finds the z that differs from g by a combination of rows and is `share_` times the signs on the
  // basic entries. The vertex is optimal if no free entry of z is larger.
  void Price(std::span<const double> g) {
    double* dual = dual_.data();
    double* lengths = lengths_.data();
    for (Index j = 0; j < columns_; ++j) {
      dual[j] = g[free_[j]];
      lengths[j] = 1;
    }
    for (Index i = 0; i < rows_; ++i) {
      const double weight = g[basic_[i]] - share_ * signs_[i];
      const double* row = Row(i);
#pragma omp simd
      for (Index j = 0; j < columns_; ++j) {
        dual[j] += weight * row[j];
        lengths[j] += row[j] * row[j];
      }
    }
  }

  // Returns the bound that the tableau claims.
  double Optimise(std::span<const double> g, double enough) {
    int stalls = 0;
    double best = -1;
    for (Index step = 0;; ++step) {
      Locate(g);
      Price(g);
      stalls = share_ > best + 1e-14 ? 0 : stalls + 1;
      best = std::max(best, share_);
      double bound = share_;
      double steepest = 0;
      Index entering = -1;
      for (Index j = 0; j < columns_; ++j) {
        bound = std::max(bound, std::abs(dual_[j]));
        const double excess = std::abs(dual_[j]) - share_;
        if (!(excess > kOptimal) || j == active_) continue;
        // A random choice cannot cycle for ever at a degenerate vertex.
        const double score =
            stalls > kStallsBeforeRandom ? random_.Uniform() : excess * excess / lengths_[j];
        if (score > steepest) {
          steepest = score;
          entering = j;
        }
      }
      if (entering < 0 || bound < enough - kOptimal || step > 100 * (rows_ + columns_) ||
          (step % 16 == 15 && budget_.spent())) {
        return bound;
      }
      Move(g, entering);
    }
  }

  // Adds ever more of the entering column's null vector, for as long as the share rises.
  void Move(std::span<const double> g, Index entering) {
    const double sign = std::copysign(1.0, dual_[entering]);
    double gain_slope = sign * g[free_[entering]];
    double total_slope = 1;
    crossings_.clear();
    for (Index i = 0; i < rows_; ++i) {
      const double change = sign * Row(i)[entering];
      gain_slope += g[basic_[i]] * change;
      total_slope += signs_[i] * change;
      if (signs_[i] * change < -kZero) crossings_.emplace_back(std::abs(values_[i] / change), i);
    }
    std::ranges::sort(crossings_);
    double total = total_;
    for (const auto& [distance, i] : crossings_) {
      total_slope += 2 * std::abs(Row(i)[entering]);
      total -= 2 * std::abs(values_[i]);
      if (gain_slope * total > gain_ * total_slope) {
        signs_[i] = -signs_[i];
        continue;
      }
      // Either of the two free entries in play can become basic; take the larger pivot.
      signs_[i] = sign;
      if (distance > 1) {
        std::swap(active_, entering);
        std::swap(active_sign_, signs_[i]);
      }
      Pivot(i, entering);
      return;
    }
    active_ = entering;
    active_sign_ = sign;
  }

  void Pivot(Index leaving, Index entering) {
    double* pivot_row = Row(leaving);
    const double inverse = 1 / pivot_row[entering];
    for (Index j = 0; j < columns_; ++j) pivot_row[j] *= -inverse;
    pivot_row[entering] = inverse;
    for (Index i = 0; i < rows_; ++i) {
      if (i == leaving) continue;
      double* row = Row(i);
      const double factor = row[entering];
#pragma omp simd
      for (Index j = 0; j < columns_; ++j) row[j] += factor * pivot_row[j];
      row[entering] = factor * inverse;
    }
    std::swap(basic_[leaving], free_[entering]);
  }

  const RowSpace& space_;
  const Budget& budget_;
  Index rows_;
  Index columns_;
  // A null vector's basic entries are the tableau times its free ones. At a vertex, only the active
  // free entry is not zero.
  Buffer<double> tableau_;
  std::vector<Index> basic_;
  std::vector<Index> free_;
  Index active_ = 0;
  double active_sign_ = 1;
  std::vector<double> values_;
  std::vector<double> signs_;  // Of the values; a zero keeps the side that it came from.
  double gain_ = 0;
  double total_ = 1;
  double share_ = 0;
  Buffer<double> dual_;
  Buffer<double> lengths_;
  std::vector<std::pair<double, Index>> crossings_;
  RandomStream random_{3, RandomUse::kSearch};
};

}  // namespace

bool SuitsSimplex(const RowSpace& space) {
  const Dictionary& rows = space.rows();
  return space.has_basis() && rows.field() == Field::kReal &&
         rows.height() * (rows.size() - rows.height()) <= kLargestTableau;
}

std::unique_ptr<ShareSolver> MakeShareSimplex(const RowSpace& space, const Budget& budget) {
  return std::make_unique<ShareSimplex>(space, budget);
}

}  // namespace lacuna
