#include "server/resources/memory_budget.h"

#include <algorithm>
#include <cstddef>
#include <tuple>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/runtime/turn.h"

namespace lacuna::server {
namespace {

constexpr std::int64_t kTinyBytes = 1 << 18;
constexpr std::int64_t kTinyOverdrafts = 32;

}  // namespace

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
  ShrinkTo(0);
  account_ = std::move(other.account_);
  use_ = other.use_;
  bytes_ = std::exchange(other.bytes_, 0);
  return *this;
}

void Reservation::ShrinkTo(double bytes) {
  if (bytes_ == 0 || !(bytes < static_cast<double>(bytes_))) return;
  const auto kept = static_cast<std::int64_t>(std::max(bytes, 0.0));
  MemoryBudget& budget = account_->budget_;
  const std::scoped_lock lock(budget.mutex_);
  budget.Add(*account_, use_, kept - std::exchange(bytes_, kept));
  budget.DecideAll();
}

void Reservation::Absorb(Reservation other) {
  other.bytes_ += std::exchange(bytes_, 0);
  *this = std::move(other);
}

Holdings MemoryBudget::held() const {
  const std::scoped_lock lock(mutex_);
  return held_;
}

std::int64_t MemoryBudget::MostReceivedByACaller() const {
  const std::scoped_lock lock(mutex_);
  std::int64_t most = 0;
  for (const auto& [name, caller] : callers_) most = std::max(most, caller.held[Use::kReceived]);
  return most;
}

std::int64_t MemoryBudget::TakePeak() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(peak_, held_.total());
}

void MemoryBudget::Add(Account& account, Use use, std::int64_t bytes) {
  for (Holdings* holdings : {&held_, &account.held_, &account.caller_->second.held})
    (*holdings)[use] += bytes;
  if (use == Use::kWork && -bytes >= brief_bytes_) account.caller_->second.served = opened_++;
  peak_ = std::max(peak_, held_.total());
}

// Otherwise one caller that reads nothing would come to hold everything.
bool MemoryBudget::LeavesAnswersUnread(const Account& account) const {
  return account.caller_->second.held[Use::kUnsent] - account.held_[Use::kUnsent] > limit_ / 4;
}

// Intake lets in many compressed messages, as they are short. Expanded all at once, they would
// leave no memory to work in.
bool MemoryBudget::ExpandsTooSoon(const Waiter& waiter) const {
  if (waiter.use != Use::kReceived || waiter.bytes <= kTinyBytes ||
      waiter.bytes <= 2 * waiter.account.lasting())
    return false;
  std::int64_t received = 0;
  for (const Account* other : accounts_)
    received += other->is_stuck() ? 0 : other->held_[Use::kReceived];
  return received > limit_ / 4;
}

bool MemoryBudget::FitsAtOnce(const Account& account, std::int64_t bytes) const {
  if (LeavesAnswersUnread(account)) return false;
  const std::int64_t tiny = std::min(kTinyBytes, limit_ / kTinyOverdrafts);
  const std::int64_t room = limit_ - held_.total();
  return account.lasting() + bytes <= tiny ? bytes <= room + kTinyOverdrafts * tiny
                                           : waiters_.empty() && bytes <= room;
}

std::int64_t MemoryBudget::HeldByLaterCalls(const Account& account) const {
  std::int64_t bytes = 0;
  for (const Account* other : accounts_) {
    if (other->number_ > account.number_ && !other->is_stuck()) bytes += other->lasting();
  }
  return bytes;
}

void MemoryBudget::Decide(Waiter& waiter, bool granted) {
  if (granted) Add(waiter.account, waiter.use, waiter.bytes);
  --waiter.account.waiting_;
  std::erase(waiters_, &waiter);
  waiter.granted = granted;
  waiter.decided.notify_one();
}

// Returns whether it granted or refused a request.
bool MemoryBudget::DecideOne() {
  std::set<const Account*> stuck;
  for (const Waiter* waiter : waiters_) {
    if (waiter->account.is_stuck()) stuck.insert(&waiter->account);
  }
  std::int64_t freeable = limit_;  // Without any waiting call giving way.
  for (const Account* account : stuck) freeable -= account->lasting();
  std::ranges::sort(waiters_, {}, [](const Waiter* waiter) {
    const Caller& caller = waiter->account.caller_->second;
    return std::tuple(caller.held[Use::kWork], caller.served, waiter->account.number_);
  });

  std::int64_t room = limit_ - held_.total();
  bool has_first = false;
  Waiter* latest = nullptr;
  for (Waiter* waiter : waiters_) {
    const Account& account = waiter->account;
    if (LeavesAnswersUnread(account) || ExpandsTooSoon(*waiter)) continue;
    if (waiter->bytes > freeable) {
      if (account.is_stuck() && (latest == nullptr || account.number_ > latest->account.number_))
        latest = waiter;
    } else if (waiter->bytes <= room) {
      Decide(*waiter, true);
      return true;
    } else if (!std::exchange(has_first, true)) {
      room = std::min(room, freeable - waiter->bytes - HeldByLaterCalls(account));
    }
  }
  if (has_first || latest == nullptr) return false;
  Decide(*latest, false);
  return true;
}

