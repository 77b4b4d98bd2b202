#include "server/transport/intake.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"

namespace lacuna::server {
namespace {

constexpr std::int64_t kReceivedPart = 8;  // Of the budget, beyond which reading slows down.
constexpr std::int64_t kShortMessage = 1 << 16;
constexpr std::int64_t kLongMessage = 2 << 20;  // Pieces of an array are about half of this.
constexpr std::size_t kMostRemembered = 1 << 12;

constexpr std::chrono::milliseconds kLook{1};
constexpr std::chrono::milliseconds kRest{5};  // Between looks while only memory is lacking.
// A connection is quiet when it brings less than this for so long, beyond two round trips.
constexpr std::uint64_t kFlowBytes = 1 << 14;
constexpr std::chrono::milliseconds kFirstSilence{2};
constexpr std::chrono::milliseconds kLaterSilence{150};
constexpr std::chrono::seconds kLongestRead{1};

std::int64_t LongestMessage(const ServerOptions& options) {
  return std::min(options.max_message_bytes, options.max_memory_bytes);
}

}  // namespace

int Intake::WindowBytes(const ServerOptions& options) {
  constexpr std::int64_t kWindows = 2048;  // In the budget.
  return static_cast<int>(
      std::clamp(options.max_memory_bytes / kWindows, kShortMessage, 2 * kLongMessage));
}

// Room for what is let in, for two more messages on their way, and for a full queue's windows.
std::int64_t Intake::QuotaBytes(const ServerOptions& options) {
  return 3 * (options.max_memory_bytes / kReceivedPart) + 2 * options.max_message_bytes +
         16 * kLongMessage;
}

Intake::Intake(Resources& resources)
    : resources_(resources),
      places_(std::max<std::int64_t>(
          1, resources.memory.limit() / kReceivedPart / LongestMessage(resources.options))) {}

// A caller that holds no long message is held back by no single other caller. Nor is a call that
// holds much memory, which others may be waiting for.
Intake::Standing Intake::StandingOf(const Request& request, std::int64_t received,
                                    std::int64_t by_others) const {
  const Account& account = *request.account;
  const std::int64_t room = resources_.memory.limit() / kReceivedPart;
  if (request.is_short || (request.is_first && modest_callers_.contains(account.caller())))
    return Standing::kShort;
  const bool reads_nothing = std::ranges::count(reads_, account.caller(), &Read::caller) == 0;
  if (reads_nothing && by_others <= room &&
      account.held_by_caller()[Use::kReceived] <= kShortMessage)
    return Standing::kFavoured;
  return received <= room || account.held()[Use::kWork] >= kShortMessage ? Standing::kOrdinary
                                                                         : Standing::kHeldBack;
}

// Short and favoured reads go first, and have one more place.
Intake::Starts Intake::TakeReady() {
  Starts starts;
  if (waiting_.empty() || reads_.size() > places_) return starts;
  const MemoryBudget& memory = resources_.memory;
  const std::int64_t received = memory.held()[Use::kReceived];
  const std::int64_t by_others =
      received - (received > memory.limit() / kReceivedPart ? memory.MostReceivedByACaller() : 0);
  for (const Standing standing : {Standing::kShort, Standing::kFavoured, Standing::kOrdinary}) {
    const std::size_t places = places_ + (standing == Standing::kOrdinary ? 0 : 1);
    for (auto next = waiting_.begin(); next != waiting_.end() && reads_.size() < places;) {
      const auto request = next++;
      if (StandingOf(*request, received, by_others) != standing) continue;
      reads_.push_back({request->account, request->account->caller(), std::move(request->peer),
                        request->is_first, standing != Standing::kShort, Clock::now()});
      starts.push_back(std::move(request->start));
      waiting_.erase(request);
    }
  }
  return starts;
}

void Intake::StartReady() {
  std::unique_lock lock(mutex_);
  const Starts starts = TakeReady();
  if (!waiting_.empty()) blocked_.notify_one();
  lock.unlock();
  for (const auto& start : starts) start();
}

absl::Status Intake::Ask(Request request) {
  {
    const std::scoped_lock lock(mutex_);
    const MemoryBudget& memory = resources_.memory;
    const int depth = resources_.options.queue_depth;
    const auto is_own = [&](const Request& other) {
      return other.is_first && other.account->caller() == request.account->caller();
    };
    if (request.is_first && std::ssize(waiting_) > depth &&
        memory.held()[Use::kReceived] > memory.limit() / kReceivedPart &&
        2 * std::ranges::count_if(waiting_, is_own) > depth) {
      return absl::UnavailableError(absl::StrCat(
          "the server is busy: its queue of ", depth,
          " calls (--queue-depth) is waiting for memory (--max-memory); try again later"));
    }
    waiting_.push_back(std::move(request));
  }
  StartReady();
  return absl::OkStatus();
}

absl::Status Intake::Arrive(const Account& account, std::int64_t bytes) {
  bool has_room = bytes <= kLongMessage;
  {
    const std::scoped_lock lock(mutex_);
    if (modest_callers_.size() >= kMostRemembered) modest_callers_.clear();
    if (bytes > kLongMessage) modest_callers_.erase(account.caller());
    const auto read = std::ranges::find(reads_, &account, &Read::account);
    if (read != reads_.end() && read->is_first && bytes <= kShortMessage)
      modest_callers_.insert(account.caller());
    if (read != reads_.end()) {
      has_room = has_room || read->has_room;
      reads_.erase(read);
    }
  }
  StartReady();
  const MemoryBudget& memory = resources_.memory;
  if (has_room || memory.held()[Use::kReceived] - bytes <= memory.limit() / 2)
    return absl::OkStatus();
  return absl::UnavailableError(
      "the server is busy: requests fill its memory (--max-memory); try again later");
}

void Intake::Leave(const Account& account) {
  std::list<Request> left;  // Outlives the lock: it may own the call.
  {
    const std::scoped_lock lock(mutex_);
    const auto request = std::ranges::find(waiting_, &account, &Request::account);
    if (request != waiting_.end()) left.splice(left.end(), waiting_, request);
    if (std::erase_if(reads_, [&](const Read& read) { return read.account == &account; }) == 0)
      return;
  }
  StartReady();
}

// What flow control let through before the read counts too: it shows that a long message has begun.
bool Intake::IsQuiet(const Read& read) {
  const Clock::time_point now = Clock::now();
  const SocketTraffic::Figures figures = traffic_.Of(read.peer).value_or(SocketTraffic::Figures());
  if (flows_.size() >= kMostRemembered) flows_.clear();
  Flow& flow = flows_[read.peer];
  // The difference is also large when a new connection has an old one's port.
  if (figures.received_bytes - flow.received_bytes >= kFlowBytes)
    flow = {.received_bytes = figures.received_bytes, .seen = now};
  return now > read.start + kLongestRead ||
         now - 2 * figures.round_trip >
             std::max(read.start + kFirstSilence, flow.seen + kLaterSilence);
}

void Intake::Watch(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (blocked_.wait(lock, stop, [this] { return !waiting_.empty(); }) &&
         !stop.stop_requested()) {
    const bool lacks_places = reads_.size() >= places_;
    if (lacks_places) std::erase_if(reads_, [this](const Read& read) { return IsQuiet(read); });
    lock.unlock();
    StartReady();
    std::this_thread::sleep_for(lacks_places ? kLook : kRest);
    lock.lock();
  }
}

}  // namespace lacuna::server
