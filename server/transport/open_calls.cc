#include "server/transport/open_calls.h"

#include <algorithm>
#include <utility>

namespace lacuna::server {
namespace {

absl::Status ShuttingDown() { return absl::UnavailableError("the server is shutting down"); }

absl::Status TooManyCalls(int limit) {
  return absl::UnavailableError(absl::StrCat("the server is busy: it has ", limit,
                                             " calls open (--max-streams); try again later"));
}

}  // namespace

RawReactor* OpenCalls::Open(const Method& method, grpc::CallbackServerContext& context) {
  const bool is_health = method.kind == Method::Kind::kHealth;
  const bool is_service = method.kind == Method::Kind::kService;
  const absl::StatusOr<std::string> name = is_health ? std::string() : access_.Identify(context);
  const auto reactor = std::make_shared<Reactor>(
      resources_, intake_, Reactor::Origin{method.name, is_service, name.value_or("")}, context,
      [this](Reactor* done) { Close(done); });
  absl::Status refusal = name.status();
  std::shared_ptr<Reactor> displaced;
  {
    const std::scoped_lock lock(mutex_);
    OpenCall& call = calls_[reactor.get()] = {reactor, method.kind, opened_++};
    if (is_service) ++service_calls_;
    if (draining_ && is_service) refusal.Update(ShuttingDown());
    if (refusal.ok()) refusal = FindPlace(call, displaced);
  }
  if (displaced) displaced->Finish(TooManyCalls(resources_.options.max_streams), {});
  if (refusal.ok()) {
    reactor->Start(method.make_handler(*reactor));
  } else {
    reactor->Finish(std::move(refusal), {});
  }
  return reactor.get();
}

absl::Status OpenCalls::FindPlace(OpenCall& call, std::shared_ptr<Reactor>& displaced) {
  constexpr int kLeastHealthPlaces = 256;
  const int most = resources_.options.max_streams;
  Places& places = PlacesFor(call);
  const std::string& caller = call.reactor->memory().caller();
  if (places.taken >= (&places == &places_ ? most : std::max(most, kLeastHealthPlaces))) {
    const auto own = places.by_caller.find(caller);
    const auto& [top, held] = *std::ranges::max_element(
        places.by_caller, {}, [](const auto& each) { return each.second; });
    if (held <= 2 * (1 + (own == places.by_caller.end() ? 0 : own->second)))
      return TooManyCalls(most);
    OpenCall* newest = nullptr;
    for (auto& [key, other] : calls_) {
      if (other.has_place && &PlacesFor(other) == &places && key->memory().caller() == top &&
          (newest == nullptr || other.number > newest->number))
        newest = &other;
    }
    if (newest == nullptr) return TooManyCalls(most);
    displaced = newest->reactor;
    FreePlace(*newest);
  }
  call.has_place = true;
  ++places.taken;
  ++places.by_caller[caller];
  return absl::OkStatus();
}

void OpenCalls::FreePlace(OpenCall& call) {
  if (!std::exchange(call.has_place, false)) return;
  Places& places = PlacesFor(call);
  --places.taken;
  const auto caller = places.by_caller.find(call.reactor->memory().caller());
  if (--caller->second == 0) places.by_caller.erase(caller);
}

void OpenCalls::RefuseNewCalls() {
  const std::scoped_lock lock(mutex_);
  draining_ = true;
}

void OpenCalls::Drain(absl::Time deadline) {
  {
    std::unique_lock lock(mutex_);
    emptied_.wait_until(lock, absl::ToChronoTime(deadline), [this] { return service_calls_ == 0; });
  }
  for (const auto& call : List()) call->Finish(ShuttingDown(), {});
}

int OpenCalls::count() const {
  const std::scoped_lock lock(mutex_);
  return service_calls_;
}

void OpenCalls::Close(Reactor* reactor) {
  // Destroyed under the lock, so that a drained server has no call left that refers to it.
  const std::scoped_lock lock(mutex_);
  const auto call = calls_.find(reactor);
  FreePlace(call->second);
  if (call->second.kind == Method::Kind::kService && --service_calls_ == 0) emptied_.notify_all();
  calls_.erase(call);
}

std::vector<std::shared_ptr<Reactor>> OpenCalls::List() const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<Reactor>> calls;
  calls.reserve(calls_.size());
  for (const auto& [key, call] : calls_) calls.push_back(call.reactor);
  return calls;
}

void OpenCalls::EndStalledCalls(const std::stop_token& stop) {
  const auto period = absl::ToChronoMicroseconds(
      std::clamp(resources_.options.stall_timeout / 4, absl::Milliseconds(10), absl::Seconds(1)));
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any alarm;
  while (!alarm.wait_for(lock, stop, period, [&stop] { return stop.stop_requested(); })) {
    for (const auto& call : List()) call->EndIfStalled();
  }
}

}  // namespace lacuna::server
