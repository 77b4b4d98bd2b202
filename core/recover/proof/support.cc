#include "core/recover/proof/support.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// A group counts as zero when its share of the coefficients' norm is under this times its dual's
// distance from the edge of the ball. A solver's own error in that distance must not count.
double Sharpness(const Problem& problem) {
  return std::min(1.0, 30 * std::sqrt(problem.tolerance));
}

// The step is such that t p is as large as z where z is large, whatever the weights are elsewhere.
Buffer<double> Identify(const Problem& problem, const Term& term, Buffer<double> z,
                        std::span<const double> p) {
  const double step = Sharpness(problem) * Dot(z, z) / term.function->Value(z, 0);
  if (p.empty() || !std::isnormal(step)) return z;
  AddScaled(step, p, z);
  term.function->Prox(step, z, z, 0);
  return z;
}

}  // namespace

Index CountSupport(const Problem& problem, const Iterate& iterate, Workspace& workspace) {
  if (const Groups* groups = problem.own_groups()) return CountNonZeros(iterate.x, groups->width);
  Index count = 0;
  for (Index j = 0; j < std::ssize(problem.terms); ++j) {
    const Term& term = problem.terms[j];
    Buffer<double> z = term.Coefficients(iterate.x, workspace);
    if (!iterate.multipliers.p.empty())
      z = Identify(problem, term, std::move(z), iterate.multipliers.p[j]);
    count += term.function->CountSupport(z);
  }
  return count;
}

bool IsCrowded(Index support, Index width, Index equations, Index unknowns) {
  constexpr Index kLeastMeasurements = 10;  // With fewer, a crowded answer may be chance.
  constexpr double kCrowdedShare = 0.95;
  return equations >= kLeastMeasurements * width && unknowns > equations &&
         support * width >= kCrowdedShare * equations;
}

Buffer<double> Sparsify(const Problem& problem, std::span<const double> x,
                        const Multipliers<double>& multipliers, Workspace& workspace) {
  Buffer<double> sparse(x.begin(), x.end());
  // Terms with a transform go first, as flattening a region would undo a zero within it.
  for (const bool transformed : {true, false}) {
    for (Index j = 0; j < std::ssize(multipliers.p); ++j) {
      const Term& term = problem.terms[j];
      const Groups* groups = term.function->groups();
      if (transformed != (term.transform != nullptr) || (transformed && groups == nullptr))
        continue;
      const Index width = groups != nullptr ? groups->width : 1;
      const Buffer<double> z =
          Identify(problem, term, term.Coefficients(x, workspace), multipliers.p[j]);
      std::vector<Index> zeros;
      for (Index g = 0; g < std::ssize(z) / width; ++g) {
        if (CountNonZeros(std::span(z).subspan(g * width, width), width) == 0) zeros.push_back(g);
      }
      if (transformed) {
        term.transform->ZeroOutputs(zeros, width, sparse);
      } else {
        for (const Index g : zeros) std::fill_n(&sparse[g * width], width, 0.0);
      }
    }
  }
  Clip(problem, sparse);
  return sparse;
}

}  // namespace lacuna
