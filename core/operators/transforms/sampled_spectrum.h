// The tuned path for rows of a large Fourier transform or DCT.
//
// It sweeps memory twice. SpectrumLines does the first sweep. The second transforms a tile of
// columns at a time and takes the samples from it while it is in cache, so the whole spectrum is
// never written, and the DCT's last step is done only for the rows that were asked for.

#ifndef LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLED_SPECTRUM_H_
#define LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLED_SPECTRUM_H_

#include <optional>
#include <span>

#include "core/linalg/fft.h"
#include "core/operators/linear_operator.h"
#include "core/operators/transforms/sampling.h"
#include "core/runtime/space.h"

namespace lacuna {

// Both return null for a problem that this path does not suit.
OperatorPtr MakeSampledFourier(const Shape& shape, const Samples& samples);
OperatorPtr MakeSampledDct(const Shape& shape, Field field, std::span<const Index> rows);

// How MakeSampledDct would split the signal, if it suits.
std::optional<FftSplit> SplitSampledDct(const Shape& shape, Field field, Index rows);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_TRANSFORMS_SAMPLED_SPECTRUM_H_
