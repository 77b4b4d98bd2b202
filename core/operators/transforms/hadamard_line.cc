#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <memory>

#include "core/operators/transforms/line_transform.h"

namespace lacuna {
namespace {

// Stages within this many entries run one after another in the first-level cache.
constexpr Index kCachedEntries = 1 << 12;

template <typename T>
void OneStage(T* x, Index stride, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    const T sum = x[i] + x[stride + i];
    x[stride + i] = x[i] - x[stride + i];
    x[i] = sum;
  }
}

template <typename T>
inline void Butterfly(T a, T b, T c, T d, T* out, Index stride) {
  out[0] = (a + b) + (c + d);
  out[stride] = (a - b) + (c - d);
  out[2 * stride] = (a + b) - (c + d);
  out[3 * stride] = (a - b) - (c - d);
}

template <typename T>
void TwoStages(T* x, Index stride, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) {
    Butterfly(x[i], x[stride + i], x[2 * stride + i], x[3 * stride + i], x + i, stride);
  }
}

template <typename T>
void TransformCached(const T* in, T* out, Index size, T scale) {
  Index stride = 1;
  if (size >= 4) {
#pragma omp simd
    for (Index i = 0; i < size; i += 4) {
      Butterfly(scale * in[i], scale * in[i + 1], scale * in[i + 2], scale * in[i + 3], out + i, 1);
    }
    stride = 4;
  } else {
    for (Index i = 0; i < size; ++i) out[i] = scale * in[i];
  }
  for (; 4 * stride <= size; stride *= 4) {
    for (Index i = 0; i < size; i += 4 * stride) TwoStages(out + i, stride, stride);
  }
  if (stride < size) OneStage(out, stride, stride);
}

template <typename T>
void TransformPowerOfTwo(const T* in, T* out, Index size, Workspace& workspace) {
  const auto scale = static_cast<T>(1 / std::sqrt(size));
  workspace.ForRanges(size, kCachedEntries, [&](Index begin, Index end) {
    TransformCached(in + begin, out + begin, end - begin, scale);
  });
  for (Index stride = kCachedEntries; stride < size; stride *= 4) {
    const Index radix = std::min<Index>(4, size / stride);
    workspace.ForRanges(size / radix, kCachedEntries, [&](Index begin, Index end) {
      T* first = out + begin / stride * stride * radix + begin % stride;
      (radix == 4 ? TwoStages<T> : OneStage<T>)(first, stride, end - begin);
    });
  }
}

template <typename T>
class HadamardLine final : public LineTransform<T> {
 public:
  explicit HadamardLine(Index length) : length_(length) {}

  Space line() const override { return {length_, Field::kReal}; }
  Index scratch_reals() const override { return 0; }

  // The matrix is symmetric, so the direction makes no difference.
  void Run(Direction /*direction*/, const T* in, T* out, T* /*scratch*/,
           Workspace& workspace) const override {
    for (Index done = 0; done < length_;) {
      const auto size = static_cast<Index>(std::bit_floor<std::uint64_t>(length_ - done));
      TransformPowerOfTwo(in + done, out + done, size, workspace);
      done += size;
    }
  }

 private:
  Index length_;
};

}  // namespace

template <typename T>
LinePtr<T> MakeHadamardLine(Index length) {
  return std::make_unique<HadamardLine<T>>(length);
}

template LinePtr<float> MakeHadamardLine(Index);
template LinePtr<double> MakeHadamardLine(Index);

}  // namespace lacuna
