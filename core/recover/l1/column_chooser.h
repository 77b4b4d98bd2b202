// Chooses the working set of coordinate descent.

#ifndef LACUNA_CORE_RECOVER_L1_COLUMN_CHOOSER_H_
#define LACUNA_CORE_RECOVER_L1_COLUMN_CHOOSER_H_

#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/model/problem.h"
#include "core/recover/l1/lasso_block.h"

namespace lacuna {

// It follows the problem's penalty, which may change between choices.
class ColumnChooser {
 public:
  struct Choice {
    std::vector<Index> entries;
    double gap = 1;            // Of the whole problem.
    bool had_all = false;      // Whether the last choice held every column that wants to enter.
    bool leaves_some = false;  // Whether this one does not.
  };

  // Word counts have many columns that are exactly alike. With `skips_twins`, only one of each kind
  // is chosen, since moving weight between them changes nothing.
  // The support at most doubles in a round, or grows by `least_growth`.
  ColumnChooser(const Problem& problem, bool skips_twins, Index least_growth, Workspace& workspace);

  // For x, given A* r and the squared norm of its residual r.
  Choice Choose(std::span<const double> x, std::span<const double> correlations,
                double squared_residual);

  std::vector<Coordinate> Coordinates(std::span<const Index> entries) const;

  // Twins are told by one random product, so a column may have been taken for one by chance.
  void AdmitTwins();

 private:
  struct Candidate {
    double score;  // Over 1 for a column that wants to enter.
    Index entry;
  };

  Coordinate At(Index j) const;
  bool IsTwin(Index j);

  const Problem& problem_;
  Workspace& workspace_;
  Index least_growth_;
  Buffer<double> weights_;
  Buffer<double> hurdles_;       // The weights, but infinite for a twin.
  Buffer<double> fingerprints_;  // Empty unless twins are skipped.
  std::vector<bool> met_;
  absl::flat_hash_set<std::pair<double, double>> kinds_;  // A fingerprint and a weight.
  std::vector<Index> last_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_L1_COLUMN_CHOOSER_H_
