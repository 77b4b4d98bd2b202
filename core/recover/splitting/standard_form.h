// A problem brought to the scale that the solvers work at, and the way back.
//
// The standard problem has  A' = P A C  and  y' = P y / Y,  and x is Y C x' plus a free part.
// C scales the columns, each by itself where the penalty can make up for that. P takes out what the
// open free directions explain, so that the solvers never see them. The terms' weights are scaled
// to about 1.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_STANDARD_FORM_H_
#define LACUNA_CORE_RECOVER_SPLITTING_STANDARD_FORM_H_

#include <span>
#include <vector>

#include "core/model/problem.h"
#include "core/recover/proof/free_directions.h"
#include "core/recover/proof/monitor.h"

namespace lacuna {

class StandardForm {
 public:
  StandardForm(const Problem& original, const FreeDirections& free, Workspace& workspace);

  StandardForm(const StandardForm&) = delete;
  StandardForm& operator=(const StandardForm&) = delete;

  // Takes over a new misfit and tolerance of the original.
  void FollowFit();

  const Problem& problem() const { return problem_; }
  bool has_unit_columns() const { return has_unit_columns_; }
  bool is_stored() const { return original_.op->traits().stored; }

  // Vectors and figures of the standard problem in the original's terms, and back.
  Buffer<double> Original(Buffer<double> x) const;
  Iterate Original(Iterate iterate) const;
  Estimate Original(Estimate estimate) const;
  Iterate Standard(Iterate iterate) const;

 private:
  void ProjectOutFreeDirections();
  std::vector<double> ColumnNorms(bool& probed) const;
  void TakeOutColumns(const Groups& groups);
  void ScaleEachColumn(const Groups& groups);
  void ScaleAllColumns();
  void ScaleBounds();

  double column_scale(Index real) const {
    return column_scales_[real / (unknowns_ / std::ssize(column_scales_))];
  }

  const Problem& original_;
  Workspace& workspace_;
  const Index unknowns_;
  const FreeDirections& free_;
  bool projects_ = false;
  bool moves_weights_ = false;  // Whether C has gone into the weights of the one term.
  bool has_unit_columns_ = false;
  std::vector<double> column_scales_;  // C, each for an equal run of reals. 0 takes a column out.
  double data_scale_ = 1;              // Y.
  double weight_scale_ = 1;  // The original's penalty is Y times this times the standard one.
  Buffer<double> y_;
  Problem problem_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_STANDARD_FORM_H_
