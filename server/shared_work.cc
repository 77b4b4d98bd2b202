#include "server/shared_work.h"

#include <utility>

namespace lacuna::server {

const UnitColumns* SharedWork::For(const BuiltModel& built, Index items, MemoryBudget& memory,
                                   Workspace& workspace) {
  // The Gram matrix costs about as much as one solve for each of this many columns.
  constexpr Index kColumnsPerItem = 64;
  const double bytes = UnitColumns::SharedBytes(built.outline);
  if (bytes == 0) return nullptr;
  std::unique_lock lock(mutex_);
  if (built_ != nullptr) return built_ == &built ? columns_.get() : nullptr;
  items_ += items;
  if (items_ * kColumnsPerItem < built.outline.coefficients.reals()) return nullptr;
  built_ = &built;
  lock.unlock();

  absl::StatusOr<Reservation> reservation = memory.Reserve("the Gram matrix", bytes);
  if (!reservation.ok()) return nullptr;
  auto columns = std::make_unique<const UnitColumns>(built.model.dictionary, true, workspace);
  lock.lock();
  reservation_ = *std::move(reservation);
  columns_ = std::move(columns);
  return columns_.get();
}

}  // namespace lacuna::server
