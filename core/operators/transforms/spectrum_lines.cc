#include "core/operators/transforms/spectrum_lines.h"

#include <algorithm>
#include <cstring>

namespace lacuna {
namespace {

// Four consecutive reals of the signal, quad j, give entry j of the folded vector and entry j from
// its end. In a split, those are entry c of line r and entry c from the end of line r from the end,
// for j = c * lines + r. Two values of c at a time make whole vectors.
template <typename T, Field kField>
struct Folding {
  using Quad [[gnu::vector_size(4 * sizeof(T))]] = T;
  static constexpr Index kPrefetchRows = 8;

  static void Prefetch(const T* quads, Index count) {
    for (Index i = 0; i < 4 * count; i += kAlignment / sizeof(T)) __builtin_prefetch(quads + i);
  }

  static void Fold(Rows<const T> quads, Index length, Index count, Rows<T> fronts, Rows<T> backs) {
    for (Index c = 0; c < length / 2; c += 2) {
      if (c + kPrefetchRows < length / 2) {
        Prefetch(quads[c + kPrefetchRows], count);
        Prefetch(quads[c + kPrefetchRows + 1], count);
      }
      for (Index r = 0; r < count; ++r) {
        Quad a;
        Quad b;
        std::memcpy(&a, quads[c] + 4 * r, sizeof(Quad));
        std::memcpy(&b, quads[c + 1] + 4 * r, sizeof(Quad));
        const Quad front = kField == Field::kReal ? __builtin_shufflevector(a, b, 0, 2, 4, 6)
                                                  : __builtin_shufflevector(a, b, 0, 1, 4, 5);
        const Quad back = kField == Field::kReal ? __builtin_shufflevector(b, a, 3, 1, 7, 5)
                                                 : __builtin_shufflevector(b, a, 2, 3, 6, 7);
        std::memcpy(fronts[r] + 2 * c, &front, sizeof(Quad));
        std::memcpy(backs[r] + 2 * (length - 2 - c), &back, sizeof(Quad));
      }
    }
  }

  static void Unfold(Rows<T> fronts, Rows<T> backs, Index length, Index count, Rows<T> quads) {
    for (Index c = 0; c < length / 2; c += 2) {
      if (c + kPrefetchRows < length / 2) {
        Prefetch(quads[c + kPrefetchRows], count);
        Prefetch(quads[c + kPrefetchRows + 1], count);
      }
      for (Index r = 0; r < count; ++r) {
        Quad front;
        Quad back;
        std::memcpy(&front, fronts[r] + 2 * c, sizeof(Quad));
        std::memcpy(&back, backs[r] + 2 * (length - 2 - c), sizeof(Quad));
        const Quad a = kField == Field::kReal ? __builtin_shufflevector(front, back, 0, 7, 1, 6)
                                              : __builtin_shufflevector(front, back, 0, 1, 6, 7);
        const Quad b = kField == Field::kReal ? __builtin_shufflevector(front, back, 2, 5, 3, 4)
                                              : __builtin_shufflevector(front, back, 2, 3, 4, 5);
        std::memcpy(quads[c] + 4 * r, &a, sizeof(Quad));
        std::memcpy(quads[c + 1] + 4 * r, &b, sizeof(Quad));
      }
    }
  }
};

}  // namespace

template <typename T>
SpectrumLines<T>::SpectrumLines(SignalLayout layout, FftSplit split)
    : layout_(layout), split_(split), plan_(FftPlan<T>::Get(split.length)) {
  if (layout != SignalLayout::kImage) twiddles_.emplace(split);
}

template <typename T>
template <typename Step>
void SpectrumLines<T>::ForTiles(Workspace& workspace, const Step& step) const {
  constexpr Index kRun = kTileReals<T> / 2;
  const Index lines = IsFolded(layout_) ? split_.lines / 2 : split_.lines;
  const Index pitch = PaddedPitch<T>(2 * split_.length);
  const Index lane_reals = (1 + Held(kRun)) * pitch;
  const auto scratch = workspace.Borrow<T>(workspace.lanes() * lane_reals);
  workspace.ForParts(DivideRoundingUp(lines, kRun), [&](Index part, int lane) {
    step(part * kRun, std::min(kRun, lines - part * kRun),
         Rows<T>{&scratch[lane * lane_reals + pitch], pitch});
  });
}

template <typename T>
void SpectrumLines<T>::Forward(const T* signal, Rows<T> lines, Workspace& workspace) const {
  const Index length = split_.length;
  ForTiles(workspace, [&](Index first, Index count, Rows<T> tile) {
    T* spare = tile[-1];
    if (layout_ == SignalLayout::kImage) {
      for (Index r = first; r < first + count; ++r) {
        const T* row = signal + 2 * r * length;
        const bool aligned = FftPlan<T>::IsAligned(row);
        if (!aligned) std::copy_n(row, 2 * length, spare);
        plan_->Run(Direction::kForward, aligned ? row : spare, lines[r]);
      }
      return;
    }
    if (layout_ == SignalLayout::kVector) {
      Transpose<T>({signal + 2 * first, 2 * split_.lines}, tile, length, count, Field::kComplex);
    } else {
      const auto fold = layout_ == SignalLayout::kFoldedReal ? Folding<T, Field::kReal>::Fold
                                                             : Folding<T, Field::kComplex>::Fold;
      for (const Index i : {Index{0}, count}) {
        fold({signal + 4 * LineAt(first, count, i), 4 * split_.lines}, length, count,
             {tile[i], tile.pitch}, {tile[2 * count - 1 - i], -tile.pitch});
      }
    }
    for (Index i = 0; i < Held(count); ++i) {
      const Index r = LineAt(first, count, i);
      plan_->Run(Direction::kForward, tile[i], spare);
      twiddles_->Multiply(Direction::kForward, r, spare, lines[r]);
    }
  });
}

template <typename T>
void SpectrumLines<T>::Backward(Rows<const T> lines, T* signal, Workspace& workspace) const {
  const Index length = split_.length;
  ForTiles(workspace, [&](Index first, Index count, Rows<T> tile) {
    T* spare = tile[-1];
    if (layout_ == SignalLayout::kImage) {
      for (Index r = first; r < first + count; ++r) {
        T* row = signal + 2 * r * length;
        const bool aligned = FftPlan<T>::IsAligned(row);
        plan_->Run(Direction::kBackward, lines[r], aligned ? row : spare);
        if (!aligned) std::copy_n(spare, 2 * length, row);
      }
      return;
    }
    for (Index i = 0; i < Held(count); ++i) {
      const Index r = LineAt(first, count, i);
      twiddles_->Multiply(Direction::kBackward, r, lines[r], spare);
      plan_->Run(Direction::kBackward, spare, tile[i]);
    }
    if (layout_ == SignalLayout::kVector) {
      Transpose<T>({tile[0], tile.pitch}, {signal + 2 * first, 2 * split_.lines}, count, length,
                   Field::kComplex);
    } else {
      const auto unfold = layout_ == SignalLayout::kFoldedReal
                              ? Folding<T, Field::kReal>::Unfold
                              : Folding<T, Field::kComplex>::Unfold;
      for (const Index i : {Index{0}, count}) {
        unfold({tile[i], tile.pitch}, {tile[2 * count - 1 - i], -tile.pitch}, length, count,
               {signal + 4 * LineAt(first, count, i), 4 * split_.lines});
      }
    }
  });
}

template class SpectrumLines<float>;
template class SpectrumLines<double>;

}  // namespace lacuna
