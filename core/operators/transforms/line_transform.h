// The unitary transforms of one line, from which those of a whole signal are built.

#ifndef LACUNA_CORE_OPERATORS_TRANSFORMS_LINE_TRANSFORM_H_
#define LACUNA_CORE_OPERATORS_TRANSFORMS_LINE_TRANSFORM_H_

#include <memory>

#include "core/linalg/fft_plan.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

template <typename T>
class LineTransform {
 public:
  virtual ~LineTransform() = default;

  // The entries of a line. A real transform takes a complex signal as two real ones.
  virtual Space line() const = 0;
  virtual Index scratch_reals() const = 0;

  // `in` may be `out`; `scratch` is aligned. Nothing is borrowed from the workspace unless the line
  // is longer than kLongestPlan.
  virtual void Run(Direction direction, const T* in, T* out, T* scratch,
                   Workspace& workspace) const = 0;
};

template <typename T>
using LinePtr = std::unique_ptr<const LineTransform<T>>;

template <typename T>
LinePtr<T> MakeFourierLine(Index length);

// The DCT-II.
template <typename T>
LinePtr<T> MakeDctLine(Index length);

// Sylvester order. Any other length than a power of two is cut into blocks by its binary expansion,
// the largest first.
template <typename T>
LinePtr<T> MakeHadamardLine(Index length);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_TRANSFORMS_LINE_TRANSFORM_H_
