// The limit for kernels that are made of FFTs.

#ifndef LACUNA_BENCH_BARE_FFTS_H_
#define LACUNA_BENCH_BARE_FFTS_H_

#include <algorithm>
#include <memory>

#include "core/linalg/fft_plan.h"
#include "core/linalg/tiles.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// FFTW's short FFTs along both sides of a complex `rows` x `columns` matrix, there and back, on all
// cores and on data that never leaves the first-level cache.
template <typename T>
class BareFfts {
 public:
  BareFfts(Index rows, Index columns, const Workspace& workspace)
      : rows_(rows),
        columns_(columns),
        pitch_(PaddedPitch<T>(2 * std::max(rows, columns))),
        lines_(2 * pitch_ * workspace.lanes(), T{1}),
        along_(FftPlan<T>::Get(columns)),
        across_(FftPlan<T>::Get(rows)) {}

  void Run(Workspace& workspace) {
    Sweep(*along_, rows_, workspace);
    if (rows_ > 1) Sweep(*across_, columns_, workspace);
  }

 private:
  void Sweep(const FftPlan<T>& plan, Index count, Workspace& workspace) {
    constexpr Index kLinesPerPart = 16;
    workspace.ForParts(DivideRoundingUp(count, kLinesPerPart), [&](Index part, int lane) {
      T* line = &lines_[2 * pitch_ * lane];
      for (Index i = part * kLinesPerPart; i < std::min(count, (part + 1) * kLinesPerPart); ++i) {
        plan.Run(Direction::kForward, line, line + pitch_);
        plan.Run(Direction::kBackward, line, line + pitch_);
      }
    });
  }

  Index rows_;
  Index columns_;
  Index pitch_;
  Buffer<T> lines_;
  std::shared_ptr<const FftPlan<T>> along_;
  std::shared_ptr<const FftPlan<T>> across_;
};

}  // namespace lacuna

#endif  // LACUNA_BENCH_BARE_FFTS_H_
