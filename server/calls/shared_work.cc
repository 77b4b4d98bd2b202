#include "server/calls/shared_work.h"

#include <cstdint>
#include <string>
#include <utility>

namespace lacuna::server {

const UnitColumns* SharedWork::For(const BuiltModel& built, Index items, Call& call,
                                   Workspace& workspace) {
  // The Gram matrix costs about as much as one solve for each of this many columns.
  constexpr Index kColumnsPerItem = 64;
  const double bytes = UnitColumns::SharedBytes(built.model.outline);
  if (bytes == 0) return nullptr;
  std::unique_lock lock(mutex_);
  if (built_ != nullptr)
    return built_ == &built && shared_ ? shared_->shared_columns.get() : nullptr;
  items_ += items;
  if (items_ * kColumnsPerItem < built.model.outline.coefficients.reals()) return nullptr;
  built_ = &built;
  LruCache<BuiltModel>& cache = call.resources().models;
  const std::string key = built.key.empty() ? "" : built.key + ":shared";
  if (!key.empty()) shared_ = cache.Find(key);
  if (shared_) return shared_->shared_columns.get();
  lock.unlock();

  std::optional<Reservation> reservation = call.memory().ReserveIfAmple(bytes);
  if (!reservation) return nullptr;
  auto columns = std::make_shared<const UnitColumns>(built.model.dictionary, true, workspace);
  auto shared = std::make_shared<const BuiltModel>(BuiltModel{{}, key, std::move(columns)});
  // The entry keeps the operator and its matrix alive too, and those are smaller.
  const bool cached =
      !key.empty() && cache.Insert(key, shared, static_cast<std::int64_t>(2 * bytes));
  lock.lock();
  if (!cached) reservation_ = *std::move(reservation);
  shared_ = std::move(shared);
  return shared_->shared_columns.get();
}

}  // namespace lacuna::server
