#include "core/operators/algebra/modulation.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <tuple>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

class ModulatedOperator final : public OperatorInBothPrecisions<ModulatedOperator> {
 public:
  ModulatedOperator(OperatorPtr op, std::span<const double> modulations, Field field, Index count)
      : OperatorInBothPrecisions(op->domain(), {count * op->range().size, op->range().field}),
        op_(std::move(op)),
        field_(field),
        count_(count),
        factors_(Buffer<double>(modulations.begin(), modulations.end()),
                 Buffer<float>(modulations.begin(), modulations.end())) {
    // The modulations together stretch entry j by the root of the sum of their squares there.
    const double unit = PowerOfTwoNear(MaxNorm(modulations, field));
    double largest = 0;
    bool keeps_norms = true;
    for (Index j = 0; j < domain().size; ++j) {
      double squared = 0;
      for (Index i = j * Width(field); i < std::ssize(modulations);
           i += domain().size * Width(field)) {
        for (Index k = 0; k < Width(field); ++k) squared += std::pow(modulations[i + k] / unit, 2);
      }
      largest = std::max(largest, squared);
      keeps_norms = keeps_norms && std::abs(squared * unit * unit - 1) < 1e-15;
    }
    const OperatorTraits& inner = op_->traits();
    OperatorTraits& traits = mutable_traits();
    traits.orthonormal_rows = keeps_norms && count == 1 && inner.orthonormal_rows;
    if (inner.norm_bound)
      traits.norm_bound = kBoundMargin * *inner.norm_bound * unit * std::sqrt(largest);
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const Index length = op_->range().reals();
    const auto modulated = workspace.Borrow<T>(domain().reals());
    for (Index c = 0; c < count_; ++c) {
      Multiply<T>(c, 1, x.data(), false, modulated.data(), workspace);
      op_->Apply(modulated, y.subspan(c * length, length), workspace);
    }
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const Index length = op_->range().reals();
    const auto back = workspace.Borrow<T>(domain().reals());
    for (Index c = 0; c < count_; ++c) {
      op_->ApplyAdjoint(y.subspan(c * length, length), back, workspace);
      Multiply<T>(c, -1, back.data(), c > 0, x.data(), workspace);
    }
  }

 private:
  // to = from times modulation c, conjugated if `sign` is -1, and added to `to` if `add` is set.
  template <typename T>
  void Multiply(Index c, T sign, const T* from, bool add, T* to, Workspace& workspace) const {
    const T* m = std::get<Buffer<T>>(factors_).data() + c * domain().size * Width(field_);
    workspace.ForRanges(domain().size, kPassGrain, [=, this](Index begin, Index end) {
      if (field_ == Field::kReal) {
        WithWidth(domain().field, [=](auto width) {
          for (Index i = begin * width; i < end * width; ++i)
            to[i] = (add ? to[i] : 0) + m[i / width] * from[i];
        });
        return;
      }
#pragma omp simd
      for (Index j = begin; j < end; ++j) {
        const T re = m[2 * j] * from[2 * j] - sign * m[2 * j + 1] * from[2 * j + 1];
        const T im = m[2 * j] * from[2 * j + 1] + sign * m[2 * j + 1] * from[2 * j];
        const T old_re = to[2 * j];
        const T old_im = to[2 * j + 1];
        to[2 * j] = add ? old_re + re : re;
        to[2 * j + 1] = add ? old_im + im : im;
      }
    });
  }

  OperatorPtr op_;
  Field field_;
  Index count_;
  std::tuple<Buffer<double>, Buffer<float>> factors_;
};

}  // namespace

OperatorPtr Modulate(OperatorPtr op, std::span<const double> modulations, Field field) {
  const Index count = std::ssize(modulations) / Width(field) / op->domain().size;
  return std::make_shared<ModulatedOperator>(std::move(op), modulations, field, count);
}

}  // namespace lacuna
