#include "core/runtime/workspace.h"

#include <algorithm>
#include <cstddef>
#include <exception>
#include <memory>
#include <mutex>

namespace lacuna {

void Workspace::ForParts(Index parts, PartFunction function) {
  if (team_ && parts > 1) {
    team_->Run(parts, function);
    return;
  }
  for (Index part = 0; part < parts; ++part) function(part, 0);
}

void Workspace::ForPartsAlone(Index parts,
                              absl::FunctionRef<void(Index part, Workspace& own)> function) {
  while (std::ssize(lane_workspaces_) < lanes())
    lane_workspaces_.push_back(std::make_unique<Workspace>());
  // Borrowing may throw, and an exception must not leave a part while others are running.
  std::mutex mutex;
  std::exception_ptr failure;
  ForParts(parts, [&](Index part, int lane) {
    try {
      function(part, *lane_workspaces_[lane]);
    } catch (...) {
      const std::scoped_lock lock(mutex);
      failure = std::current_exception();
    }
  });
  if (failure) std::rethrow_exception(failure);
}

void Workspace::ForRanges(Index count, Index grain,
                          absl::FunctionRef<void(Index begin, Index end)> function) {
  ForParts((count + grain - 1) / grain, [&](Index part, int /*lane*/) {
    function(part * grain, std::min(count, (part + 1) * grain));
  });
}

void* Workspace::Push(std::size_t bytes) {
  if (depth_ == stack_.size()) stack_.emplace_back();
  Buffer<std::byte>& block = stack_[depth_];
  if (block.size() < bytes) {
    block = Buffer<std::byte>();  // Frees first, so that the two never coexist.
    block.resize(bytes);
  }
  ++depth_;
  return block.data();
}

}  // namespace lacuna
