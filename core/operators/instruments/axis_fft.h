// FFTs along one axis of a complex array, which read and write only the parts that matter.
//
// A padded transform in several axes is a chain of these. Each leaves out the lines that are still
// all padding, and those that nothing later will read.

#ifndef LACUNA_CORE_OPERATORS_INSTRUMENTS_AXIS_FFT_H_
#define LACUNA_CORE_OPERATORS_INSTRUMENTS_AXIS_FFT_H_

#include <optional>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/linalg/fft.h"
#include "core/operators/instruments/pack_fft.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Consecutive positions on a circle. They may start anywhere.
struct Arc {
  Index first = 0;
  Index count = 0;
};

// Along the last axis. The caller makes and takes the lines one by one, while they are in cache.
template <typename T>
class RowFft {
 public:
  // `line` has room for `length` complex entries. The calls may come from several threads.
  using LineFunction = absl::FunctionRef<void(Index row, T* line)>;

  // The spectra hold the arc of `frequencies`, which is a whole number of packs and may go round
  // more than once. `rows` is the usual number of rows, and only guides the choice of method.
  RowFft(Index length, Arc frequencies, Index rows);

  void Forward(Index rows, LineFunction make, T* spectra, Workspace& workspace) const;
  void Backward(Index rows, const T* spectra, LineFunction take, Workspace& workspace) const;

  // Its tables, and its scratch on one core.
  static double Bytes(Index length, Index rows);

 private:
  template <typename Step>
  void ForTiles(Index rows, Workspace& workspace, const Step& step) const;
  template <typename Step>
  void ForLines(Index rows, Workspace& workspace, const Step& step) const;

  Index length_;
  Arc frequencies_;
  Index pitch_;  // Of the lines in scratch.
  std::optional<PackFft<T>> pack_fft_;
  std::vector<Index> slots_;        // Where `pack_fft_` leaves each of the frequencies, in reals.
  std::optional<Fft<T>> line_fft_;  // In place of those two, if the rows are few or long.
};

// Along the middle axis of an array of `outer` x some x `inner` entries.
template <typename T>
class ColumnFft {
 public:
  // `inner` is a whole number of packs. The arc of `frequencies` may go round more than once.
  ColumnFft(Index length, Arc frequencies, Index inner);

  // The signal is zero outside `places`, which goes round at most once.
  void Forward(Index outer, Arc places, const T* signal, T* spectra, Workspace& workspace) const;
  void Backward(Index outer, const T* spectra, Arc places, T* signal, Workspace& workspace) const;

  // The whole spectrum of one outer slice, in the order in which Filter reads it.
  void MakeResponse(Arc places, const T* signal, T* response, Workspace& workspace) const;

  // Transforms, multiplies by the response and transforms back, without leaving the cache.
  void Filter(Index outer, Arc from, const T* in, const T* response, Arc to, T* out,
              Workspace& workspace) const;

  // Its tables, and its scratch on one core.
  static double Bytes(Index length);

 private:
  template <typename Step>
  void ForTiles(Index outer, Workspace& workspace, const Step& step) const;
  void Read(Arc places, const T* column, T* packs) const;
  void Write(const T* packs, Arc places, T* column) const;

  Index length_;
  Index pitch_;
  PackFft<T> fft_;
  std::vector<Index> slots_;  // Where `fft_` leaves each of the frequencies, in reals.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_INSTRUMENTS_AXIS_FFT_H_
