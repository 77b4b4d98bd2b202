#include "server/resources/inflow.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/runtime/status.h"

namespace lacuna::server {
namespace {

constexpr std::int64_t kBookkeepingBytes = 1 << 10;
// A sender means it once it has sent this much, or this part of the whole.
constexpr std::int64_t kEarnestBytes = 4 << 20;
constexpr std::int64_t kEarnestPart = 4;

constexpr std::chrono::duration<double> kPatience{0.5};
constexpr double kLongestRest = 4;  // Times the patience.

}  // namespace

void Inflows::ShrinkSlowOnes() {
  const std::scoped_lock lock(mutex_);
  for (Inflow* inflow : members_) inflow->ShrinkIfSlow();
}

Inflow::Inflow(const char* what, std::int64_t total_bytes, Account& account, Inflows& all)
    : what_(what), total_(total_bytes), account_(account), all_(all) {
  const std::scoped_lock lock(all_.mutex_);
  all_.members_.insert(this);
}

Inflow::~Inflow() {
  const std::scoped_lock lock(all_.mutex_);
  all_.members_.erase(this);
}

absl::Status Inflow::Hold(std::int64_t bytes) {
  if (bytes <= reservation_.bytes()) return absl::OkStatus();
  LACUNA_ASSIGN_OR_RETURN(Reservation more, account_.Reserve(what_, bytes - reservation_.bytes()));
  reservation_.Absorb(std::move(more));
  return absl::OkStatus();
}

absl::Status Inflow::Append(std::int64_t total_bytes, std::string_view piece) {
  if (total_bytes != 0 && total_bytes != total_)
    return Invalid("total_bytes is ", total_bytes, ", but was ", total_, " in the first piece");
  const std::scoped_lock lock(mutex_);
  const std::int64_t filled = filled_ + std::ssize(piece);
  if (filled > total_) return Invalid("total_bytes is ", total_, ", but ", filled, " bytes came");
  if (!blob_ && filled < std::min(kEarnestBytes, total_ / kEarnestPart)) {
    LACUNA_RETURN_IF_ERROR(Hold(kBookkeepingBytes + 2 * filled));  // A string grows by doubling.
    beginning_ += piece;
    filled_ = filled;
    return absl::OkStatus();
  }
  LACUNA_RETURN_IF_ERROR(Hold(kBookkeepingBytes + (blob_ ? filled : total_)));
  if (!blob_) {
    blob_ = std::make_shared<Blob>(total_);
    std::memcpy(blob_->data(), beginning_.data(), beginning_.size());
    std::string().swap(beginning_);
    claimed_ = Clock::now();
  }
  std::memcpy(blob_->data() + filled_, piece.data(), piece.size());
  filled_ = filled;
  last_piece_ = Clock::now();
  return absl::OkStatus();
}

void Inflow::ShrinkIfSlow() {
  const std::unique_lock lock(mutex_, std::try_to_lock);
  if (!lock.owns_lock() || !blob_ || reservation_.bytes() <= kBookkeepingBytes + filled_) return;
  const Clock::time_point now = Clock::now();
  const auto rest =
      1.0 * (now - claimed_) * (total_ - filled_) / std::max<std::int64_t>(filled_, 1);
  if (now - claimed_ < kPatience ||
      (now - last_piece_ < kPatience && rest < kLongestRest * kPatience))
    return;
  // The allocator may have given it pages that were in use before.
  const std::int64_t page = sysconf(_SC_PAGESIZE);
  void* first = blob_->data() + filled_;
  std::size_t size = total_ - filled_;
  if (std::align(page, page, first, size) != nullptr)
    madvise(first, size / page * page, MADV_DONTNEED);
  reservation_.ShrinkTo(kBookkeepingBytes + filled_);
}

absl::StatusOr<std::shared_ptr<const Blob>> Inflow::Finish(Reservation& reservation) {
  const std::scoped_lock lock(mutex_);
  if (filled_ != total_)
    return Invalid("total_bytes is ", total_, ", but only ", filled_, " bytes came");
  reservation = std::move(reservation_);
  return std::exchange(blob_, nullptr);
}

}  // namespace lacuna::server
