// Storage for vectors: aligned for vector instructions and FFTW, on huge pages when large.

#ifndef LACUNA_CORE_RUNTIME_BUFFER_H_
#define LACUNA_CORE_RUNTIME_BUFFER_H_

#include <algorithm>
#include <cstddef>
#include <memory>
#include <new>
#include <span>
#include <utility>
#include <vector>

#include "core/runtime/cancellation.h"

namespace lacuna {

inline constexpr std::size_t kAlignment = 64;
inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

// Throws std::bad_alloc. Release with FreeAligned.
void* AllocateAligned(std::size_t bytes);
void FreeAligned(void* memory) noexcept;

// NOLINTBEGIN(readability-identifier-naming): the standard names an allocator's members.
template <typename T>
struct AlignedAllocator {
  using value_type = T;

  AlignedAllocator() = default;
  template <typename U>
  explicit AlignedAllocator(const AlignedAllocator<U>& /*other*/) {}

  T* allocate(std::size_t count) { return static_cast<T*>(AllocateAligned(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t /*count*/) noexcept { FreeAligned(memory); }

  // Default-initialises, so that sizing a buffer does not cost a pass over it.
  template <typename U>
  void construct(U* place) {
    ::new (static_cast<void*>(place)) U;
  }

  friend bool operator==(const AlignedAllocator&, const AlignedAllocator&) = default;
};
// NOLINTEND(readability-identifier-naming)

// `Buffer<double>(n)` is uninitialised; `Buffer<double>(n, 0.0)` is zero.
template <typename T>
class Buffer : public std::vector<T, AlignedAllocator<T>> {
  using Vector = std::vector<T, AlignedAllocator<T>>;

 public:
  using Vector::assign;
  using Vector::Vector;

  Buffer(std::size_t count, const T& value) { assign(count, value); }

  // The first touch of fresh memory is slow, so a long fill can be cancelled.
  // NOLINTNEXTLINE(readability-identifier-naming): it stands in for the vector's own.
  void assign(std::size_t count, const T& value) {
    constexpr std::size_t kStretch = kHugePage / sizeof(T);
    this->clear();
    this->resize(count);
    for (std::size_t done = 0; done < count; done += kStretch) {
      if (done > 0) Cancellation::Check();
      std::fill_n(this->data() + done, std::min(kStretch, count - done), value);
    }
  }
};

// Read-only values that several owners can hold without copying, such as an uploaded matrix.
template <typename T>
struct Shared {
  std::span<const T> values;
  std::shared_ptr<const void> owner;  // Keeps `values` alive.

  static Shared Adopt(Buffer<T> buffer) {
    auto held = std::make_shared<const Buffer<T>>(std::move(buffer));
    return {.values = *held, .owner = held};
  }
};

using SharedValues = Shared<double>;

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_BUFFER_H_
