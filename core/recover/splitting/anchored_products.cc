#include "core/recover/splitting/anchored_products.h"

#include <cmath>
#include <span>

#include "core/linalg/vectors.h"
#include "core/runtime/reduce.h"

namespace lacuna {

template <typename Product>
double AnchoredProducts::Multiply(const Product& product, std::span<const double> input,
                                  std::span<double> output, bool move, Anchor& anchor) {
  if (move) {
    product(input, output);
    anchor.input.assign(input.begin(), input.end());
    anchor.output.assign(output.begin(), output.end());
    return 0;
  }
  const bool anchored = !anchor.input.empty();
  const auto offset = workspace_.Borrow<float>(std::ssize(input));
  const auto image = workspace_.Borrow<float>(std::ssize(output));
  workspace_.ForRanges(std::ssize(input), kPassGrain, [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i) {
      offset[i] = static_cast<float>(anchored ? input[i] - anchor.input[i] : input[i]);
    }
  });
  product(std::span<const float>(offset), std::span<float>(image));
  return std::sqrt(Reduce(workspace_, std::ssize(output), [&](Index begin, Index end) {
    for (Index i = begin; i < end; ++i)
      output[i] = anchored ? anchor.output[i] + image[i] : image[i];
    const std::span<const float> part = image.subspan(begin, end - begin);
    return Dot(part, part);
  }));
}

void AnchoredProducts::Apply(std::span<const double> x, std::span<double> y, bool anchor) {
  reach_ =
      Multiply([&](auto in, auto out) { op_.Apply(in, out, workspace_); }, x, y, anchor, forward_);
}

void AnchoredProducts::ApplyAdjoint(std::span<const double> y, std::span<double> x, bool anchor) {
  Multiply([&](auto in, auto out) { op_.ApplyAdjoint(in, out, workspace_); }, y, x, anchor,
           backward_);
}

}  // namespace lacuna
