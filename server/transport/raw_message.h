// A message as it was received, and parsing it within the budget.

#ifndef LACUNA_SERVER_TRANSPORT_RAW_MESSAGE_H_
#define LACUNA_SERVER_TRANSPORT_RAW_MESSAGE_H_

#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "google/protobuf/message.h"
#include "server/resources/memory_budget.h"

namespace lacuna::server {

struct RawMessage {
  std::vector<std::string_view> pieces;  // They may be compressed with gzip or deflate.
  std::shared_ptr<const void> owner;     // Keeps them alive.
  Reservation charge;
};

struct ParseLimits {
  std::int64_t bytes = 0;  // Once decompressed.
  bool may_wait = true;    // Otherwise the memory is only counted, so keep `bytes` small.
  Use use = Use::kReceived;
};

// Finds out what the message will take, reserves that, and only then parses it. Keep the result as
// long as the message.
//
// A field from a newer client is refused: it could change the question, and the answer would not
// show that it was ignored.
absl::StatusOr<Reservation> Parse(RawMessage raw, const ParseLimits& limits, Account& account,
                                  google::protobuf::Message& message);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_RAW_MESSAGE_H_
