// Checks, costs and builds the rows of a fast transform.

#include <algorithm>
#include <bit>
#include <climits>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/linalg/random.h"
#include "core/linalg/validation.h"
#include "core/model/sensing/description.h"
#include "core/operators/transforms/sampled_spectrum.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

// The Sylvester row with j sign changes is the bit reversal of j's Gray code, along each axis.
Index FromSequency(Index row, const Shape& shape, const Axes& axes) {
  for (const int axis : axes) {
    const Index stride = Stride(shape, axis);
    const Index j = row / stride % shape[axis];
    const Index gray = j ^ (j / 2);
    Index natural = 0;
    for (Index bit = 1; bit < shape[axis]; bit *= 2) natural = 2 * natural + gray / bit % 2;
    row += (natural - j) * stride;
  }
  return row;
}

// Sampling patterns are densest at low frequencies, so the opposite suggests the wrong convention.
bool IsDenseAtHighestFrequencies(const std::vector<Index>& positions, const Shape& shape,
                                 const Axes& axes, bool centered) {
  double low = 0;
  double high = 0;
  for (const Index position : positions) {
    double nearest = 1;
    double farthest = 0;
    for (const int axis : axes) {
      const Index n = shape[axis];
      const Index from_zero = position / Stride(shape, axis) % n - (centered ? n / 2 : 0);
      const double frequency = std::abs(std::remainder(static_cast<double>(from_zero) / n, 1.0));
      nearest = n > 1 ? std::min(nearest, frequency) : nearest;
      farthest = std::max(farthest, frequency);
    }
    low += farthest < 0.125 ? 1 : 0;
    high += nearest > 0.375 ? 1 : 0;
  }
  return high > 1.5 * low && high - low > 3 * std::sqrt(high + low);
}

// Positions that could all be the numbers of rows, and that leave nearly all of the signal unseen.
bool LooksLikeWholeRows(const std::vector<Index>& positions, const Shape& shape) {
  return shape.size() == 2 && positions.size() > 1 &&
         std::ranges::max(positions) < std::min(shape[0], shape[1]);
}

double TransformBytes(TransformKind kind, const Shape& shape, const Axes& axes, Index rows) {
  // Its index, its weights in both precisions, and where it goes if it repeats.
  constexpr double kBytesPerRow = 104;
  const double bytes =
      kBytesPerRow * static_cast<double>(rows) + static_cast<double>(EntryCount(shape)) / CHAR_BIT;
  if (kind != TransformKind::kFourier && kind != TransformKind::kDct) return bytes;
  const bool split = axes.size() == shape.size() && SplitSampledDct(shape, Field::kReal, rows);
  return bytes + TableBytes(Along(shape, axes), kind == TransformKind::kDct && !split);
}

absl::StatusOr<Index> CountRows(const SampledTransform& transform, const Shape& shape) {
  if (const auto* mask = std::get_if<Mask>(&transform.rows)) return CountKept(*mask, shape);
  if (const auto* seeded = std::get_if<SeededRows>(&transform.rows)) {
    if (seeded->count >= 1 && seeded->count <= EntryCount(shape)) return seeded->count;
    return Invalid("rows is ", seeded->count, ", but must be from 1 to ", EntryCount(shape),
                   ", the entries of a signal of shape ", ShapeText(shape));
  }
  const Index count = std::ssize(std::get<0>(transform.rows));
  if (count == 0) return Invalid("the number of indices is 0, but must be at least 1");
  return count;
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const SampledTransform& transform, const Layout& input) {
  LACUNA_ASSIGN_OR_RETURN(const Index rows, CountRows(transform, input.shape));
  LACUNA_ASSIGN_OR_RETURN(const Axes axes, ResolveAxes(transform.axes, input.shape));
  const bool fourier = transform.kind == TransformKind::kFourier;
  if (transform.centered && !fourier) {
    return Invalid("centered is set, but only the fourier operator can be centred");
  }
  if (transform.sequency && transform.kind != TransformKind::kHadamard) {
    return Invalid("sequency is set, but only the hadamard operator has that order");
  }
  if (!transform.axes.empty() && transform.kind == TransformKind::kSample) {
    return Invalid("`axes` is set, but the sample operator transforms no axis");
  }
  if (transform.kind == TransformKind::kHadamard &&
      !std::has_single_bit<std::uint64_t>(EntryCount(Along(input.shape, axes)))) {
    return Invalid(
        "shape is ", ShapeText(input.shape),
        ", but the hadamard operator needs every axis that it transforms to be a power of two");
  }
  return OperatorOutline{.output = {{rows}, fourier ? Field::kComplex : Field::kReal},
                         .bytes = TransformBytes(transform.kind, input.shape, axes, rows)};
}

absl::StatusOr<OperatorPtr> Build(SampledTransform& transform, const Layout& input,
                                  const BuildContext& context) {
  const bool fourier = transform.kind == TransformKind::kFourier;
  const Axes axes = *ResolveAxes(transform.axes, input.shape);
  if (EntryCount(Along(input.shape, axes)) == input.size()) transform.axes.clear();
  const bool is_listed = transform.rows.index() == 0;
  if (const auto* mask = std::get_if<Mask>(&transform.rows))
    transform.rows = KeptPositions(*mask, input.shape);
  if (const auto* seeded = std::get_if<SeededRows>(&transform.rows)) {
    transform.rows =
        RandomStream(seeded->seed, RandomUse::kRows).Distinct(seeded->count, input.size());
  } else {
    const std::vector<Index>& listed = std::get<0>(transform.rows);
    LACUNA_RETURN_IF_ERROR(CheckIndexRange(listed, input.size()));
    if (transform.kind == TransformKind::kSample && is_listed &&
        LooksLikeWholeRows(listed, input.shape)) {
      context.warnings.push_back(
          absl::StrCat("`indices` are flat positions, and these all lie in the first row of the "
                       "signal; to sample whole rows, give a `mask` of shape ",
                       input.shape[0], " x 1 that is 1 at those rows"));
    }
    if (fourier && IsDenseAtHighestFrequencies(listed, input.shape, axes, transform.centered)) {
      context.warnings.push_back(
          absl::StrCat("the samples are densest at the highest frequencies; you probably meant to ",
                       transform.centered ? "leave out" : "give", " `centered`"));
    }
  }
  std::vector<Index>& rows = std::get<0>(transform.rows);
  if (std::exchange(transform.sequency, false)) {
    for (Index& row : rows) row = FromSequency(row, input.shape, axes);
  }
  return MakeSampledTransform({transform.kind, rows, transform.centered, axes}, input.shape,
                              fourier ? Field::kComplex : input.field);
}

}  // namespace lacuna
