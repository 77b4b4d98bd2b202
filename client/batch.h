// The calls that stream many inputs through one set-up.

#ifndef LACUNA_CLIENT_BATCH_H_
#define LACUNA_CLIENT_BATCH_H_

#include <cstddef>

#include "client/connection.h"

namespace lacuna::client {

// Spreads the items over `lanes` calls at a time, each to a replica of its own. What a call leaves
// unanswered goes to another.
absl::Status RunBatch(Connection& connection, std::size_t lanes, v1::MeasureRequest setup,
                      const BatchSource& source, const BatchSink<v1::MeasureResponse>& sink,
                      const CallOptions& options);
absl::Status RunBatch(Connection& connection, std::size_t lanes, v1::RecoverRequest setup,
                      const BatchSource& source, const BatchSink<v1::RecoverResponse>& sink,
                      const CallOptions& options);

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_BATCH_H_
