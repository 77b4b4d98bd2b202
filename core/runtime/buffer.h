// Storage for vectors: aligned for vector instructions and FFTW, on huge pages when large.

#ifndef LACUNA_CORE_RUNTIME_BUFFER_H_
#define LACUNA_CORE_RUNTIME_BUFFER_H_

#include <cstddef>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <new>
#include <span>
#include <utility>
#include <vector>

namespace lacuna {

inline constexpr std::size_t kAlignment = 64;
inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

// Throws std::bad_alloc. Release with FreeAligned.
void* AllocateAligned(std::size_t bytes);
void FreeAligned(void* memory) noexcept;

// The first write to a fresh page is slow, so a pass over many can take long. This makes those
// writes beforehand, and can be cancelled. It spoils the contents.
void TouchPages(void* memory, std::size_t bytes);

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
//
// It is a vector whose fills and copies can be cancelled while they take fresh memory.
template <typename T>
class Buffer : public std::vector<T, AlignedAllocator<T>> {
  using Vector = std::vector<T, AlignedAllocator<T>>;

 public:
  Buffer() = default;
  explicit Buffer(std::size_t count) : Vector(count) {}
  Buffer(std::size_t count, T value) { assign(count, value); }
  Buffer(std::initializer_list<T> values) : Vector(values) {}
  template <std::forward_iterator Iterator>
  Buffer(const Iterator& first, const Iterator& last) {
    assign(first, last);
  }
  Buffer(const Buffer& other) : Buffer(other.begin(), other.end()) {}
  Buffer(Buffer&&) noexcept = default;
  ~Buffer() = default;

  Buffer& operator=(const Buffer& other) {
    if (this != &other) assign(other.begin(), other.end());
    return *this;
  }
  Buffer& operator=(Buffer&&) noexcept = default;

  // NOLINTBEGIN(readability-identifier-naming): these stand in for the vector's own.
  void assign(std::size_t count, T value) {
    MakeRoom(count);
    Vector::assign(count, value);
  }
  template <std::forward_iterator Iterator>
  void assign(const Iterator& first, const Iterator& last) {
    MakeRoom(std::distance(first, last));
    Vector::assign(first, last);
  }
  // NOLINTEND(readability-identifier-naming)

 private:
  void MakeRoom(std::size_t count) {
    if (count <= this->capacity() || count * sizeof(T) < kHugePage) return;
    Vector().swap(*this);
    this->reserve(count);
    TouchPages(this->data(), count * sizeof(T));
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