void MemoryBudget::DecideAll() {
  while (!waiters_.empty() && DecideOne()) {
  }
}

Account::Account(MemoryBudget& budget, std::string caller, std::stop_token stop)
    : budget_(budget), stop_(std::move(stop)) {
  const std::scoped_lock lock(budget_.mutex_);
  caller_ = budget_.callers_.try_emplace(std::move(caller)).first;
  number_ = budget_.opened_++;
  if (caller_->second.accounts++ == 0) caller_->second.served = number_;
  budget_.accounts_.insert(this);
}

Account::~Account() {
  const std::scoped_lock lock(budget_.mutex_);
  budget_.accounts_.erase(this);
  if (--caller_->second.accounts == 0) budget_.callers_.erase(caller_);
}

absl::StatusOr<Reservation> Account::Reserve(absl::string_view what, double bytes, Use use) {
  const std::int64_t limit = budget_.limit_;
  if (!(bytes <= static_cast<double>(limit))) return OverLimit(what, bytes, limit, "--max-memory");
  const auto count = static_cast<std::int64_t>(bytes);
  const bool brief = count < budget_.brief_bytes_;
  if (!brief) Turn::ExpectLongWork();

  MemoryBudget::Waiter waiter{.account = *this, .use = use, .bytes = count};
  std::unique_lock lock(budget_.mutex_);
  ++waiting_;
  if (count == 0 || (budget_.FitsAtOnce(*this, count) && !budget_.ExpandsTooSoon(waiter))) {
    budget_.Decide(waiter, true);
  } else {
    budget_.waiters_.push_back(&waiter);
    budget_.DecideAll();
  }
  const bool waits = !waiter.granted;
  const std::int64_t own = lasting();
  lock.unlock();

  Reservation reservation;  // Filled in before anything can throw.
  const auto await = [&] {
    std::unique_lock waiting(budget_.mutex_);
    if (!waiter.decided.wait(waiting, stop_, [&] { return waiter.granted.has_value(); })) {
      budget_.Decide(waiter, false);
      budget_.DecideAll();
    }
    waiting.unlock();
    if (waiter.granted == true) reservation = Reservation(shared_from_this(), use, count);
  };
  waits ? Turn::StandAside(await) : await();
  if (waiter.granted == true) {
    if (!brief) budget_.make_room_(count);
    return reservation;
  }
  if (stop_.stop_requested()) return absl::CancelledError("the call was cancelled");
  if (own + count > limit) return OverLimit(what, 1.0 * own + bytes, limit, "--max-memory");
  return absl::UnavailableError(
      absl::StrCat("the server is busy: ", what, " needs ", BytesText(bytes),
                   " of memory, but calls that also wait for more fill its ", BytesText(limit),
                   " (--max-memory); try again later"));
}

std::optional<Reservation> Account::ReserveIfAmple(double bytes) {
  const std::scoped_lock lock(budget_.mutex_);
  if (!budget_.waiters_.empty() || !(budget_.held_.total() + bytes <= 0.5 * budget_.limit_))
    return std::nullopt;
  const auto count = static_cast<std::int64_t>(bytes);
  budget_.Add(*this, Use::kWork, count);
  return Reservation(shared_from_this(), Use::kWork, count);
}

Reservation Account::Charge(std::int64_t bytes, Use use) {
  const std::scoped_lock lock(budget_.mutex_);
  budget_.Add(*this, use, bytes);
  return {shared_from_this(), use, bytes};
}

void Account::CountJobs(int change) {
  const std::scoped_lock lock(budget_.mutex_);
  jobs_ += change;
  if (is_stuck()) budget_.DecideAll();
}

Holdings Account::held() const {
  const std::scoped_lock lock(budget_.mutex_);
  return held_;
}

Holdings Account::held_by_caller() const {
  const std::scoped_lock lock(budget_.mutex_);
  return caller_->second.held;
}

}  // namespace lacuna::server
