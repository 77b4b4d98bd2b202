// The FFT of a long vector whose length has a large prime factor, as a convolution (Bluestein).
//
// FFTW can do these too, but on one core, and it would hold the planner's lock for a long time.

#ifndef LACUNA_CORE_LINALG_CHIRP_FFT_H_
#define LACUNA_CORE_LINALG_CHIRP_FFT_H_

#include "core/linalg/fft.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// The length of the convolution if Fft(n) needs one, or else 0.
Index ChirpLength(Index n);

template <typename T>
class ChirpFft {
 public:
  explicit ChirpFft(Index n);

  void Run(Direction direction, const T* in, T* out, Workspace& workspace) const;

 private:
  Index n_;
  Index padded_;
  Fft<T> fft_;
  Buffer<T> chirp_;   // exp(-i pi k^2 / n).
  Buffer<T> kernel_;  // The spectrum of its conjugate, over `padded_`.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_LINALG_CHIRP_FFT_H_
