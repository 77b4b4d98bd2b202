#include "core/operators/sparsity/wavelet.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <span>
#include <tuple>
#include <vector>

#include "core/linalg/tiles.h"
#include "core/operators/sparsity/filter_bank.h"
#include "core/operators/transforms/separable_transform.h"

namespace lacuna {
namespace {

constexpr Index kRealsPerPart = 1 << 13;

// The part of the array that one level transforms.
struct Block {
  Index planes = 1;
  Index rows = 1;
  Index columns = 1;

  Index size() const { return planes * rows * columns; }
  Block Low() const { return {LowCount(planes), LowCount(rows), LowCount(columns)}; }
};

// Where the coefficients of one level lie. The low corner, which the next level transforms, is kept
// compact and apart, so that no level works in place and nothing is copied between levels.
template <typename T>
struct Bands {
  T* all;     // The whole array of coefficients.
  T* corner;  // Null at the last level, whose corner stays in `all`.
  Block whole;
  Block low;
  Index width;

  // The two halves of a row.
  T* Left(Index plane, Index row) const {
    if (corner == nullptr || plane >= low.planes || row >= low.rows) return Start(plane, row);
    return corner + (plane * low.rows + row) * low.columns * width;
  }
  T* Right(Index plane, Index row) const { return Start(plane, row) + low.columns * width; }
  T* Start(Index plane, Index row) const {
    return all + (plane * whole.rows + row) * whole.columns * width;
  }
};

// One level, between a compact block of signal and its bands. Rows and columns are filtered in one
// sweep, two rows at a time; planes take a sweep of their own.
template <typename T>
class Level {
 public:
  Level(const FilterBank<T>& bank, Block block, Index width, Workspace& workspace)
      : bank_(bank),
        block_(block),
        width_(width),
        row_reals_(block.columns * width),
        plane_reals_(block.rows * row_reals_),
        workspace_(workspace) {}

  void Split(const T* signal, const Bands<T>& bands) {
    if (block_.planes * block_.rows == 1) {
      workspace_.ForRanges(LowCount(block_.columns), kRealsPerPart, [&](Index begin, Index end) {
        bank_.SplitLine(signal, block_.columns, begin, end, bands.Left(0, 0), bands.Right(0, 0));
      });
      return;
    }
    const auto planes = workspace_.Borrow<T>(block_.planes > 1 ? block_.size() * width_ : 0);
    if (!planes.empty()) {
      ForPlanePairs([&](Index k, Index offset, Index reals) {
        const auto at = [&](Index plane) { return plane * plane_reals_ + offset; };
        const Index high = std::min(LowCount(block_.planes) + k, block_.planes - 1);
        bank_.SplitSlices([&](Index plane) { return signal + at(plane); }, block_.planes, k, reals,
                          &planes[at(k)], &planes[at(high)]);
      });
      signal = planes.data();
    }
    ForRowPairs([&](Index plane, Index k, Rows<T> pair) {
      const Rows<const T> rows{signal + plane * plane_reals_, row_reals_};
      bank_.SplitSlices([&](Index row) { return rows[row]; }, block_.rows, k, row_reals_, pair[0],
                        pair[1]);
      for (Index i = 0; i < (IsPair(block_.rows, k) ? 2 : 1); ++i) {
        const Index row = k + i * LowCount(block_.rows);
        bank_.SplitLine(pair[i], block_.columns, 0, LowCount(block_.columns),
                        bands.Left(plane, row), bands.Right(plane, row));
      }
    });
  }

  void Merge(const Bands<const T>& bands, T* signal) {
    if (block_.planes * block_.rows == 1) {
      workspace_.ForRanges(LowCount(block_.columns), kRealsPerPart, [&](Index begin, Index end) {
        bank_.MergeLine(bands.Left(0, 0), bands.Right(0, 0), block_.columns, begin, end, signal);
      });
      return;
    }
    const auto planes = workspace_.Borrow<T>(block_.planes > 1 ? block_.size() * width_ : 0);
    T* merged = planes.empty() ? signal : planes.data();
    const Index left = LowCount(block_.columns) * width_;
    ForRowPairs([&](Index plane, Index k, Rows<T> pair) {
      bank_.MergeSlices([&](Index row) { return bands.Left(plane, row); }, block_.rows, k, left,
                        pair[0], pair[1]);
      bank_.MergeSlices([&](Index row) { return bands.Right(plane, row); }, block_.rows, k,
                        row_reals_ - left, pair[0] + left, pair[1] + left);
      const std::array<Index, 2> places = bank_.MergedPlaces(block_.rows, k);
      for (Index i = 0; i < (IsPair(block_.rows, k) ? 2 : 1); ++i) {
        bank_.MergeLine(pair[i], pair[i] + left, block_.columns, 0, LowCount(block_.columns),
                        merged + plane * plane_reals_ + places[i] * row_reals_);
      }
    });
    if (planes.empty()) return;
    ForPlanePairs([&](Index k, Index offset, Index reals) {
      const auto at = [&](Index plane) { return plane * plane_reals_ + offset; };
      const std::array<Index, 2> places = bank_.MergedPlaces(block_.planes, k);
      bank_.MergeSlices([&](Index plane) -> const T* { return merged + at(plane); }, block_.planes,
                        k, reals, signal + at(places[0]), signal + at(places[1]));
    });
  }

