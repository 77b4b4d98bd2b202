#include "core/recover/paths/row_scaling.h"

#include <algorithm>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"
#include "core/operators/sizes.h"

namespace lacuna {
namespace {

// Rows within this ratio of each other cost the solvers few iterations and no accuracy.
constexpr double kEvenRows = 300;

// With each column divided by its weight, these are the same in any units. Free columns are left
// out.
std::vector<double> WeightedRowNorms(const Problem& problem, Workspace& workspace) {
  const Groups* groups = problem.own_groups();
  if (groups == nullptr || groups->weights.empty()) return ProbeRowNorms(*problem.op, workspace);
  std::vector<double> scales(problem.op->domain().size, 1.0);
  ScaleEntries(scales, groups->weights, scales);
  for (double& scale : scales) scale = scale > 0 ? 1 / scale : 0;
  return ProbeRowNorms(*ScaleColumns(problem.op, std::move(scales)), workspace);
}

}  // namespace

std::vector<std::vector<double>> RowScalings(const Problem& problem, Workspace& workspace) {
  const LinearOperator& op = *problem.op;
  if (!problem.misfit.exact() || op.traits().orthonormal_rows) return {};
  const bool known = op.sizes() != nullptr;
  const bool exact = known || problem.exact_rows;
  std::vector<double> by_sizes =
      UnitScales(known ? op.sizes()->rows(workspace) : ProbeRowNorms(op, workspace), exact);
  if (Spread(by_sizes) <= kEvenRows) return {};
  std::vector<std::vector<double>> scalings = {
      UnitScales(WeightedRowNorms(problem, workspace), exact)};
  if (known) scalings.push_back(std::move(by_sizes));
  Buffer<double> y(problem.y.size());
  for (std::vector<double>& scales : scalings) {
    std::ranges::transform(scales, scales.begin(), PowerOfTwoNear);
    ScaleEntries(problem.y, scales, y);
    SetScaled(PowerOfTwoNear(SafeNorm(problem.y) / SafeNorm(y)), scales, scales);
  }
  return scalings;
}

}  // namespace lacuna
