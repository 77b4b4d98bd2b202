#include "core/recover/interior/interior_point.h"

#include <algorithm>
#include <array>
#include <limits>
#include <memory>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/linalg/vectors.h"
#include "core/recover/interior/factored_fit.h"
#include "core/recover/interior/l1_program.h"
#include "core/recover/interior/term_program.h"
#include "core/recover/proof/least_squares.h"

namespace lacuna {
namespace {

constexpr std::string_view kMethod = "interior point";
constexpr int kMostIterations = 150;
constexpr double kLeastGap = 1e-15;

using MethodMaker = absl::FunctionRef<std::unique_ptr<InteriorMethod>(const BalancedFit&)>;

class Approach {
 public:
  Approach(const Search& search, const FactoredFit& factored)
      : search_(search), factored_(factored) {}

  // Meeting the equations of tiny pivots exactly fits the rounding errors of y, and takes a dual so
  // large that rounding swamps its proof: a radius below the rounding level avoids both. And a
  // radius so small that rounding carries the residual over its edge costs next to nothing to
  // shrink.
  bool WithEachRadius(MethodMaker make) {
    BalancedFit fit = factored_.Fit();
    if (Run(fit, *make(fit))) return true;
    if (fit.misfit.penalised()) return false;
    const std::array radii = search_.problem().misfit.exact()
                                 ? std::array{0.01 * kRoundingLevel, 0.7 * kRoundingLevel}
                                 : std::array{0.99 * fit.misfit.epsilon, 0.5 * fit.misfit.epsilon};
    for (const double radius : radii) {
      fit.misfit.epsilon = radius;
      if (!search_.monitor().Interrupted() && Run(fit, *make(fit))) return true;
    }
    return false;
  }

 private:
  Buffer<double> Unscaled(Buffer<double> x) const {
    SetScaled(factored_.x_scale(), x, x);
    return x;
  }

  // Submits pairs once they look good enough, until one is accepted. An answer with tiny non-zeros
  // will do, but the iteration then goes on for one with exact zeros.
  bool Run(const BalancedFit& fit, InteriorMethod& method) {
    constexpr int kSparseAttempts = 3;  // Before the dense answer is tried too.
    constexpr int kMostAttempts = 12;
    if (!method.Start()) return false;
    const auto submit = [&](bool sparse) {
      Iterate iterate = method.Current();
      iterate.x = Unscaled(sparse ? method.SparseX() : std::move(iterate.x));
      iterate.h = factored_.Dual(fit, iterate.h);
      return search_.Submit(std::move(iterate), kMethod);
    };
    bool accepted = false;
    int attempts = 0;
    for (int iteration = 0;
         iteration < kMostIterations && attempts < kMostAttempts && method.Step(); ++iteration) {
      const Estimate estimate = factored_.Unscale(method.Assess());
      if (!search_.Continue(estimate, [&] { return Unscaled(method.Current().x); })) break;
      // An objective that tends to zero closes no relative gap.
      const bool vanishes = estimate.objective < kLeastGap ||
                            estimate.residual_norm <= search_.problem().ample_residual;
      if (estimate.gap > search_.problem().tolerance && (!vanishes || iteration < kSparseAttempts))
        continue;
      if (accepted ? search_.Replace(Unscaled(method.SparseX())) : submit(true)) return true;
      if (++attempts >= kSparseAttempts && !accepted) accepted = submit(false);
      if (estimate.gap < kLeastGap) break;
    }
    return accepted || submit(true) || submit(false);
  }

  const Search& search_;
  const FactoredFit& factored_;
};

double L1Work(const Problem& problem) {
  const double rank = std::min(problem.equations(), problem.unknowns());
  return 15 * rank * rank * problem.unknowns() +
         1e5 * problem.unknowns() / problem.own_groups()->width;
}

}  // namespace

bool SolveByInteriorPoint(const Search& search) {
  const Problem& problem = search.problem();
  Monitor& monitor = search.monitor();
  Workspace& workspace = search.workspace();
  std::optional<FactoredFit> factored =
      FactoredFit::Make(problem, problem.misfit.exact(), monitor, workspace);
  if (factored && problem.misfit.exact() && factored->outside_share() > 0.1 * kRoundingLevel) {
    factored.reset();  // The least residual is measured in the problem's own rows.
    factored = FactoredFit::Make(problem, false, monitor, workspace);
  }
  if (!factored || factored->outside() > search.allowed_residual()) return false;

  Approach approach(search, *factored);
  if (search.is_l1() && !factored->Fit().b.empty() &&
      approach.WithEachRadius([&](const BalancedFit& fit) {
        return std::make_unique<L1Program>(fit, search.l1(), monitor, workspace);
      }))
    return true;
  const std::optional<TermRows> rows = WriteOutTerms(problem, monitor, workspace);
  if (!rows) return false;
  for (const Factorisation factorisation : {Factorisation::kCholesky, Factorisation::kQr}) {
    if (factorisation == Factorisation::kQr && !AffordsQr(problem)) break;
    const auto make = [&](const BalancedFit& fit) {
      return MakeTermProgram(problem, *rows, fit, factored->x_scale(), factorisation, monitor,
                             workspace);
    };
    if (!monitor.Interrupted() && approach.WithEachRadius(make)) return true;
  }
  return false;
}

double InteriorPointWork(const Search& search) {
  const Problem& problem = search.problem();
  if (!CanFactor(1.0 * problem.equations() * problem.unknowns(), search.form().is_stored()))
    return std::numeric_limits<double>::infinity();
  const double rank = std::min(problem.equations(), problem.unknowns());
  const double entries = 1.0 * problem.equations() * problem.unknowns();
  return 4 * rank * entries + 1e3 * entries +
         (search.is_l1() ? L1Work(problem) : TermProgramWork(problem, search.workspace()));
}

}  // namespace lacuna
