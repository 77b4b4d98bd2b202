// Checks, costs and builds the rows of a fast transform.

#include <algorithm>
#include <bit>
#include <climits>
#include <cmath>
#include <utility>

#include "core/linalg/random.h"
#include "core/linalg/validation.h"
#include "core/model/sensing/description.h"
#include "core/operators/transforms/sampled_spectrum.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

// The Sylvester row with j sign changes is the bit reversal of j's Gray code, along each axis.
Index FromSequency(Index row, const Shape& shape) {
  Index natural = 0;
  Index stride = EntryCount(shape);
  for (const Index extent : shape) {
    stride /= extent;
    const Index j = row / stride % extent;
    const Index gray = j ^ (j / 2);
    for (Index bit = 1; bit < extent; bit *= 2) natural = 2 * natural + gray / bit % 2;
  }
  return natural;
}

// Sampling patterns are densest at low frequencies, so the opposite suggests the wrong convention.
bool IsDenseAtHighestFrequencies(const std::vector<Index>& positions, const Shape& shape,
                                 bool centered) {
  double low = 0;
  double high = 0;
  for (Index position : positions) {
    double nearest = 1;
    double farthest = 0;
    for (auto axis = shape.rbegin(); axis != shape.rend(); position /= *axis++) {
      const Index from_zero = position % *axis - (centered ? *axis / 2 : 0);
      const double frequency =
          std::abs(std::remainder(static_cast<double>(from_zero) / *axis, 1.0));
      nearest = *axis > 1 ? std::min(nearest, frequency) : nearest;
      farthest = std::max(farthest, frequency);
    }
    low += farthest < 0.125 ? 1 : 0;
    high += nearest > 0.375 ? 1 : 0;
  }
  return high > 1.5 * low && high - low > 3 * std::sqrt(high + low);
}

double TransformBytes(TransformKind kind, const Shape& shape, Index rows) {
  constexpr double kBytesPerRow = 80;  // Its index, and its weights in both precisions.
  const double bytes =
      kBytesPerRow * static_cast<double>(rows) + static_cast<double>(EntryCount(shape)) / CHAR_BIT;
  if (kind != TransformKind::kFourier && kind != TransformKind::kDct) return bytes;
  return bytes + TableBytes(shape, kind == TransformKind::kDct &&
                                       !SplitSampledDct(shape, Field::kReal, rows));
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const SampledTransform& transform, const Layout& input) {
  const Index size = input.size();
  const auto* seeded = std::get_if<SeededRows>(&transform.rows);
  const Index rows = seeded != nullptr ? seeded->count : std::ssize(std::get<0>(transform.rows));
  if (rows < 1 || rows > size) {
    return Invalid(seeded != nullptr ? "rows is " : "the number of indices is ", rows,
                   ", but must be from 1 to ", size, ", the entries of a signal of shape ",
                   ShapeText(input.shape));
  }
  const bool fourier = transform.kind == TransformKind::kFourier;
  if (transform.centered && !fourier) {
    return Invalid("centered is set, but only the fourier operator can be centred");
  }
  if (transform.sequency && transform.kind != TransformKind::kHadamard) {
    return Invalid("sequency is set, but only the hadamard operator has that order");
  }
  if (transform.kind == TransformKind::kHadamard && !std::has_single_bit<std::uint64_t>(size)) {
    return Invalid("shape is ", ShapeText(input.shape),
                   ", but the hadamard operator needs every axis to be a power of two");
  }
  return OperatorOutline{.output = {{rows}, fourier ? Field::kComplex : Field::kReal},
                         .bytes = TransformBytes(transform.kind, input.shape, rows)};
}

absl::StatusOr<OperatorPtr> Build(SampledTransform& transform, const Layout& input,
                                  const BuildContext& context) {
  const bool fourier = transform.kind == TransformKind::kFourier;
  if (const auto* seeded = std::get_if<SeededRows>(&transform.rows)) {
    transform.rows =
        RandomStream(seeded->seed, RandomUse::kRows).Distinct(seeded->count, input.size());
  } else {
    LACUNA_RETURN_IF_ERROR(CheckIndices(std::get<0>(transform.rows), input.size()));
    if (fourier &&
        IsDenseAtHighestFrequencies(std::get<0>(transform.rows), input.shape, transform.centered)) {
      context.warnings.push_back(
          absl::StrCat("the samples are densest at the highest frequencies; you probably meant to ",
                       transform.centered ? "leave out" : "give", " `centered`"));
    }
  }
  std::vector<Index>& rows = std::get<0>(transform.rows);
  if (std::exchange(transform.sequency, false)) {
    for (Index& row : rows) row = FromSequency(row, input.shape);
  }
  return MakeSampledTransform({transform.kind, rows, transform.centered}, input.shape,
                              fourier ? Field::kComplex : input.field);
}

}  // namespace lacuna
