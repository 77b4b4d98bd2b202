// Minimises l1(v) over the null vectors with <g, v> = 1, by alternating between shrinking the
// entries and projecting on that affine set. Every projection gives a bound from each side.

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/null_space/share_solver.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr double kRelaxation = 1.7;
constexpr double kClosedGap = 1e-9;

// x += relaxation (shrink(2 v - x) - v).
void Reflect(std::span<const double> v, double threshold, Index width, std::span<double> x) {
  for (Index i = 0; i < std::ssize(v); i += width) {
    const double re = 2 * v[i] - x[i];
    const double im = width == 2 ? 2 * v[i + 1] - x[i + 1] : 0;
    const double size = std::sqrt(re * re + im * im);
    const double kept = size > threshold ? 1 - threshold / size : 0;
    x[i] += kRelaxation * (kept * re - v[i]);
    if (width == 2) x[i + 1] += kRelaxation * (kept * im - v[i + 1]);
  }
}

class ShareSplitting final : public ShareSolver {
 public:
  ShareSplitting(const RowSpace& space, const Budget& budget) : space_(space), budget_(budget) {}

  ShareSolution Solve(std::span<const double> g, double enough, int iterations,
                      Workspace& workspace) override {
    const Space domain = space_.rows().domain();
    Buffer<double> normal(g.begin(), g.end());  // The part of g in the null space.
    space_.ProjectOnNullSpace(normal, workspace);
    const double square = Dot(normal, normal);
    ShareSolution solution{{}, 0, Buffer<double>(g.size(), 0.0)};
    Buffer<double> best_dual = normal;
    double bound = MaxNorm(normal, domain.field);

    const double threshold = L1Norm(normal, domain.field) / square / domain.size;
    Buffer<double> x(g.size(), 0.0);
    Buffer<double> v(g.size());
    Buffer<double> dual(g.size());
    for (int step = 0;
         step < iterations && bound > std::max(enough, solution.estimate + kClosedGap); ++step) {
      if (budget_.spent()) return solution;
      v = x;
      space_.ProjectOnNullSpace(v, workspace);
      const double lift = (1 - Dot(normal, x)) / square;
      AddScaled(lift, normal, v);
      if (const double share = 1 / L1Norm(v, domain.field); share > solution.estimate) {
        solution.estimate = share;
        solution.vector = v;
      }
      for (Index i = 0; i < std::ssize(v); ++i) dual[i] = (v[i] - x[i]) / lift;
      if (const double peak = MaxNorm(dual, domain.field); peak < bound) {
        bound = peak;
        best_dual.swap(dual);
      }
      Reflect(v, threshold, Width(domain.field), x);
    }
    solution.bound = space_.ProveShare(g, best_dual, workspace);
    return solution;
  }

 private:
  const RowSpace& space_;
  const Budget& budget_;
};

}  // namespace

std::unique_ptr<ShareSolver> MakeShareSplitting(const RowSpace& space, const Budget& budget) {
  return std::make_unique<ShareSplitting>(space, budget);
}

}  // namespace lacuna
