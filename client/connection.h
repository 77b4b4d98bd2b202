// What the copies of a Client share: the replicas, and what has been uploaded to them.

#ifndef LACUNA_CLIENT_CONNECTION_H_
#define LACUNA_CLIENT_CONNECTION_H_

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <atomic>
#include <cstddef>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <unordered_map>
#include <vector>

#include "absl/functional/function_ref.h"
#include "lacuna/client.h"
#include "lacuna/v1/service.grpc.pb.h"

namespace lacuna::client {

inline constexpr std::size_t kChunkBytes = 1 << 20;

using SharedBytes = std::shared_ptr<const std::string>;

// A call that a proxy, or a dying or overfull server, cuts off becomes UNAVAILABLE, like one that
// never began.
absl::Status FromGrpc(const grpc::Status& status, const CallOptions& options);

inline absl::Status NoAnswer() {
  return absl::InternalError("the server ended the call with no answer");
}

// Waits longer the more failures there have been. Fails if the call is stopped or out of time.
absl::Status BackOff(int failures, const CallOptions& options);

// The context of one call, obeying the caller's options.
class CallContext : public grpc::ClientContext {
 public:
  explicit CallContext(const CallOptions& options);

 private:
  std::stop_callback<std::function<void()>> on_stop_;
};

struct Replica {
  explicit Replica(const std::shared_ptr<grpc::Channel>& given) : channel(given), stub(given) {}

  // Returns the digest.
  absl::StatusOr<std::string> Upload(const std::string& bytes, const CallOptions& options);

  std::shared_ptr<grpc::Channel> channel;
  v1::SensingService::Stub stub;
};

class Connection {
 public:
  Connection(const std::vector<std::shared_ptr<grpc::Channel>>& channels, absl::Duration retry_for);

  std::size_t size() const { return replicas_.size(); }
  absl::Duration retry_for() const { return retry_for_; }

  // Any number names a replica. Successive turns go round them all.
  Replica& replica(std::size_t number) { return replicas_[number % size()]; }
  std::size_t NextTurn() { return turn_++; }

  // While `attempt` is UNAVAILABLE, tries the next replica, and backs off after each round.
  absl::Status Retry(const CallOptions& options, absl::FunctionRef<absl::Status(Replica&)> attempt);

  // Recall finds the bytes for as long as the caller holds the result.
  SharedBytes Remember(const std::string& digest, SharedBytes bytes);
  SharedBytes Recall(const std::string& digest);

 private:
  std::deque<Replica> replicas_;
  const absl::Duration retry_for_;
  std::atomic<std::size_t> turn_;
  std::mutex mutex_;
  std::unordered_map<std::string, std::weak_ptr<const std::string>> stored_;
};

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_CONNECTION_H_
