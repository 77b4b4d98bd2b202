#include "core/runtime/workspace.h"

#include <algorithm>
#include <cstddef>
#include <memory>

#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

constexpr std::size_t kLargeBytes = std::size_t{1} << 25;

}  // namespace

void Workspace::ForParts(Index parts, PartFunction function) {
  if (team_ && parts > 1) {
    team_->Run(parts, function);
    return;
  }
  for (Index part = 0; part < parts; ++part) {
    if (part > 0) Cancellation::Check();
    function(part, 0);
  }
}

void Workspace::ForPartsAlone(Index parts,
                              absl::FunctionRef<void(Index part, Workspace& own)> function) {
  while (std::ssize(lane_workspaces_) < lanes())
    lane_workspaces_.push_back(std::make_unique<Workspace>());
  ForParts(parts, [&](Index part, int lane) { function(part, *lane_workspaces_[lane]); });
}

void Workspace::ForRanges(Index count, Index grain,
                          absl::FunctionRef<void(Index begin, Index end)> function) {
  ForParts((count + grain - 1) / grain, [&](Index part, int /*lane*/) {
    function(part * grain, std::min(count, (part + 1) * grain));
  });
}

void Workspace::Touch(void* memory, std::size_t bytes) {
  if (bytes < kLargeBytes) return;
  ForRanges(static_cast<Index>(bytes), kHugePage, [memory](Index begin, Index end) {
    TouchPages(static_cast<char*>(memory) + begin, end - begin);
  });
}

void* Workspace::Push(std::size_t bytes) {
  if (depth_ == stack_.size()) stack_.emplace_back();
  // One large array, such as a transform's grid, is borrowed at many depths. Keeping a block of its
  // size at each would multiply the memory, so large blocks go to whichever depth needs them.
  if (std::max(bytes, stack_[depth_].size()) >= kLargeBytes) {
    const auto suits = [bytes](const Buffer<std::byte>& each) {
      return each.size() >= bytes && each.size() <= std::max(2 * bytes, kLargeBytes);
    };
    std::size_t found = depth_;
    while (found < stack_.size() && !suits(stack_[found])) ++found;
    // A block that is too small is outgrown, and is freed below. One that is too large is set
    // aside.
    if (found == stack_.size() && stack_[depth_].size() > bytes) stack_.emplace_back();
    if (found < stack_.size()) std::swap(stack_[depth_], stack_[found]);
  }
  Buffer<std::byte>& block = stack_[depth_];
  if (block.size() < bytes) {
    block = Buffer<std::byte>();  // Frees first, so that the two never coexist.
    block.resize(bytes);
    Touch(block.data(), bytes);
  }
  ++depth_;
  return block.data();
}

}  // namespace lacuna
