// What one computation runs with: its share of the cores, and reusable scratch memory.

#ifndef LACUNA_CORE_RUNTIME_WORKSPACE_H_
#define LACUNA_CORE_RUNTIME_WORKSPACE_H_

#include <cstddef>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/runtime/buffer.h"
#include "core/runtime/core_pool.h"
#include "core/runtime/space.h"

namespace lacuna {

// Operators are immutable and shared between threads; everything that changes lives here. A
// workspace belongs to one thread. Parts of a parallel loop must not use it: borrow their scratch
// beforehand, one slice per lane, or give each lane a serial workspace of its own.
class Workspace {
 public:
  template <typename T>
  class Scratch;

  // Runs everything on the calling thread.
  Workspace() = default;
  // Occupies one core of `pool` while it lives, and spreads loops over the idle ones.
  explicit Workspace(CorePool& pool) : team_(std::in_place, pool) {}

  // One more than the largest lane that a part can be given.
  int lanes() const { return team_ ? team_->lanes() : 1; }

  // Runs `function(part, lane)` for each part in [0, parts). Cut work into parts by its size, never
  // by `lanes()`, and results will not depend on how many cores happened to be idle.
  void ForParts(Index parts, PartFunction function);

  // The same, for parts that need a workspace: each is given a serial one, which keeps its scratch
  // from one loop to the next.
  void ForPartsAlone(Index parts, absl::FunctionRef<void(Index part, Workspace& own)> function);

  // Covers [0, count) with ranges of `grain` items (the last may be shorter).
  void ForRanges(Index count, Index grain,
                 absl::FunctionRef<void(Index begin, Index end)> function);

  // TouchPages on all cores, if the block is large. A strided pass would meet every page at once.
  void Touch(void* memory, std::size_t bytes);

  // Aligned, uninitialised memory until the result goes out of scope. Borrowing follows a stack, so
  // a loop that repeats its borrowing allocates only the first time round.
  template <typename T>
  Scratch<T> Borrow(Index count) {
    return Scratch<T>(*this, count);
  }

 private:
  void* Push(std::size_t bytes);
  void Pop() { --depth_; }

  std::optional<CorePool::Team> team_;
  std::vector<Buffer<std::byte>> stack_;
  std::size_t depth_ = 0;
  std::vector<std::unique_ptr<Workspace>> lane_workspaces_;
};

template <typename T>
class Workspace::Scratch : public std::span<T> {
 public:
  Scratch(Workspace& workspace, Index count)
      : std::span<T>(static_cast<T*>(workspace.Push(count * sizeof(T))), count),
        workspace_(workspace) {}
  ~Scratch() { workspace_.Pop(); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

 private:
  Workspace& workspace_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RUNTIME_WORKSPACE_H_
