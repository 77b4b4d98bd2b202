#include "core/plan/patterns/trajectories.h"

#include <array>
#include <cmath>
#include <numbers>

#include "core/linalg/random.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

using Point = std::array<double, 3>;  // In cycles per sample.

constexpr double kTurn = 2 * std::numbers::pi;

double Fraction(double value) { return value - std::floor(value); }

// `twist` is in turns.
Point SpokeDirection(const PatternRecipe& recipe, Index spoke, double twist) {
  const auto s = static_cast<double>(spoke);
  if (recipe.shape.size() == 2) {
    const double half_turns = recipe.golden ? s / std::numbers::phi : s / recipe.count;
    const double angle = kTurn * Fraction(half_turns / 2 + twist);
    return {std::cos(angle), std::sin(angle), 0};
  }
  // Over half a sphere: by the golden means of two dimensions, or else on a Fibonacci lattice. The
  // second mean is the real root of x^3 + x = 1, and the first is its square.
  constexpr double kSecondMean = 0.6823278038280193;
  const double height =
      recipe.golden ? Fraction(s * kSecondMean * kSecondMean) : (s + 0.5) / recipe.count;
  const double turns = recipe.golden ? s * kSecondMean : s / std::numbers::phi;
  const double angle = kTurn * Fraction(turns + twist);
  const double across = std::sqrt(1 - height * height);
  return {height, across * std::cos(angle), across * std::sin(angle)};
}

Point OnSpoke(const PatternRecipe& recipe, const Point& direction, Index point) {
  const Index from_middle = point - recipe.points / 2;
  const double radius = static_cast<double>(from_middle) / recipe.points;
  return {radius * direction[0], radius * direction[1], radius * direction[2]};
}

Point OnArm(const PatternRecipe& recipe, Index arm, Index point, double twist) {
  const double along = static_cast<double>(point) / recipe.points;
  const double angle =
      kTurn * Fraction(along * recipe.turns + static_cast<double>(arm) / recipe.count + twist);
  return {along / 2 * std::cos(angle), along / 2 * std::sin(angle), 0};
}

}  // namespace

Buffer<double> DrawTrajectory(const PatternRecipe& recipe) {
  const Index axes = std::ssize(recipe.shape);
  const bool radial = recipe.kind == PatternKind::kRadial;
  const double twist =
      recipe.seed == 0 ? 0 : RandomStream(recipe.seed, RandomUse::kPattern).Uniform();
  Buffer<double> trajectory(recipe.count * recipe.points * axes);
  auto next = trajectory.begin();
  for (Index path = 0; path < recipe.count; ++path) {
    const Point direction = radial ? SpokeDirection(recipe, path, twist) : Point();
    for (Index j = 0; j < recipe.points; ++j) {
      Cancellation::CheckAt(path * recipe.points + j);
      const Point point = radial ? OnSpoke(recipe, direction, j) : OnArm(recipe, path, j, twist);
      for (Index axis = 0; axis < axes; ++axis) *next++ = point[axis] * recipe.shape[axis];
    }
  }
  return trajectory;
}

}  // namespace lacuna
