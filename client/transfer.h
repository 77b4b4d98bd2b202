// Moves arrays that are too large for a message, in both directions.

#ifndef LACUNA_CLIENT_TRANSFER_H_
#define LACUNA_CLIENT_TRANSFER_H_

#include <cstdint>
#include <string>
#include <unordered_map>
#include <vector>

#include "absl/functional/function_ref.h"
#include "client/connection.h"

namespace lacuna::client {

// Moves the entries out, as raw bytes.
SharedBytes TakeBytes(v1::Array& array);

struct Attachment {
  std::uint32_t number = 0;
  SharedBytes bytes;
};
using Attachments = std::vector<Attachment>;

// Makes a call with `request`, whose large arrays it first replaces by references. They are
// uploaded, and uploaded again if the server has lost any. If that does not help (a balancer may
// send each call elsewhere) or they do not fit its cache, `attempt` is given them to send in-band.
absl::Status Deliver(Connection& connection, google::protobuf::Message& request,
                     const CallOptions& options,
                     absl::FunctionRef<absl::Status(const Attachments&)> attempt);

// Puts the chunks of a reply back into the arrays that name them.
class Assembler {
 public:
  void Add(const v1::Chunk& chunk);
  void Fill(google::protobuf::Message& message);

 private:
  std::unordered_map<std::uint32_t, std::string> attachments_;
};

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_TRANSFER_H_
