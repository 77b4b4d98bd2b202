#include "core/operators/transforms/sampled_transform.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <cstdint>
#include <functional>
#include <memory>
#include <numbers>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "absl/numeric/int128.h"
#include "core/linalg/unit_roots.h"
#include "core/operators/algebra/axes.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/stacking.h"
#include "core/operators/transforms/sampled_spectrum.h"
#include "core/operators/transforms/sampling.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

Index ProductModulo(Index a, Index b, Index modulus) {
  return static_cast<Index>(absl::int128(a) * b % modulus);
}

// Along an axis of length n with h = n / 2, row r of the centred transform is row k = r - h of the
// plain one, times exp(2 pi i k h / n) for the shift of the signal.
void Centre(const Shape& shape, const Axes& axes, Samples& samples) {
  samples.phases.assign(samples.entries.size(), 1.0);
  for (const int axis : axes) {
    const Index n = shape[axis];
    const Index stride = Stride(shape, axis);
    const UnitRoots roots(n);
    for (Index i = 0; i < std::ssize(samples.entries); ++i) {
      const Index r = samples.entries[i] / stride % n;
      const Index k = (r + n - n / 2) % n;
      samples.entries[i] += (k - r) * stride;
      samples.phases[i] = Times(samples.phases[i], std::conj(roots[ProductModulo(k, n / 2, n)]));
    }
  }
}

// The tuned path on each slice, such as the frames of a film, or null if it does not suit them. The
// slices must be contiguous, and the samples of each must come before those of the next.
OperatorPtr MakeSampledFourierOfSlices(const Shape& slice, Index slices, const Samples& samples) {
  const Index size = EntryCount(slice);
  std::vector<OperatorPtr> parts;
  Index next = 0;
  for (Index s = 0; s < slices; ++s) {
    Samples own;
    for (; next < std::ssize(samples.entries) && samples.entries[next] / size == s; ++next) {
      own.entries.push_back(samples.entries[next] % size);
      if (!samples.phases.empty()) own.phases.push_back(samples.phases[next]);
    }
    if (!parts.emplace_back(MakeSampledFourier(slice, own))) return nullptr;
  }
  return BlockDiagonal(std::move(parts));
}

OperatorPtr MakeProducts(const TransformRows& transform, const Shape& shape, Field field) {
  Samples samples{.entries = transform.rows, .phases = {}};
  const Axes& axes = transform.axes;
  const Shape slice = Along(shape, axes);
  const Index slices = EntryCount(shape) / EntryCount(slice);
  if (transform.centered) Centre(shape, axes, samples);
  OperatorPtr tuned;
  if (transform.kind == TransformKind::kFourier && AreSlicesContiguous(shape, axes))
    tuned = MakeSampledFourierOfSlices(slice, slices, samples);
  if (transform.kind == TransformKind::kDct && slices == 1)
    tuned = MakeSampledDct(shape, field, samples.entries);
  if (tuned) return tuned;

  OperatorPtr sampling = MakeSampling({EntryCount(shape), field}, std::move(samples));
  switch (transform.kind) {
    case TransformKind::kFourier:
      return Compose(std::move(sampling), MakeFourierTransform(shape, axes));
    case TransformKind::kDct:
      return Compose(std::move(sampling), MakeDctTransform(shape, axes, field));
    case TransformKind::kHadamard:
      return Compose(std::move(sampling), MakeHadamardTransform(shape, axes, field));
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
        shape_(std::move(shape)),
        scale_(1 / std::sqrt(EntryCount(Along(shape_, transform_.axes)))),
        roots_(shape_.size()) {
    for (const int axis : transform_.axes) roots_[axis].emplace(4 * shape_[axis]);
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
    std::complex<double> value = scale_;
    for (Index axis = std::ssize(shape_) - 1; axis >= 0; --axis) {
      const Index n = shape_[axis];
      const Index k = std::exchange(row, row / n) % n;
      const Index j = std::exchange(column, column / n) % n;
      const std::optional<UnitRoots>& roots = roots_[axis];
      if (!roots) {
        if (k != j) return 0;
      } else if (transform_.kind == TransformKind::kHadamard) {
        if (std::popcount<std::uint64_t>(k & j) % 2 == 1) value = -value;
      } else if (transform_.kind == TransformKind::kFourier) {
        const Index shift = transform_.centered ? n - n / 2 : 0;
        value = Times(value, (*roots)[4 * ProductModulo(k + shift, j + shift, n)]);
      } else if (k > 0) {
        value *= std::numbers::sqrt2 * (*roots)[ProductModulo(k, 2 * j + 1, 4 * n)].real();
      }
    }
    return value;
  }

  OperatorPtr products_;
  TransformRows transform_;
  Shape shape_;
  double scale_;
  std::vector<std::optional<UnitRoots>> roots_;  // For the transformed axes.
};

// Whether the rows are distinct, and come slice by slice where the tuned path could take slices.
bool IsOrderly(const TransformRows& transform, const Shape& shape) {
  std::vector<bool> seen(EntryCount(shape));
  for (const Index row : transform.rows) {
    if (seen[row]) return false;
    seen[row] = true;
  }
  const Index slice = EntryCount(Along(shape, transform.axes));
  return !AreSlicesContiguous(shape, transform.axes) ||
         std::ranges::is_sorted(transform.rows, {}, [slice](Index row) { return row / slice; });
}

OperatorPtr MakeOrderlyRows(const TransformRows& transform, const Shape& shape, Field field) {
  // An entry by formula costs about as much as this many points of a fast transform.
  constexpr Index kFormulaCost = 16;
  OperatorPtr products = MakeProducts(transform, shape, field);
  if (kFormulaCost * products->range().size > products->domain().size) return products;
  return std::make_shared<WithColumnFormula>(std::move(products), transform, shape);
}

}  // namespace

OperatorPtr MakeSampledTransform(TransformRows transform, const Shape& shape, Field field) {
  if (transform.axes.empty()) transform.axes = AllAxes(shape);
  if (IsOrderly(transform, shape)) return MakeOrderlyRows(transform, shape, field);
  // Each row is computed once, in ascending order, and then copied to its places.
  std::vector<Index> places = transform.rows;
  std::vector<Index>& rows = transform.rows;
  std::ranges::sort(rows, Cancellation::Checking(std::less<>()));
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  for (Index& place : places) place = std::ranges::lower_bound(rows, place) - rows.begin();
  return Compose(MakeGather({std::ssize(rows), field}, std::move(places)),
                 MakeOrderlyRows(transform, shape, field));
}

}  // namespace lacuna
