#include "core/operators/instruments/axis_fft.h"

#include <algorithm>
#include <vector>

#include "core/linalg/packs.h"
#include "core/linalg/tiles.h"

namespace lacuna {
namespace {

// Longer rows would push their tile out of the second-level cache.
constexpr Index kLongestPackedRow = 4096;
// The packs in a part of a parallel loop: a few microseconds of work.
constexpr Index kPartPacks = 512;
// Hardware prefetchers do not follow a column, so its entries are asked for this far ahead.
constexpr Index kPrefetchRows = 16;

template <typename T>
bool PacksRows(Index length, Index rows) {
  return length <= kLongestPackedRow && 2 * rows > kPackPairs<T>;
}

template <typename T>
std::vector<Index> Slots(const PackFft<T>& fft, Index length, Arc frequencies) {
  std::vector<Index> slots(frequencies.count);
  for (Index j = 0; j < frequencies.count; ++j) {
    slots[j] = fft.Slot(Wrap(frequencies.first + j, length)) * kPackReals<T>;
  }
  return slots;
}

// Calls `run(done, position, count)` for each stretch of the arc that does not cross zero.
template <typename Run>
void ForStretches(Arc arc, Index length, const Run& run) {
  for (Index done = 0, position = Wrap(arc.first, length); done < arc.count; position = 0) {
    const Index count = std::min(arc.count - done, length - position);
    run(done, position, count);
    done += count;
  }
}

// Runs `step(tile, scratch)` for each tile, with `reals` of scratch.
template <typename T, typename Step>
void ShareTiles(Index tiles, Index length, Index reals, Workspace& workspace, const Step& step) {
  const Index grain = DivideRoundingUp(kPartPacks, length);
  const auto scratch = workspace.Borrow<T>(workspace.lanes() * reals);
  workspace.ForParts(DivideRoundingUp(tiles, grain), [&](Index part, int lane) {
    for (Index tile = part * grain; tile < std::min(tiles, (part + 1) * grain); ++tile) {
      step(tile, &scratch[lane * reals]);
    }
  });
}

// Transposes a square of complex entries from the packs at `from(i)` to those at `to(i)`.
template <typename T, typename From, typename To>
[[gnu::always_inline]] inline void TransposeSquare(const From& from, const To& to) {
  Pack<T> square[kPackPairs<T>];
#pragma GCC unroll 8
  for (Index i = 0; i < kPackPairs<T>; ++i) square[i] = from(i);
  TransposePacks<T, 2>(square);
#pragma GCC unroll 8
  for (Index i = 0; i < kPackPairs<T>; ++i) to(i, square[i]);
}

// Frequency j of an arc joins its slot. The first time round the circle, the slot holds nothing
// yet.
template <typename T>
[[gnu::always_inline]] inline void Deposit(Pack<T> pack, Index j, Index length, T* slot) {
  Store(j < length ? pack : pack + Load(slot), slot);
}

}  // namespace

template <typename T>
RowFft<T>::RowFft(Index length, Arc frequencies, Index rows)
    : length_(length), frequencies_(frequencies), pitch_(PaddedPitch<T>(2 * length)) {
  if (PacksRows<T>(length, rows)) {
    slots_ = Slots(pack_fft_.emplace(length), length, frequencies);
  } else {
    line_fft_.emplace(length);
  }
}

template <typename T>
double RowFft<T>::Bytes(Index length, Index rows) {
  // Two copies of a tile, and less than three lines of tables.
  const Index lines = 2 * (PacksRows<T>(length, rows) ? kPackPairs<T> : 1) + 3;
  return static_cast<double>(PaddedPitch<T>(2 * length)) * lines * sizeof(T);
}

// A tile has a row for each lane. The last one repeats its last row to fill them.
template <typename T>
template <typename Step>
void RowFft<T>::ForTiles(Index rows, Workspace& workspace, const Step& step) const {
  constexpr Index kRows = kPackPairs<T>;
  ShareTiles<T>(DivideRoundingUp(rows, kRows), length_, 2 * kRows * pitch_, workspace,
                [&](Index tile, T* scratch) {
                  step(tile * kRows, std::min(kRows, rows - tile * kRows), Rows<T>{scratch, pitch_},
                       scratch + kRows * pitch_);
                });
}

template <typename T>
template <typename Step>
void RowFft<T>::ForLines(Index rows, Workspace& workspace, const Step& step) const {
  if (length_ <= kLongestPlan) {
    ShareTiles<T>(rows, length_, 2 * pitch_, workspace, [&](Index row, T* scratch) {
      Workspace unused;
      step(row, scratch, scratch + pitch_, unused);
    });
    return;
  }
  // A long transform shares out its own work.
  const auto scratch = workspace.Borrow<T>(2 * pitch_);
  for (Index row = 0; row < rows; ++row) step(row, scratch.data(), &scratch[pitch_], workspace);
}

template <typename T>
void RowFft<T>::Forward(Index rows, LineFunction make, T* spectra, Workspace& workspace) const {
  const Rows<T> out = {spectra, 2 * frequencies_.count};
  if (line_fft_) {
    ForLines(rows, workspace, [&](Index row, T* line, T* spectrum, Workspace& own) {
      make(row, line);
      line_fft_->Run(Direction::kForward, line, spectrum, own);
      ForStretches(frequencies_, length_, [&](Index done, Index position, Index count) {
        std::copy_n(spectrum + 2 * position, 2 * count, out[row] + 2 * done);
      });
    });
    return;
  }
  ForTiles(rows, workspace, [&, out](Index first, Index count, Rows<T> lines, T* packs) {
    const Index length = length_;
    const Index* slots = slots_.data();
    for (Index r = 0; r < count; ++r) make(first + r, lines[r]);
    for (Index j = 0; j < length; j += kPackPairs<T>) {
      TransposeSquare<T>([=](Index r) { return Load(lines[std::min(r, count - 1)] + 2 * j); },
                         [=](Index i, Pack<T> v) { Store(v, packs + (j + i) * kPackReals<T>); });
    }
    pack_fft_->Forward(packs);
    const Rows<T> tile = {out[first], out.pitch};
    for (Index j = 0; 2 * j < tile.pitch; j += kPackPairs<T>) {
      TransposeSquare<T>(
          [=](Index i) { return Load(packs + slots[j + i]); },
          [=](Index r, Pack<T> v) { Store(v, tile[std::min(r, count - 1)] + 2 * j); });
    }
  });
}

template <typename T>
void RowFft<T>::Backward(Index rows, const T* spectra, LineFunction take,
                         Workspace& workspace) const {
  const Rows<const T> in = {spectra, 2 * frequencies_.count};
  if (line_fft_) {
    ForLines(rows, workspace, [&](Index row, T* line, T* spectrum, Workspace& own) {
      std::fill_n(spectrum, 2 * length_, T{0});
      ForStretches(frequencies_, length_, [&](Index done, Index position, Index count) {
        for (Index i = 0; i < 2 * count; ++i) spectrum[2 * position + i] += in[row][2 * done + i];
      });
      line_fft_->Run(Direction::kBackward, spectrum, line, own);
      take(row, line);
    });
    return;
  }
  ForTiles(rows, workspace, [&, in](Index first, Index count, Rows<T> lines, T* packs) {
    const Index length = length_;
    const Index* slots = slots_.data();
    if (frequencies_.count < length) std::fill_n(packs, length * kPackReals<T>, T{0});
    const Rows<const T> tile = {in[first], in.pitch};
    for (Index j = 0; 2 * j < tile.pitch; j += kPackPairs<T>) {
      TransposeSquare<T>(
          [=](Index r) { return Load(tile[std::min(r, count - 1)] + 2 * j); },
          [=](Index i, Pack<T> v) { Deposit(v, j + i, length, packs + slots[j + i]); });
    }
    pack_fft_->Backward(packs);
    for (Index j = 0; j < length; j += kPackPairs<T>) {
      TransposeSquare<T>([=](Index i) { return Load(packs + (j + i) * kPackReals<T>); },
                         [=](Index r, Pack<T> v) { Store(v, lines[r] + 2 * j); });
    }
    for (Index r = 0; r < count; ++r) take(first + r, lines[r]);
  });
}

template <typename T>
ColumnFft<T>::ColumnFft(Index length, Arc frequencies, Index inner)
    : length_(length), pitch_(2 * inner), fft_(length), slots_(Slots(fft_, length, frequencies)) {}

template <typename T>
double ColumnFft<T>::Bytes(Index length) {
  return static_cast<double>(length) * (kWideVectorBytes + sizeof(Index) + 3 * sizeof(T));
}

// A tile is one pack wide. `step` is given its slice, its offset in a row, and scratch for it.
template <typename T>
template <typename Step>
void ColumnFft<T>::ForTiles(Index outer, Workspace& workspace, const Step& step) const {
  const Index across = pitch_ / kPackReals<T>;
  ShareTiles<T>(
      outer * across, length_, length_ * kPackReals<T>, workspace,
      [&](Index tile, T* packs) { step(tile / across, tile % across * kPackReals<T>, packs); });
}

template <typename T>
void ColumnFft<T>::Read(Arc places, const T* column, T* packs) const {
  const Index pitch = pitch_;
  ForStretches(places, length_, [=](Index done, Index position, Index count) {
    for (Index j = 0; j < count; ++j) {
      __builtin_prefetch(column + std::min(done + j + kPrefetchRows, places.count - 1) * pitch);
      Store(Load(column + (done + j) * pitch), packs + (position + j) * kPackReals<T>);
    }
  });
  const Arc padding = {places.first + places.count, length_ - places.count};
  ForStretches(padding, length_, [=](Index /*done*/, Index position, Index count) {
    std::fill_n(packs + position * kPackReals<T>, count * kPackReals<T>, T{0});
  });
}

template <typename T>
void ColumnFft<T>::Write(const T* packs, Arc places, T* column) const {
  const Index pitch = pitch_;
  ForStretches(places, length_, [=](Index done, Index position, Index count) {
    for (Index j = 0; j < count; ++j) {
      __builtin_prefetch(column + std::min(done + j + kPrefetchRows, places.count - 1) * pitch, 1);
      Store(Load(packs + (position + j) * kPackReals<T>), column + (done + j) * pitch);
    }
  });
}

template <typename T>
void ColumnFft<T>::Forward(Index outer, Arc places, const T* signal, T* spectra,
                           Workspace& workspace) const {
  ForTiles(outer, workspace, [&](Index slice, Index offset, T* packs) {
    const Index count = std::ssize(slots_);
    const Index* slots = slots_.data();
    const Rows<T> out = {spectra + slice * count * pitch_ + offset, pitch_};
    Read(places, signal + slice * places.count * pitch_ + offset, packs);
    fft_.Forward(packs);
    for (Index j = 0; j < count; ++j) {
      __builtin_prefetch(out[std::min(j + kPrefetchRows, count - 1)], 1);
      Store(Load(packs + slots[j]), out[j]);
    }
  });
}

template <typename T>
void ColumnFft<T>::Backward(Index outer, const T* spectra, Arc places, T* signal,
                            Workspace& workspace) const {
  ForTiles(outer, workspace, [&](Index slice, Index offset, T* packs) {
    const Index length = length_;
    const Index count = std::ssize(slots_);
    const Index* slots = slots_.data();
    const Rows<const T> in = {spectra + slice * count * pitch_ + offset, pitch_};
    if (count < length) std::fill_n(packs, length * kPackReals<T>, T{0});
    for (Index j = 0; j < count; ++j) {
      __builtin_prefetch(in[std::min(j + kPrefetchRows, count - 1)]);
      Deposit(Load(in[j]), j, length, packs + slots[j]);
    }
    fft_.Backward(packs);
    Write(packs, places, signal + slice * places.count * pitch_ + offset);
  });
}

template <typename T>
void ColumnFft<T>::MakeResponse(Arc places, const T* signal, T* response,
                                Workspace& workspace) const {
  workspace.ForParts(pitch_ / kPackReals<T>, [&](Index tile, int /*lane*/) {
    T* packs = response + tile * length_ * kPackReals<T>;
    Read(places, signal + tile * kPackReals<T>, packs);
    fft_.Forward(packs);
  });
}

template <typename T>
void ColumnFft<T>::Filter(Index outer, Arc from, const T* in, const T* response, Arc to, T* out,
                          Workspace& workspace) const {
  ForTiles(outer, workspace, [&](Index slice, Index offset, T* packs) {
    const Index reals = length_ * kPackReals<T>;
    const T* factors = response + offset * length_;
    Read(from, in + slice * from.count * pitch_ + offset, packs);
    fft_.Forward(packs);
    for (Index i = 0; i < reals; i += kPackReals<T>) {
      Store(TimesPairs<T>(Load(packs + i), Load(factors + i)), packs + i);
    }
    fft_.Backward(packs);
    Write(packs, to, out + slice * to.count * pitch_ + offset);
  });
}

template class RowFft<float>;
template class RowFft<double>;
template class ColumnFft<float>;
template class ColumnFft<double>;

}  // namespace lacuna
