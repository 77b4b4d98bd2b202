#include "core/operators/transforms/separable_transform.h"

#include <algorithm>
#include <memory>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include "core/linalg/tiles.h"
#include "core/operators/transforms/line_transform.h"

namespace lacuna {
namespace {

constexpr Index kRealsPerPart = 1 << 14;

// One axis of an array, seen as `outer` x length x `inner` entries of the line's field.
template <typename T>
class AxisPass {
 public:
  AxisPass(LinePtr<T> transform, Index outer, Index reals)
      : transform_(std::move(transform)),
        line_(transform_->line()),
        outer_(outer),
        inner_(reals / (outer * line_.reals())),
        tile_lines_(std::min(inner_, is_long() ? 2 : kTileReals<T> / Width(line_.field))),
        tiles_across_(DivideRoundingUp(inner_, tile_lines_)),
        pitch_(PaddedPitch<T>(line_.reals())),
        tile_reals_(inner_ > 1 ? tile_lines_ * pitch_ : 0),
        lane_reals_(tile_reals_ + transform_->scratch_reals()) {}

  // `in` may be `out`. The cores share each long line, or take short lines for themselves.
  void Run(Direction direction, const T* in, T* out, Workspace& workspace) const {
    const Index tiles = outer_ * tiles_across_;
    const Index grain = DivideRoundingUp(kRealsPerPart, tile_lines_ * line_.reals());
    if (is_long() || tiles <= grain) {
      const auto scratch = workspace.Borrow<T>(lane_reals_);
      for (Index tile = 0; tile < tiles; ++tile) {
        RunTile(direction, tile, in, out, scratch.data(), workspace);
      }
      return;
    }
    const auto scratch = workspace.Borrow<T>(workspace.lanes() * lane_reals_);
    workspace.ForParts(DivideRoundingUp(tiles, grain), [&](Index part, int lane) {
      Workspace serial;
      for (Index tile = part * grain; tile < std::min(tiles, (part + 1) * grain); ++tile) {
        RunTile(direction, tile, in, out, scratch.data() + lane * lane_reals_, serial);
      }
    });
  }

 private:
  bool is_long() const { return line_.size > kLongestPlan; }

  void RunTile(Direction direction, Index tile, const T* in, T* out, T* scratch,
               Workspace& workspace) const {
    if (inner_ == 1) {
      const Index start = tile * line_.reals();
      transform_->Run(direction, in + start, out + start, scratch, workspace);
      return;
    }
    const Index width = Width(line_.field);
    const Index first = tile % tiles_across_ * tile_lines_;
    const Index count = std::min(tile_lines_, inner_ - first);
    const Index start = (tile / tiles_across_ * line_.size * inner_ + first) * width;
    const Rows<T> lines{scratch, pitch_};
    Transpose<T>({in + start, inner_ * width}, lines, line_.size, count, line_.field);
    for (Index i = 0; i < count; ++i) {
      transform_->Run(direction, lines[i], lines[i], scratch + tile_reals_, workspace);
    }
    Transpose<T>({scratch, pitch_}, {out + start, inner_ * width}, count, line_.size, line_.field);
  }

  LinePtr<T> transform_;
  Space line_;
  Index outer_;
  Index inner_;
  Index tile_lines_;
  Index tiles_across_;
  Index pitch_;
  Index tile_reals_;
  Index lane_reals_;
};

class SeparableTransform final : public OperatorInBothPrecisions<SeparableTransform> {
 public:
  SeparableTransform(const Shape& shape, const Axes& axes, Field field,
                     LinePtr<float> (*make_float)(Index), LinePtr<double> (*make_double)(Index))
      : OperatorInBothPrecisions({EntryCount(shape), field}, {EntryCount(shape), field}, kUnitary) {
    for (const int axis : axes) {
      // An axis of length 1 needs no pass, but some pass has to fill the output.
      const Index length = shape[axis];
      if (length == 1 && (axis != axes.back() || !std::get<0>(passes_).empty())) continue;
      const Index outer = EntryCount({shape.begin(), shape.begin() + axis});
      std::get<Passes<float>>(passes_).emplace_back(make_float(length), outer, domain().reals());
      std::get<Passes<double>>(passes_).emplace_back(make_double(length), outer, domain().reals());
    }
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    Run(Direction::kForward, x.data(), y.data(), workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    Run(Direction::kBackward, y.data(), x.data(), workspace);
  }

 private:
  template <typename T>
  using Passes = std::vector<AxisPass<T>>;

  // The last axis goes first: its contiguous lines are the cheapest way to fill `out`.
  template <typename T>
  void Run(Direction direction, const T* in, T* out, Workspace& workspace) const {
    const auto& passes = std::get<Passes<T>>(passes_);
    for (auto pass = passes.rbegin(); pass != passes.rend(); ++pass) {
      pass->Run(direction, std::exchange(in, out), out, workspace);
    }
  }

  std::tuple<Passes<float>, Passes<double>> passes_;
};

}  // namespace

OperatorPtr MakeFourierTransform(const Shape& shape, const Axes& axes) {
  return std::make_shared<SeparableTransform>(shape, axes, Field::kComplex, MakeFourierLine<float>,
                                              MakeFourierLine<double>);
}

OperatorPtr MakeDctTransform(const Shape& shape, const Axes& axes, Field field) {
  return std::make_shared<SeparableTransform>(shape, axes, field, MakeDctLine<float>,
                                              MakeDctLine<double>);
}

OperatorPtr MakeHadamardTransform(const Shape& shape, const Axes& axes, Field field) {
  return std::make_shared<SeparableTransform>(shape, axes, field, MakeHadamardLine<float>,
                                              MakeHadamardLine<double>);
}

}  // namespace lacuna
