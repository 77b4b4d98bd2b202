#include "core/recover/l1/message_passing.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/projection.h"
#include "core/recover/greedy/subproblem.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

constexpr int kMostIterations = 200;
constexpr int kPatience = 6;          // Iterations without a gain of a tenth.
constexpr double kFalseAlarms = 0.1;  // Pure noise passing the threshold, per measurement.
constexpr double kCollapsed = 1e-3;   // A residual this small means that the support is found.
constexpr double kFloatFloor = 3e-7;

// The multiple of its deviation that Gaussian noise exceeds with the given probability.
double NoiseQuantile(double probability, Field field) {
  if (field == Field::kComplex) return std::sqrt(-std::log(probability));
  double low = 0;
  double high = 10;
  while (high - low > 1e-2) {
    const double middle = (low + high) / 2;
    (std::erfc(middle / std::sqrt(2.0)) > probability ? low : high) = middle;
  }
  return high;
}

struct Denoised {
  double divergence = 0;  // The sum of the garrote's slopes, per entry.
  double squared = 0;

  void operator+=(const Denoised& other) {
    divergence += other.divergence;
    squared += other.squared;
  }
};

// x = garrote(x + step * correlations).
template <Index kWidth>
Denoised Denoise(float* x, const float* correlations, float step, float threshold, Index begin,
                 Index end) {
  const float limit = threshold * threshold;
  float divergence = 0;
  float total = 0;
#pragma omp simd reduction(+ : divergence, total)
  for (Index j = begin; j < end; ++j) {
    const float first = x[j * kWidth] + step * correlations[j * kWidth];
    const float second =
        kWidth == 2 ? x[j * kWidth + 1] + step * correlations[j * kWidth + 1] : 0.0F;
    const float squared = kWidth == 2 ? first * first + second * second : first * first;
    const float shrinkage = limit / std::max(squared, limit);
    x[j * kWidth] = first * (1 - shrinkage);
    if constexpr (kWidth == 2) x[j * kWidth + 1] = second * (1 - shrinkage);
    const float slope = kWidth == 1 ? 1 + shrinkage : 1.0F;
    divergence += squared > limit ? slope : 0.0F;
    total += squared;
  }
  return {divergence, total};
}

// The mean squared norm of a column.
double ColumnEnergy(const L1Problem& problem, std::span<const float> correlations) {
  const double rows = problem.op->traits().orthonormal_rows
                          ? 1
                          : Dot(correlations, correlations) / Dot(problem.y, problem.y);
  return rows * problem.equations() / problem.unknowns();
}

// The entries of `x` above `floor`.
Buffer<double> KeepLarge(std::span<const float> x, Field field, double floor,
                         Workspace& workspace) {
  Buffer<double> kept(x.size());
  WithWidth(field, [&](auto width) {
    workspace.ForRanges(std::ssize(x) / width, kPassGrain, [&](Index begin, Index end) {
      for (Index j = begin; j < end; ++j) {
        const bool large = Squared(width, x.data(), j) > floor * floor;
        for (Index k = j * width; k < (j + 1) * width; ++k) kept[k] = large ? x[k] : 0.0F;
      }
    });
  });
  return kept;
}

// What most columns have in common, as the rows of 0 and 1 have their mean. It is empty unless one
// direction holds far more than its share of them.
Buffer<double> CommonDirection(const L1Problem& problem, Workspace& workspace) {
  constexpr int kPowerSteps = 4;
  constexpr double kLeastShare = 0.05;  // Of the squared norms of all columns.
  Buffer<float> direction(problem.equations());
  Buffer<float> shares(problem.unknowns());
  SetScaled(1, problem.y, direction);
  for (int step = 0; step < kPowerSteps; ++step) {
    problem.op->ApplyAdjoint(direction, shares, workspace);
    problem.op->Apply(shares, direction, workspace);
    SetScaled(1 / Norm(direction), direction, direction);
  }
  if (!(Dot(shares, shares) > kLeastShare * problem.unknowns())) return {};
  Buffer<double> unit(direction.size());
  SetScaled(1, direction, unit);
  SetScaled(1 / Norm(unit), unit, unit);
  return unit;
}

