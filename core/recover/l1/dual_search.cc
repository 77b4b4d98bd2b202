#include "core/recover/l1/dual_search.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/quasi_newton.h"
#include "core/linalg/vectors.h"
#include "core/recover/greedy/subproblem.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

constexpr double kInnerShare = 0.997;  // Of a weight: where the search aims to keep A* h.
constexpr int kPatience = 25;          // Iterations in which the distance must halve.
constexpr int kMostRounds = 6;

struct Slopes {
  double first = 0;
  double second = 0;

  void operator+=(const Slopes& other) {
    first += other.first;
    second += other.second;
  }
};

struct Distance {
  double squared = 0;
  double worst = 0;  // The largest miss of the true set.

  void operator+=(const Distance& other) {
    squared += other.squared;
    worst = std::max(worst, other.worst);
  }
};

// The share of an offset that lies outside the radius.
float Outside(float magnitude, float radius) {
  return std::max(magnitude - radius, 0.0F) / std::max(magnitude, 1e-30F);
}

// Derivatives of half the squared distance at offsets + step * change.
template <Index kWidth>
Slopes SlopesAt(const float* offsets, const float* change, const float* radii, float step,
                Index begin, Index end) {
  float first = 0;
  float second = 0;
#pragma omp simd reduction(+ : first, second)
  for (Index j = begin; j < end; ++j) {
    const float re = offsets[j * kWidth] + step * change[j * kWidth];
    if constexpr (kWidth == 1) {
      const float excess = std::abs(re) - radii[j];
      first += std::copysign(std::max(excess, 0.0F), re) * change[j];
      second += excess >= 0 ? change[j] * change[j] : 0.0F;
    } else {
      const float im = offsets[2 * j + 1] + step * change[2 * j + 1];
      const float squared = re * re + im * im;
      const float outside = Outside(std::sqrt(squared), radii[j]);
      const float along = re * change[2 * j] + im * change[2 * j + 1];
      const float radial = (1 - outside) * along * along / std::max(squared, 1e-30F);
      first += outside * along;
      second += outside > 0 ? outside * Squared(2, change, j) + radial : 0.0F;
    }
  }
  return {first, second};
}

// offsets += step * change, after which `change` holds what lies outside the radii.
template <Index kWidth>
Distance Advance(float* offsets, float* change, const float* radii, float step, Index begin,
                 Index end) {
  constexpr float kTrueRadius = 1 / kInnerShare;
  float squared = 0;
  float worst = 0;
#pragma omp simd reduction(+ : squared) reduction(max : worst)
  for (Index j = begin; j < end; ++j) {
    const float re = offsets[j * kWidth] += step * change[j * kWidth];
    float magnitude = std::abs(re);
    if constexpr (kWidth == 1) {
      change[j] = std::copysign(std::max(magnitude - radii[j], 0.0F), re);
    } else {
      const float im = offsets[2 * j + 1] += step * change[2 * j + 1];
      magnitude = std::sqrt(re * re + im * im);
      change[2 * j] = re * Outside(magnitude, radii[j]);
      change[2 * j + 1] = im * Outside(magnitude, radii[j]);
    }
    const float excess = std::max(magnitude - radii[j], 0.0F);
    const float miss = magnitude - kTrueRadius * radii[j];
    squared += excess * excess;
    worst = miss > worst ? miss : worst;
  }
  return {squared, worst};
}

