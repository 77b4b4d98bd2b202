#include "core/operators/sampled_transform.h"

#include <complex>
#include <utility>
#include <variant>
#include <vector>

#include "absl/numeric/int128.h"
#include "core/linalg/unit_roots.h"
#include "core/operators/composition.h"
#include "core/operators/sampled_spectrum.h"
#include "core/operators/sampling.h"
#include "core/operators/separable_transform.h"

namespace lacuna {
namespace {

// Along an axis of length n with h = n / 2, row r of the centred transform is row k = r - h of the
// plain one, times exp(2 pi i k h / n) for the shift of the signal.
void Centre(const Shape& shape, Samples& samples) {
  samples.phases.assign(samples.entries.size(), 1.0);
  Index stride = EntryCount(shape);
  for (const Index n : shape) {
    stride /= n;
    const UnitRoots roots(n);
    for (Index i = 0; i < std::ssize(samples.entries); ++i) {
      const Index r = samples.entries[i] / stride % n;
      const Index k = (r + n - n / 2) % n;
      samples.entries[i] += (k - r) * stride;
      const auto turn = static_cast<Index>(absl::int128(k) * (n / 2) % n);
      samples.phases[i] = Times(samples.phases[i], std::conj(roots[turn]));
    }
  }
}

}  // namespace

OperatorPtr MakeSampledTransform(const SampledTransform& transform, const Shape& shape,
                                 Field field) {
  Samples samples{.entries = std::get<std::vector<Index>>(transform.rows), .phases = {}};
  if (transform.centered) Centre(shape, samples);
  OperatorPtr tuned;
  if (transform.kind == TransformKind::kFourier) tuned = MakeSampledFourier(shape, samples);
  if (transform.kind == TransformKind::kDct) tuned = MakeSampledDct(shape, field, samples.entries);
  if (tuned) return tuned;

  OperatorPtr sampling = MakeSampling({EntryCount(shape), field}, std::move(samples));
  switch (transform.kind) {
    case TransformKind::kFourier:
      return Compose(std::move(sampling), MakeFourierTransform(shape));
    case TransformKind::kDct:
      return Compose(std::move(sampling), MakeDctTransform(shape, field));
    case TransformKind::kHadamard:
      return Compose(std::move(sampling), MakeHadamardTransform(shape, field));
    case TransformKind::kSample:
      break;
  }
  return sampling;
}

}  // namespace lacuna
