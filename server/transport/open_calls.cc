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

RawReactor* OpenCalls::Open(const char* method, HandlerFactory make_handler,
                            grpc::CallbackServerContext& context) {
  const auto reactor = std::make_shared<Reactor>(resources_, method, context,
                                                 [this](Reactor* done) { Close(done); });
  absl::Status refusal = access_.Check(context);
  {
    const std::scoped_lock lock(mutex_);
    if (draining_) refusal.Update(ShuttingDown());
    if (const int limit = resources_.options.max_streams; std::ssize(calls_) >= limit) {
      refusal.Update(TooManyCalls(limit));
    }
    calls_.emplace(reactor.get(), reactor);
  }
  if (refusal.ok()) {
    reactor->Start(make_handler);
  } else {
    reactor->Finish(std::move(refusal), {});
  }
  return reactor.get();
}

void OpenCalls::Drain(absl::Duration patience) {
  {
    std::unique_lock lock(mutex_);
    draining_ = true;
    emptied_.wait_for(lock, absl::ToChronoMicroseconds(patience),
                      [this] { return calls_.empty(); });
  }
  for (const auto& call : List()) call->Finish(ShuttingDown(), {});
}

int OpenCalls::count() const {
  const std::scoped_lock lock(mutex_);
  return static_cast<int>(calls_.size());
}

void OpenCalls::Close(Reactor* reactor) {
  // Destroyed under the lock, so that a drained server has no call left that refers to it.
  const std::scoped_lock lock(mutex_);
  calls_.erase(reactor);
  if (calls_.empty()) emptied_.notify_all();
}

std::vector<std::shared_ptr<Reactor>> OpenCalls::List() const {
  const std::scoped_lock lock(mutex_);
  std::vector<std::shared_ptr<Reactor>> calls;
  calls.reserve(calls_.size());
  for (const auto& [key, call] : calls_) calls.push_back(call);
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
