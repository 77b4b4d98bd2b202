#include <algorithm>
#include <cmath>
#include <memory>

#include "core/linalg/fft.h"
#include "core/linalg/tiles.h"
#include "core/operators/transforms/line_transform.h"

namespace lacuna {
namespace {

template <typename T>
class FourierLine final : public LineTransform<T> {
 public:
  explicit FourierLine(Index length)
      : length_(length), scale_(static_cast<T>(1 / std::sqrt(length))), fft_(length) {}

  Space line() const override { return {length_, Field::kComplex}; }
  Index scratch_reals() const override { return 2 * PaddedPitch<T>(2 * length_); }

  void Run(Direction direction, const T* in, T* out, T* scratch,
           Workspace& workspace) const override {
    if (!FftPlan<T>::IsAligned(in)) {
      T* copy = scratch + PaddedPitch<T>(2 * length_);
      std::copy_n(in, 2 * length_, copy);
      in = copy;
    }
    T* spectrum = in != out && FftPlan<T>::IsAligned(out) ? out : scratch;
    fft_.Run(direction, in, spectrum, workspace);
    workspace.ForRanges(2 * length_, 2 * kLongestPlan, [=, scale = scale_](Index begin, Index end) {
#pragma omp simd
      for (Index i = begin; i < end; ++i) out[i] = scale * spectrum[i];
    });
  }

 private:
  Index length_;
  T scale_;
  Fft<T> fft_;
};

}  // namespace

template <typename T>
LinePtr<T> MakeFourierLine(Index length) {
  return std::make_unique<FourierLine<T>>(length);
}

template LinePtr<float> MakeFourierLine(Index);
template LinePtr<double> MakeFourierLine(Index);

}  // namespace lacuna
