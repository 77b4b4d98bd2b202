#include "core/operators/algebra/modulation.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <tuple>
#include <utility>

#include "core/linalg/packs.h"
#include "core/linalg/tiles.h"
#include "core/linalg/vectors.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// A product of moderate size is too short to share out well, and its data would travel between the
// cores at every pass. So each core takes whole modulations, if their signals have these many
// reals.
constexpr Index kFewestRealsAlone = 1 << 10;
constexpr Index kMostRealsAlone = 1 << 18;
constexpr Index kMostRealsTogether = 1 << 21;  // The adjoint then keeps them all, to add in order.

class ModulatedOperator final : public OperatorInBothPrecisions<ModulatedOperator> {
 public:
  ModulatedOperator(OperatorPtr op, SharedValues given, Field field, Index count)
      : OperatorInBothPrecisions(op->domain(), {count * op->range().size, op->range().field}),
        op_(std::move(op)),
        field_(field),
        count_(count),
        exact_(std::move(given)),
        rough_(exact_.values.begin(), exact_.values.end()) {
    const std::span<const double> modulations = exact_.values;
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
    const auto measure = [&](Index c, Workspace& own) {
      const auto modulated = own.Borrow<T>(domain().reals());
      own.ForRanges(domain().size, kPassGrain, [&](Index begin, Index end) {
        Multiply<T>(c, 1, x.data(), false, modulated.data(), begin, end);
      });
      op_->Apply(modulated, y.subspan(c * length, length), own);
    };
    if (SharesModulations(workspace)) return workspace.ForPartsAlone(count_, measure);
    for (Index c = 0; c < count_; ++c) measure(c, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const Index length = op_->range().reals();
    const Index pitch = PaddedPitch<T>(domain().reals());
    const Index together = SharesModulations(workspace) ? count_ : 1;
    const auto backs = workspace.Borrow<T>(together * pitch);
    for (Index first = 0; first < count_; first += together) {
      const auto map_back = [&](Index k, Workspace& own) {
        op_->ApplyAdjoint(y.subspan((first + k) * length, length),
                          backs.subspan(k * pitch, domain().reals()), own);
      };
      together > 1 ? workspace.ForPartsAlone(together, map_back) : map_back(0, workspace);
      workspace.ForRanges(domain().size, kPassGrain, [&](Index begin, Index end) {
        for (Index k = 0; k < together; ++k) {
          Multiply<T>(first + k, -1, &backs[k * pitch], first + k > 0, x.data(), begin, end);
        }
      });
    }
  }

 private:
  // The result is the same either way, so this may depend on the cores.
  bool SharesModulations(const Workspace& workspace) const {
    const Index reals = domain().reals();
    return workspace.lanes() > 1 && count_ >= workspace.lanes() && reals >= kFewestRealsAlone &&
           std::max(reals, op_->range().reals()) <= kMostRealsAlone &&
           count_ * reals <= kMostRealsTogether;
  }

  // to = from times modulation c, conjugated if `sign` is -1, and added to `to` if `add` is set.
  // It is compiled once, so that every caller rounds alike.
  template <typename T>
  [[gnu::noinline]] void Multiply(Index c, T sign, const T* from, bool add, T* to, Index begin,
                                  Index end) const {
    const T* m = std::get<const T*>(std::tuple(exact_.values.data(), rough_.data())) +
                 c * domain().size * Width(field_);
    if (field_ == Field::kReal) {
      WithWidth(domain().field, [=](auto width) {
        for (Index i = begin * width; i < end * width; ++i)
          to[i] = (add ? to[i] : 0) + m[i / width] * from[i];
      });
      return;
    }
    const Pack<T> conjugation = Repeat<T>(1, sign);
    Index i = 2 * begin;
    for (; i + kPackReals<T> <= 2 * end; i += kPackReals<T>) {
      const Pack<T> product = TimesPairs<T>(Load(from + i), Load(m + i) * conjugation);
      Store(add ? Load(to + i) + product : product, to + i);
    }
    for (; i < 2 * end; i += 2) {
      to[i] = (add ? to[i] : 0) + (m[i] * from[i] - sign * m[i + 1] * from[i + 1]);
      to[i + 1] = (add ? to[i + 1] : 0) + (m[i] * from[i + 1] + sign * m[i + 1] * from[i]);
    }
  }

  OperatorPtr op_;
  Field field_;
  Index count_;
  SharedValues exact_;
  Buffer<float> rough_;
};

}  // namespace

OperatorPtr Modulate(OperatorPtr op, SharedValues modulations, Field field) {
  const Index count = std::ssize(modulations.values) / Width(field) / op->domain().size;
  return std::make_shared<ModulatedOperator>(std::move(op), std::move(modulations), field, count);
}

OperatorPtr Modulate(OperatorPtr op, std::span<const double> modulations, Field field) {
  return Modulate(std::move(op), SharedValues::Adopt({modulations.begin(), modulations.end()}),
                  field);
}

}  // namespace lacuna