// Sets `diverged` if it gives up at once.
std::optional<Buffer<double>> PassMessages(const Search& search, const L1Problem& problem,
                                           bool unit_columns, bool& diverged) {
  Workspace& workspace = search.workspace();
  const double rows = static_cast<double>(problem.equations()) / problem.width();
  const double y_norm = Norm(problem.y);
  const double sharpness =
      NoiseQuantile(kFalseAlarms * std::min(1.0, rows / problem.entries()), problem.field());
  // Where least squares on the support is cheap, it takes over as soon as the support is clear.
  const double goal = RestrictsCheaply(*problem.op, 1)
                          ? 0.2 * kCollapsed
                          : std::max(kFloatFloor, 0.5 * problem.tolerance);

  Buffer<float> x(problem.unknowns(), 0.0F);
  Buffer<float> correlations(problem.unknowns());
  Buffer<float> y(problem.equations());
  Buffer<float> residual(problem.equations());
  SetScaled(1, problem.y, y);
  Buffer<float> message = y;  // The residual, with the memory term that keeps the errors Gaussian.

  double energy = 1;
  double noise = 0;
  double level = y_norm;
  double record = level;
  for (int iteration = 0, since_record = 0; iteration < kMostIterations; ++iteration) {
    problem.op->ApplyAdjoint(message, correlations, workspace);
    if (iteration == 0 && !unit_columns) energy = ColumnEnergy(problem, correlations);
    noise = level / std::sqrt(rows * energy);
    const Denoised denoised = WithWidth(problem.field(), [&](auto width) {
      return Reduce(workspace, problem.entries(), [&](Index begin, Index end) {
        return Denoise<width>(x.data(), correlations.data(), 1 / energy, sharpness * noise, begin,
                              end);
      });
    });
    problem.op->Apply(x, residual, workspace);
    SetScaled(-1, residual, residual);
    AddScaled(1, y, residual);
    SetScaled(denoised.divergence / rows, message, message);
    AddScaled(1, residual, message);
    level = Norm(message);
    diverged = !(level < 2 * y_norm);
    if (diverged) return std::nullopt;

    const auto current = [&] { return KeepLarge(x, problem.field(), 0, workspace); };
    if (!search.Continue({.residual_norm = Norm(residual)}, current)) {
      return current();
    }
    since_record = level < 0.9 * record ? 0 : since_record + 1;
    if (since_record == 0) record = level;
    if (level <= goal * y_norm || since_record >= (level < kCollapsed * y_norm ? 1 : kPatience))
      break;
  }
  if (level > kCollapsed * y_norm) return std::nullopt;
  const double clear = NoiseQuantile(0.01 / problem.entries(), problem.field());
  return KeepLarge(x, problem.field(), clear * noise, workspace);
}

}  // namespace

// The method needs columns that are nearly uncorrelated. One equation fewer often makes them so.
std::optional<Buffer<double>> GuessByMessagePassing(const Search& search) {
  const bool unit_columns = search.form().has_unit_columns();
  bool diverged = false;
  std::optional<Buffer<double>> guess = PassMessages(search, search.l1(), unit_columns, diverged);
  if (!diverged || !unit_columns) return guess;
  Buffer<double> common = CommonDirection(search.l1(), search.workspace());
  if (common.empty()) return std::nullopt;
  L1Problem rest = search.l1();
  Buffer<double> y(rest.y.begin(), rest.y.end());
  AddScaled(-Dot(common, y), common, y);
  const OperatorPtr op =
      ProjectAway(Borrowed(*rest.op), SharedValues::Adopt(std::move(common)), search.workspace());
  rest.op = op.get();
  rest.y = y;
  return PassMessages(search, rest, /*unit_columns=*/false, diverged);
}

}  // namespace lacuna