 private:
  // Calls `step(k, offset, reals)` for every step across the planes, and each stretch of a plane.
  template <typename Step>
  void ForPlanePairs(const Step& step) {
    const Index steps = LowCount(block_.planes);
    const Index stretch = std::min(plane_reals_, kRealsPerPart);
    workspace_.ForRanges(steps * DivideRoundingUp(plane_reals_, stretch), kRealsPerPart / stretch,
                         [&](Index begin, Index end) {
                           for (Index i = begin; i < end; ++i) {
                             const Index offset = i / steps * stretch;
                             step(i % steps, offset, std::min(stretch, plane_reals_ - offset));
                           }
                         });
  }

  // Calls `step(plane, k, pair)` for every step across the rows, with two rows of scratch.
  template <typename Step>
  void ForRowPairs(const Step& step) {
    const Index steps = LowCount(block_.rows);
    const Index count = block_.planes * steps;
    const Index grain = DivideRoundingUp(kRealsPerPart, row_reals_);
    const Index pitch = PaddedPitch<T>(row_reals_);
    const auto scratch = workspace_.Borrow<T>(2 * pitch * workspace_.lanes());
    workspace_.ForParts(DivideRoundingUp(count, grain), [&](Index part, int lane) {
      for (Index i = part * grain; i < std::min(count, (part + 1) * grain); ++i) {
        step(i / steps, i % steps, Rows<T>{&scratch[2 * pitch * lane], pitch});
      }
    });
  }

  const FilterBank<T>& bank_;
  Block block_;
  Index width_;
  Index row_reals_;
  Index plane_reals_;
  Workspace& workspace_;
};

class WaveletTransform final : public OperatorInBothPrecisions<WaveletTransform> {
 public:
  WaveletTransform(const Shape& shape, Field field, int order, int levels)
      : OperatorInBothPrecisions({EntryCount(shape), field}, {EntryCount(shape), field}, kUnitary),
        width_(Width(field)),
        banks_(FilterBank<float>(order, field), FilterBank<double>(order, field)) {
    Shape axes = Squeezed(shape);
    axes.insert(axes.begin(), 3 - axes.size(), 1);
    Block block{axes[0], axes[1], axes[2]};
    for (int level = 0; level < levels; ++level, block = block.Low()) {
      blocks_.push_back(block);
      corner_starts_.push_back(corner_reals_);
      if (level + 1 < levels) corner_reals_ += PaddedPitch<float>(block.Low().size() * width_);
    }
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto corners = workspace.Borrow<T>(corner_reals_);
    for (Index level = 0; level < std::ssize(blocks_); ++level) {
      Level<T>(std::get<FilterBank<T>>(banks_), blocks_[level], width_, workspace)
          .Split(level == 0 ? x.data() : &corners[corner_starts_[level - 1]],
                 BandsOf<T>(level, y.data(), corners.data()));
    }
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto corners = workspace.Borrow<T>(corner_reals_);
    for (Index level = std::ssize(blocks_) - 1; level >= 0; --level) {
      Level<T>(std::get<FilterBank<T>>(banks_), blocks_[level], width_, workspace)
          .Merge(BandsOf<const T>(level, y.data(), corners.data()),
                 level == 0 ? x.data() : &corners[corner_starts_[level - 1]]);
    }
  }

 private:
  template <typename T>
  Bands<T> BandsOf(Index level, T* all, T* corners) const {
    return {.all = all,
            .corner = level + 1 < std::ssize(blocks_) ? corners + corner_starts_[level] : nullptr,
            .whole = blocks_.front(),
            .low = blocks_[level].Low(),
            .width = width_};
  }

  Index width_;
  std::tuple<FilterBank<float>, FilterBank<double>> banks_;
  std::vector<Block> blocks_;
  std::vector<Index> corner_starts_;
  Index corner_reals_ = 0;
};

int BitWidth(Index number) {
  return static_cast<int>(std::bit_width(static_cast<std::uint64_t>(number)));
}

}  // namespace

OperatorPtr MakeWaveletTransform(const Shape& shape, Field field, int order, int levels) {
  return std::make_shared<WaveletTransform>(shape, field, order, levels);
}

int DefaultWaveletLevels(const Shape& shape, int order) {
  return std::max(1, BitWidth(std::ranges::min(Squeezed(shape)) / (2 * order - 1)) - 1);
}

int MaxWaveletLevels(const Shape& shape) {
  return std::max(1, BitWidth(std::ranges::max(shape) - 1));
}

}  // namespace lacuna
