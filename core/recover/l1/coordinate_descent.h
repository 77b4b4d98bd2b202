// The Lasso on a real matrix, by coordinate descent over a growing working set of columns
// (Massias, Gramfort and Salmon, 2018).

#ifndef LACUNA_CORE_RECOVER_L1_COORDINATE_DESCENT_H_
#define LACUNA_CORE_RECOVER_L1_COORDINATE_DESCENT_H_

#include <optional>
#include <vector>

#include "core/recover/l1/block_residual.h"
#include "core/recover/l1/column_chooser.h"
#include "core/recover/splitting/search.h"

namespace lacuna {

// A dense matrix of up to so many entries stays in the cache.
inline constexpr double kCachedEntries = 1 << 21;

// It may be kept from one penalty to the next, and then starts where the path of answers is
// heading.
class CoordinateDescent {
 public:
  static bool Suits(const Search& search);

  // The search's standard form must outlive it. `on_path` says that many penalties will follow.
  CoordinateDescent(const Search& search, bool on_path);

  // An empty x stands for zero.
  void StartAt(Buffer<double> x);

  // Solves at the form's present penalty, and returns whether the judge accepted an answer. It
  // gives up if it stalls or has spent `budget`.
  bool Solve(const Search& search, double budget);

  const Buffer<double>& x() const { return x_; }

 private:
  class Attempt;

  // An earlier answer of the path.
  struct Waypoint {
    double lambda = 0;
    Buffer<double> x;
    Buffer<double> correlations;
  };

  const Problem& problem_;
  const bool on_path_;
  const bool is_sparse_;
  std::optional<GrowingGram> gram_;  // For a tall matrix.
  ColumnChooser chooser_;
  Buffer<double> x_;
  Buffer<double> residual_;
  Buffer<double> correlations_;
  double squared_residual_ = 0;
  bool has_residual_ = false;      // Whether `residual_` is that of x.
  bool has_correlations_ = false;  // Likewise, with the squared residual.
  double solved_at_ = 0;           // The penalty whose answer x is, or 0.
  Waypoint before_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_COORDINATE_DESCENT_H_
