// What the copies of a Client share: the stub, and what has been uploaded through it.

#ifndef LACUNA_CLIENT_CONNECTION_H_
#define LACUNA_CLIENT_CONNECTION_H_

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <mutex>
#include <stop_token>
#include <string>
#include <unordered_map>

#include "lacuna/client.h"
#include "lacuna/v1/service.grpc.pb.h"

namespace lacuna::client {

inline constexpr std::size_t kChunkBytes = 1 << 20;

using SharedBytes = std::shared_ptr<const std::string>;

absl::Status FromGrpc(const grpc::Status& status);

// The context of one call, obeying the caller's options.
class CallContext : public grpc::ClientContext {
 public:
  explicit CallContext(const CallOptions& options);

 private:
  std::stop_callback<std::function<void()>> on_stop_;
};

class Connection {
 public:
  explicit Connection(const std::shared_ptr<grpc::Channel>& channel) : stub_(channel) {}

  v1::SensingService::Stub& stub() { return stub_; }

  // Returns the digest.
  absl::StatusOr<std::string> Upload(const std::string& bytes, const CallOptions& options);

  // Recall finds the bytes for as long as the caller holds the result.
  SharedBytes Remember(const std::string& digest, SharedBytes bytes);
  SharedBytes Recall(const std::string& digest);

 private:
  v1::SensingService::Stub stub_;
  std::mutex mutex_;
  std::unordered_map<std::string, std::weak_ptr<const std::string>> stored_;
};

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_CONNECTION_H_
