#include "server/resources/memory_budget.h"

#include <array>
#include <cstddef>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace lacuna::server {

std::string BytesText(double bytes) {
  constexpr std::array kUnits = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  std::size_t unit = 0;
  for (; bytes >= 1024 && unit + 1 < kUnits.size(); ++unit) bytes /= 1024;
  return absl::StrFormat("%.4g %s", bytes, kUnits[unit]);
}

absl::Status OverLimit(absl::string_view what, double bytes, std::int64_t limit,
                       absl::string_view flag) {
  return absl::ResourceExhaustedError(absl::StrCat(what, " needs ", BytesText(bytes),
                                                   " of memory, but the server's limit is ",
                                                   BytesText(limit), " (", flag, ")"));
}

Reservation& Reservation::operator=(Reservation&& other) noexcept {
  Release();
  used_ = std::exchange(other.used_, nullptr);
  bytes_ = other.bytes_;
  return *this;
}

void Reservation::Release() {
  if (used_ != nullptr) *std::exchange(used_, nullptr) -= bytes_;
}

absl::StatusOr<Reservation> MemoryBudget::Reserve(absl::string_view what, double bytes) {
  if (!(bytes <= static_cast<double>(limit_)))
    return OverLimit(what, bytes, limit_, "--max-memory");
  const auto count = static_cast<std::int64_t>(bytes);
  std::int64_t used = used_.load();
  do {
    if (count > limit_ - used) {
      return absl::UnavailableError(absl::StrCat("the server is busy: ", what, " needs ",
                                                 BytesText(bytes), " of memory, but ",
                                                 BytesText(used), " of ", BytesText(limit_),
                                                 " (--max-memory) is in use; try again later"));
    }
  } while (!used_.compare_exchange_weak(used, used + count));
  return Reservation(used_, count);
}

Reservation MemoryBudget::Charge(std::int64_t bytes) {
  used_ += bytes;
  return {used_, bytes};
}

}  // namespace lacuna::server
