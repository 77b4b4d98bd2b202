#include "core/recover/proof/l1_problem.h"

#include <cmath>
#include <limits>
#include <memory>

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

bool IsNonnegativity(const Bounds* bounds) {
  return bounds != nullptr && bounds->is_uniform() && bounds->lower(0) == 0 &&
         bounds->upper(0) == kInfinity;
}

FunctionPtr NormOf(const Penalty& penalty, Index reals) {
  return MakeGroupNorm(reals / penalty.width, penalty.width,
                       {.values = penalty.weights, .owner = nullptr});
}

}  // namespace

double Penalty::LeastWeight() const {
  double least = kInfinity;
  for (const double value : weights) least = value > 0 ? std::min(least, value) : least;
  return std::isfinite(least) ? least : 1;
}

double Penalty::Value(std::span<const double> x, Workspace& workspace) const {
  if (nonnegative && std::ranges::min(x) < 0) return kInfinity;
  return TotalValue(*NormOf(*this, std::ssize(x)), x, workspace);
}

bool IsL1(const Problem& problem) {
  const Groups* groups = problem.own_groups();
  return groups != nullptr && problem.terms[0].weight == 1 &&
         (!problem.bounds || (groups->width == 1 && IsNonnegativity(problem.bounds.get())));
}

L1Problem AsL1(const Problem& problem) {
  const Groups& groups = *problem.own_groups();
  return {.op = problem.op.get(),
          .penalty = {groups.width, groups.weights, IsNonnegativity(problem.bounds.get())},
          .y = problem.y,
          .misfit = problem.misfit,
          .tolerance = problem.tolerance};
}

Problem AsGeneral(const L1Problem& problem) {
  return {.op = Borrowed(*problem.op),
          .y = problem.y,
          .misfit = problem.misfit,
          .terms = {{nullptr, NormOf(problem.penalty, problem.unknowns())}},
          .bounds = problem.penalty.nonnegative ? Nonnegativity() : nullptr,
          .tolerance = problem.tolerance};
}

BoundsPtr Nonnegativity() {
  return std::make_shared<Bounds>(Buffer<double>{0.0}, Buffer<double>{kInfinity});
}

}  // namespace lacuna
