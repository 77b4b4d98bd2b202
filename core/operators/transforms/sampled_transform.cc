#include "core/operators/transforms/sampled_transform.h"

#include <bit>
#include <cmath>
#include <complex>
#include <cstdint>
#include <memory>
#include <numbers>
#include <span>
#include <utility>
#include <vector>

#include "absl/numeric/int128.h"
#include "core/linalg/unit_roots.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/transforms/sampled_spectrum.h"
#include "core/operators/transforms/sampling.h"
#include "core/operators/transforms/separable_transform.h"

namespace lacuna {
namespace {

Index ProductModulo(Index a, Index b, Index modulus) {
  return static_cast<Index>(absl::int128(a) * b % modulus);
}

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
      samples.phases[i] = Times(samples.phases[i], std::conj(roots[ProductModulo(k, n / 2, n)]));
    }
  }
}

OperatorPtr MakeProducts(const TransformRows& transform, const Shape& shape, Field field) {
  Samples samples{.entries = transform.rows, .phases = {}};
  if (transform.centered) Centre(shape, samples);
  OperatorPtr tuned;
  if (transform.kind == TransformKind::kFourier) tuned = MakeSampledFourier(shape, samples);
  if (transform.kind == TransformKind::kDct) tuned = MakeSampledDct(shape, field, samples.entries);
  if (tuned) return tuned;

  OperatorPtr sampling = MakeSampling({EntryCount(shape), field}, std::move(samples));
  switch (transform.kind) {
    case TransformKind::kFourier:
      return Compose(std::move(sampling), MakeFourierTransform(shape, AllAxes(shape)));
    case TransformKind::kDct:
      return Compose(std::move(sampling), MakeDctTransform(shape, AllAxes(shape), field));
    case TransformKind::kHadamard:
      return Compose(std::move(sampling), MakeHadamardTransform(shape, AllAxes(shape), field));
    case TransformKind::kSample:
      break;
  }
  return sampling;
}

// Takes columns from the transform's formula, and leaves the products to another operator.
class WithColumnFormula final : public OperatorInBothPrecisions<WithColumnFormula> {
 public:
  WithColumnFormula(OperatorPtr products, TransformRows transform, Shape shape)
      : OperatorInBothPrecisions(products->domain(), products->range(), kOrthonormalRows),
        products_(std::move(products)),
        transform_(std::move(transform)),
        shape_(std::move(shape)) {
    for (const Index n : shape_) roots_.emplace_back(4 * n);
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    products_->Apply(x, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    products_->ApplyAdjoint(y, x, workspace);
  }

  void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                   Workspace& workspace) const override {
    constexpr Index kGrain = 1 << 11;
    const std::vector<Index>& rows = transform_.rows;
    const Index m = range().size;
    workspace.ForRanges(std::ssize(entries) * m, kGrain, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) {
        const std::complex<double> value = Entry(rows[i % m], entries[i / m]);
        if (range().field == Field::kReal) {
          columns[i] = value.real();
          continue;
        }
        double* place = &columns[4 * m * (i / m) + 2 * (i % m)];
        place[0] = place[2 * m + 1] = value.real();
        place[1] = value.imag();
        place[2 * m] = -value.imag();
      }
    });
  }

 private:
  std::complex<double> Entry(Index row, Index column) const {
    if (transform_.kind == TransformKind::kSample) return row == column ? 1 : 0;
    std::complex<double> value = 1 / std::sqrt(domain().size);
    if (transform_.kind == TransformKind::kHadamard) {
      return std::popcount<std::uint64_t>(row & column) % 2 == 0 ? value : -value;
    }
    for (Index axis = std::ssize(shape_) - 1; axis >= 0; --axis) {
      const Index n = shape_[axis];
      const Index k = std::exchange(row, row / n) % n;
      const Index j = std::exchange(column, column / n) % n;
      if (transform_.kind == TransformKind::kFourier) {
        const Index shift = transform_.centered ? n - n / 2 : 0;
        value = Times(value, roots_[axis][4 * ProductModulo(k + shift, j + shift, n)]);
      } else if (k > 0) {
        value *= std::numbers::sqrt2 * roots_[axis][ProductModulo(k, 2 * j + 1, 4 * n)].real();
      }
    }
    return value;
  }

  OperatorPtr products_;
  TransformRows transform_;
  Shape shape_;
  std::vector<UnitRoots> roots_;
};

}  // namespace

OperatorPtr MakeSampledTransform(const TransformRows& transform, const Shape& shape, Field field) {
  // An entry by formula costs about as much as this many points of a fast transform.
  constexpr Index kFormulaCost = 16;
  OperatorPtr products = MakeProducts(transform, shape, field);
  if (kFormulaCost * products->range().size > products->domain().size) return products;
  return std::make_shared<WithColumnFormula>(std::move(products), transform, shape);
}

}  // namespace lacuna
