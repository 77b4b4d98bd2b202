#include "core/runtime/workspace.h"

#include <algorithm>
#include <cstddef>

namespace lacuna {

void Workspace::ForParts(Index parts, PartFunction function) {
  if (team_ && parts > 1) {
    team_->Run(parts, function);
    return;
  }
  for (Index part = 0; part < parts; ++part) function(part, 0);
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
