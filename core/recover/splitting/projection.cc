#include "core/recover/splitting/projection.h"

#include <algorithm>
#include <memory>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

class Projection final : public OperatorInBothPrecisions<Projection> {
 public:
  Projection(const PivotedQr& factors, Space space)
      : OperatorInBothPrecisions(space, space, {.norm_bound = kBoundMargin}), factors_(factors) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto rotated = workspace.Borrow<double>(std::ssize(x));
    SetScaled(1, x, rotated);
    factors_.Rotate(rotated);
    std::fill_n(rotated.begin(), factors_.rank(), 0.0);
    factors_.RotateBack(rotated);
    SetScaled(1, rotated, y);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    Map(y, x, workspace);
  }

 private:
  const PivotedQr& factors_;
};

}  // namespace

OperatorPtr ProjectAwayFrom(const PivotedQr& factors, Space space) {
  return std::make_shared<Projection>(factors, space);
}

}  // namespace lacuna
