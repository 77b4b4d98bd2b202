#include "client/cli/picture/phantom.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <set>

namespace lacuna::cli {
namespace {

struct Ellipse {
  double level;
  double half_width;
  double half_height;
  double x;
  double y;
  double degrees;

  bool Holds(double at_x, double at_y) const {
    const double angle = degrees * std::numbers::pi / 180;
    const double along = (at_x - x) * std::cos(angle) + (at_y - y) * std::sin(angle);
    const double across = (at_y - y) * std::cos(angle) - (at_x - x) * std::sin(angle);
    return std::hypot(along / half_width, across / half_height) <= 1;
  }
};

constexpr std::array<Ellipse, 10> kEllipses = {{
    {1, 0.69, 0.92, 0, 0, 0},
    {-0.8, 0.6624, 0.874, 0, -0.0184, 0},
    {-0.2, 0.11, 0.31, 0.22, 0, -18},
    {-0.2, 0.16, 0.41, -0.22, 0, 18},
    {0.1, 0.21, 0.25, 0, 0.35, 0},
    {0.1, 0.046, 0.046, 0, 0.1, 0},
    {0.1, 0.046, 0.046, 0, -0.1, 0},
    {0.1, 0.046, 0.023, -0.08, -0.605, 0},
    {0.1, 0.023, 0.023, 0, -0.606, 0},
    {0.1, 0.023, 0.046, 0.06, -0.605, 0},
}};

}  // namespace

NdArray SheppLoganPhantom(int side) {
  NdArray image{.shape = {side, side}, .complex = false, .values = {}};
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column) {
      double& level = image.values.emplace_back(0);
      for (const Ellipse& ellipse : kEllipses) {
        if (ellipse.Holds(2.0 * column / (side - 1) - 1, 1 - 2.0 * row / (side - 1)))
          level += ellipse.level;
      }
    }
  }
  return image;
}

std::vector<std::int64_t> RadialLines(int side, int lines) {
  std::set<std::int64_t> positions;
  for (int line = 0; line < lines; ++line) {
    const double angle = std::numbers::pi * line / lines;
    const double longer = std::max(std::abs(std::cos(angle)), std::abs(std::sin(angle)));
    for (int step = 1 - side / 2; step < side / 2; ++step) {
      const auto wrapped = [&](double direction) {
        return (std::lround(step * direction / longer) + side) % side;
      };
      positions.insert(wrapped(std::sin(angle)) * side + wrapped(std::cos(angle)));
    }
  }
  return {positions.begin(), positions.end()};
}

}  // namespace lacuna::cli