// One run in float. It works with the offsets of A* h from the centres of the allowed balls, which
// keeps small misses on the support at full relative precision.
class DualSearch {
 public:
  DualSearch(const L1Problem& problem, std::span<const double> x,
             std::span<const double> correlations, Workspace& workspace)
      : problem_(problem),
        workspace_(workspace),
        offsets_(problem.unknowns()),
        change_(problem.unknowns()),
        radii_(problem.entries()) {
    const Index width = problem.width();
    workspace.ForRanges(problem.entries(), kPassGrain, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        const double size = std::sqrt(Squared(width, x.data(), j));
        const double weight = problem.penalty.weight(j);
        const double to_centre = size > 0 ? weight / size : 0;
        // A one-sided bound is stood in for by an interval that reaches far to the other side.
        const double sunk = problem.penalty.nonnegative && size == 0 ? weight : 0;
        radii_[j] = size > 0 ? 0 : kInnerShare * (weight + sunk);
        for (Index k = j * width; k < (j + 1) * width; ++k) {
          offsets_[k] = (correlations.empty() ? 0 : correlations[k]) - to_centre * x[k] + sunk;
          change_[k] = 0;
        }
      }
    });
  }

  // Adds to `h` until no entry misses by more than `goal`. `proceed` is told each iteration's miss.
  bool Run(double goal, std::span<double> h, absl::FunctionRef<bool(double)> proceed) {
    QuasiNewton directions(problem_.equations(), workspace_);
    Distance distance = Move(0);
    double record = distance.squared;
    for (int since_record = 0; distance.worst > goal; ++since_record) {
      if (since_record == kPatience) return false;
      problem_.op->Apply(change_, directions.gradient(), workspace_);
      const std::span<const float> direction = directions.Next();
      problem_.op->ApplyAdjoint(direction, change_, workspace_);
      const double step = LineSearch(directions.slope(), directions.suggested_step());
      if (!(step > 0)) return false;
      directions.Take(step, h);
      distance = Move(step);
      if (!std::isfinite(distance.squared) || !proceed(distance.worst)) return false;
      if (distance.squared < 0.5 * record) {
        record = distance.squared;
        since_record = 0;
      }
    }
    return true;
  }

  // The entries that are on the support, or near enough to their bound to reach it.
  std::vector<Index> NearBound() const {
    constexpr float kNear = 0.9F;
    std::vector<Index> near;
    for (Index j = 0; j < problem_.entries(); ++j) {
      const float squared = Squared(problem_.width(), offsets_.data(), j);
      if (squared >= kNear * kNear * radii_[j] * radii_[j]) near.push_back(j);
    }
    return near;
  }

 private:
  // Newton's method on a convex function that is nearly quadratic, kept within a bracket.
  double LineSearch(double first_slope, double step) {
    constexpr int kMostSteps = 8;
    double low = 0;
    double high = std::numeric_limits<double>::infinity();
    for (int i = 0; i < kMostSteps; ++i) {
      const Slopes slopes = WithWidth(problem_.field(), [&](auto width) {
        return Reduce(workspace_, problem_.entries(), [&](Index begin, Index end) {
          return SlopesAt<width>(offsets_.data(), change_.data(), radii_.data(), step, begin, end);
        });
      });
      (slopes.first < 0 ? low : high) = step;
      const double next = step - slopes.first / slopes.second;
      if (std::isnan(next) || next < low || next > high) {
        step = std::isfinite(high) ? (low + high) / 2 : 2 * step;
        continue;
      }
      step = next;
      if (std::abs(slopes.first) < 0.7 * -first_slope) break;
    }
    return step;
  }

  Distance Move(double step) {
    return WithWidth(problem_.field(), [&](auto width) {
      return Reduce(workspace_, problem_.entries(), [&](Index begin, Index end) {
        return Advance<width>(offsets_.data(), change_.data(), radii_.data(), step, begin, end);
      });
    });
  }

  const L1Problem& problem_;
  Workspace& workspace_;
  Buffer<float> offsets_;
  Buffer<float> change_;
  Buffer<float> radii_;
};

// A* h in double, or nothing for a zero h.
Buffer<double> Correlations(const L1Problem& problem, std::span<const double> h,
                            Workspace& workspace) {
  if (Norm(h) == 0) return {};
  Buffer<double> correlations(problem.unknowns());
  problem.op->ApplyAdjoint(h, correlations, workspace);
  return correlations;
}

}  // namespace

bool ProveByDualSearch(const Search& search, Iterate& iterate, std::string_view method) {
  constexpr double kRoughMiss = 2e-3;  // Within this, the entries far from their bound stay so.
  constexpr double kFloatGain = 3e-4;
  const L1Problem& problem = search.l1();
  Workspace& workspace = search.workspace();
  const double unit = problem.penalty.LeastWeight();
  const double objective = problem.penalty.Value(iterate.x, workspace);
  if (!std::isfinite(objective)) return false;
  const auto proceed = [&](double miss) {
    return search.Continue({.objective = objective, .gap = std::min(1.0, miss / unit)},
                           [&] { return iterate.x; });
  };

  double goal = 0.6 * problem.tolerance;
  for (int round = 0; round < kMostRounds; ++round, goal /= 2) {
    const bool restricts = RestrictsCheaply(*problem.op, 1);
    std::vector<Index> near;
    {
      DualSearch whole(problem, iterate.x, Correlations(problem, iterate.h, workspace), workspace);
      const double floor = restricts ? kRoughMiss : round == 0 ? 5e-7 : 0;
      if (!whole.Run(unit * std::max(goal, floor), iterate.h, proceed)) return false;
      if (restricts) near = whole.NearBound();
    }
    if (restricts) {
      const Subproblem part(problem, std::move(near));
      const Buffer<double> x = part.Gather(iterate.x);
      for (double miss = kRoughMiss; miss > goal;) {
        miss = std::max(goal, miss * kFloatGain / 2);
        DualSearch fine(part.problem(), x, Correlations(part.problem(), iterate.h, workspace),
                        workspace);
        if (!fine.Run(unit * miss, iterate.h, proceed)) return false;
      }
    }
    if (search.Submit(iterate, method)) return true;
  }
  return false;
}

}  // namespace lacuna
