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

// An array that travels apart from its request.
struct Parcel {
  std::size_t position = 0;  // Among the request's arrays.
  SharedBytes bytes;
  std::string digest;  // If it is a stored array, which the server may hold already.
};
using Parcels = std::vector<Parcel>;

// Takes the large arrays out of `request`, and lists them with the stored ones that it names.
Parcels Pack(Connection& connection, google::protobuf::Message& request);

// Puts a copy of each attachment back into the array that names it.
void Unpack(const Attachments& attachments, google::protobuf::Message& request);

using Attempt = absl::FunctionRef<absl::Status(Replica&, const Attachments&)>;

// Makes a call with a packed `request`. Its parcels are uploaded, and uploaded again if the server
// has lost any. If that does not help (a balancer may send each call elsewhere) or they do not fit
// its cache, `attempt` is given them to send in-band.
absl::Status DeliverTo(Replica& replica, google::protobuf::Message& request, const Parcels& parcels,
                       const CallOptions& options, Attempt attempt);

// Packs `request`, and delivers it to a replica that is available.
absl::Status Deliver(Connection& connection, google::protobuf::Message& request,
                     const CallOptions& options, Attempt attempt);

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
