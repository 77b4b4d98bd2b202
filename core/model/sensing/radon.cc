// Checks, costs and builds parallel-beam projections.

#include "core/operators/instruments/radon.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/linalg/validation.h"
#include "core/linalg/vectors.h"
#include "core/model/sensing/description.h"
#include "core/operators/algebra/stacking.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

// The projector for one image, with the defaults filled in.
struct Geometry {
  Geometry(const Radon& radon, const Shape& shape)
      : height(shape[shape.size() - 2]),
        width(shape.back()),
        images(EntryCount(shape) / (height * width)),
        views(EntryCount(radon.angles.shape)),
        bins(radon.bins.value_or(static_cast<Index>(std::ceil(std::hypot(height, width))))),
        center(radon.center.value_or((static_cast<double>(bins) - 1) / 2)) {}

  Index height;
  Index width;
  Index images;
  Index views;
  Index bins;
  double center;
};

// Golden-angle scans step by pi or 2 pi over (golden ratio + N), for a whole N from 0, and are
// often left to grow past a full turn.
bool IsGoldenStep(double step) {
  constexpr double kSlack = 2e-3;
  return std::ranges::any_of(std::initializer_list<double>{kTurn / 2, kTurn}, [step](double arc) {
    const double n = arc / std::abs(step) - std::numbers::phi;
    return n > -kSlack && std::abs(n - std::round(n)) < kSlack;
  });
}

// Radians seldom pass two turns, and are not whole numbers.
bool LookLikeDegrees(std::span<const double> angles) {
  constexpr double kRounding = 1.001;
  const double reach = MaxNorm(angles, Field::kReal);
  if (reach <= kTurn * kRounding) return false;
  if (std::ranges::all_of(angles, [](double angle) { return angle == std::round(angle); }))
    return true;
  const bool golden = angles.size() > 1 && IsGoldenStep(angles[1] - angles[0]);
  return reach > 2 * kTurn * kRounding && !golden;
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const Radon& radon, const Layout& input) {
  if (input.shape.size() < 2) {
    return Invalid("shape is ", ShapeText(input.shape),
                   ", but the radon operator projects images, which have two axes");
  }
  if (radon.angles.field == Field::kComplex || Squeezed(radon.angles.shape).size() > 1) {
    return Invalid("`angles` is a ", radon.angles.field == Field::kComplex ? "complex " : "",
                   ShapeText(radon.angles.shape), " array, but must be a list of real numbers");
  }
  const Geometry scan(radon, input.shape);
  if (scan.views < 1) return Invalid("`angles` is empty");
  if (scan.bins < 1 || scan.bins > kMaxEntries / scan.views / scan.images) {
    return Invalid("`bins` is ", scan.bins,
                   ", but must be at least 1, and give at most 2^48 measurements");
  }
  if (!std::isfinite(scan.center))
    return Invalid("`center` is ", scan.center, ", but must be finite");
  Shape output(input.shape.begin(), input.shape.end() - 2);
  output.insert(output.end(), {scan.views, scan.bins});
  OperatorOutline outline;
  outline.output.shape = std::move(output);
  outline.bytes = RadonBytes(scan.height, scan.width, scan.views, scan.bins) +
                  1.0 * sizeof(OperatorPtr) * scan.images;
  return outline;
}

absl::StatusOr<OperatorPtr> Build(const Radon& radon, const Layout& input,
                                  const BuildContext& context) {
  LACUNA_RETURN_IF_ERROR(CheckValues("angles", radon.angles));
  const std::span<const double> angles = radon.angles.values.values;
  const Geometry scan(radon, input.shape);
  if (LookLikeDegrees(angles)) {
    context.warnings.push_back(
        absl::StrFormat("`angles` reaches %.4g, but its unit is radians; if it is in degrees, "
                        "multiply it by pi / 180",
                        MaxNorm(angles, Field::kReal)));
  }
  if (scan.center < -0.5 || scan.center > static_cast<double>(scan.bins) - 0.5) {
    context.warnings.push_back(
        absl::StrFormat("`center` is %g, which is off the detector; it counts from the first bin, "
                        "so the middle is %g",
                        scan.center, (static_cast<double>(scan.bins) - 1) / 2));
  }
  return BlockDiagonal(std::vector<OperatorPtr>(
      scan.images,
      MakeRadon(scan.height, scan.width, angles, scan.bins, scan.center, input.field)));
}

}  // namespace lacuna
