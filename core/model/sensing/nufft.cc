// Checks, costs and builds the Fourier transform at any frequencies.

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/linalg/validation.h"
#include "core/model/sensing/description.h"
#include "core/operators/algebra/axes.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/stacking.h"
#include "core/operators/instruments/nonuniform_fft.h"
#include "core/operators/transforms/sampling.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr Index kMostAxes = 3;

// The shape of the samples: the trajectory's, without its axis of frequencies.
absl::StatusOr<Shape> SampleShape(const Shape& trajectory, Index axes) {
  if (axes == 1 && trajectory.size() == 1) return trajectory;
  if (trajectory.size() > 1 && trajectory.back() == axes)
    return Shape(trajectory.begin(), trajectory.end() - 1);
  if (trajectory == Shape{axes}) return Shape{1};
  const bool transposed = trajectory.size() > 1 && trajectory.front() == axes;
  const bool too_few = trajectory.size() > 1 && trajectory.back() < axes;
  return Invalid("`trajectory` has shape ", ShapeText(trajectory),
                 ", but must have a row for each sample and a column for each of the ", axes,
                 " transformed axes",
                 transposed ? "; transpose it"
                 : too_few  ? "; to transform only some axes, give `axes`"
                            : "");
}

// The trajectory with its columns in the ascending order of their axes.
Buffer<double> InOrderOfAxes(const Nufft& nufft, const Shape& shape, const Axes& axes) {
  const std::span<const double> given = nufft.trajectory.values.values;
  Buffer<double> ordered(given.begin(), given.end());
  const Index rank = std::ssize(shape);
  for (Index column = 0; column < std::ssize(nufft.axes); ++column) {
    const Index place = std::ranges::find(axes, (nufft.axes[column] + rank) % rank) - axes.begin();
    for (Index row = 0; row < std::ssize(given); row += std::ssize(axes))
      ordered[row + place] = given[row + column];
  }
  return ordered;
}

// Looks for the usual slips in how far each column reaches, beside the band from -n/2 to n/2.
std::optional<std::string> DoubtTrajectory(std::span<const double> trajectory,
                                           const Shape& extents) {
  constexpr double kRounding = 1.001;
  // On shorter axes, a trajectory that fills the band reaches little further than these units do.
  constexpr Index kShortestForFractions = 4;
  constexpr Index kShortestForRadians = 16;
  std::vector<double> reach(extents.size(), 0.0);
  for (std::size_t i = 0; i < trajectory.size(); ++i)
    reach[i % reach.size()] = std::max(reach[i % reach.size()], std::abs(trajectory[i]));
  const double farthest = std::ranges::max(reach);
  const Index longest = std::ranges::max(extents);
  if (farthest == 0) return std::nullopt;
  if (farthest <= 0.5 * kRounding && longest >= kShortestForFractions) {
    return absl::StrCat(
        "`trajectory` stays within [-0.5, 0.5], but its unit is cycles per field of view; if it is "
        "in cycles per sample, multiply each column by the length of its axis (",
        ShapeText(extents), ")");
  }
  if (farthest <= std::numbers::pi * kRounding && longest >= kShortestForRadians) {
    return absl::StrCat(
        "`trajectory` stays within [-pi, pi], but its unit is cycles per field of view; if it is "
        "in radians, multiply each column by the length of its axis (",
        ShapeText(extents), ") over 2 pi");
  }
  const auto in_band = [](double frequency, Index n) { return frequency <= 0.5 * n + 1; };
  const auto [outside, extent] = std::ranges::mismatch(reach, extents, in_band);
  if (outside == reach.end()) return std::nullopt;
  const std::string finding = absl::StrFormat(
      "`trajectory` reaches %.4g along an axis of length %d, whose frequencies wrap round at %g; ",
      *outside, *extent, 0.5 * *extent);
  Shape ascending = extents;
  std::ranges::sort(ascending);
  std::ranges::sort(reach);
  return finding +
         (std::ranges::equal(reach, ascending, in_band)
              ? "its columns are probably in the wrong order: swap them to follow the "
                "axes of `shape`"
              : "scale it to cycles per field of view, from -n/2 to n/2, or enlarge `shape`");
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const Nufft& nufft, const Layout& input) {
  LACUNA_ASSIGN_OR_RETURN(const Axes axes, ResolveAxes(nufft.axes, input.shape));
  if (std::ssize(axes) > kMostAxes) {
    return Invalid("the nufft operator transforms at most ", kMostAxes, " axes, but is asked for ",
                   axes.size(), "; choose them with `axes`");
  }
  if (nufft.trajectory.field == Field::kComplex) {
    return Invalid(
        "`trajectory` is complex, but must be real; give its real and imaginary parts as two "
        "columns");
  }
  LACUNA_ASSIGN_OR_RETURN(const Shape sample_shape,
                          SampleShape(nufft.trajectory.shape, std::ssize(axes)));
  const Index samples = EntryCount(sample_shape);
  Shape output = Along(input.shape, OtherAxes(input.shape, axes));
  const Index slices = EntryCount(output);
  if (samples < 1 || samples > kMaxEntries / slices)
    return Invalid("`trajectory` has ", samples, " samples, but there must be 1 to 2^48 in all");
  output.insert(output.end(), sample_shape.begin(), sample_shape.end());

  // Slices that are not contiguous take a list of their entries, and a complex copy.
  constexpr double kBytesToReorder = 2 * sizeof(Index) + 2 * sizeof(double);
  const double reordering = AreSlicesContiguous(input.shape, axes) ? 0 : kBytesToReorder;
  OperatorOutline outline;
  outline.output.shape = std::move(output);
  outline.output.field = Field::kComplex;
  outline.bytes = NonuniformFftBytes(Along(input.shape, axes), samples) +
                  1.0 * sizeof(double) * samples * std::ssize(axes) +
                  1.0 * sizeof(OperatorPtr) * slices + reordering * input.size();
  return outline;
}

absl::StatusOr<OperatorPtr> Build(const Nufft& nufft, const Layout& input,
                                  const BuildContext& context) {
  LACUNA_RETURN_IF_ERROR(CheckValues("trajectory", nufft.trajectory));
  const Axes axes = *ResolveAxes(nufft.axes, input.shape);
  const Shape extents = Along(input.shape, axes);
  const Buffer<double> trajectory = InOrderOfAxes(nufft, input.shape, axes);
  if (auto doubt = DoubtTrajectory(trajectory, extents))
    context.warnings.push_back(*std::move(doubt));

  OperatorPtr each = BlockDiagonal(
      std::vector<OperatorPtr>(input.size() / EntryCount(extents),
                               MakeNonuniformFft(extents, trajectory, context.workspace)));
  if (AreSlicesContiguous(input.shape, axes)) return each;
  return Compose(each, MakeGather(each->domain(), OrderWithLast(input.shape, axes)));
}

}  // namespace lacuna
