// The calls that stream many inputs through one set-up.

#ifndef LACUNA_CLIENT_BATCH_H_
#define LACUNA_CLIENT_BATCH_H_

#include "client/connection.h"
#include "client/transfer.h"

namespace lacuna::client {

// Each makes one call. The source is not touched until the server has accepted the set-up, so a
// call that fails with NOT_FOUND can be made again.
absl::Status RunBatch(Connection& connection, const v1::MeasureRequest& setup,
                      const Attachments& attachments, const BatchSource& source,
                      const BatchSink<v1::MeasureResponse>& sink, const CallOptions& options);
absl::Status RunBatch(Connection& connection, const v1::RecoverRequest& setup,
                      const Attachments& attachments, const BatchSource& source,
                      const BatchSink<v1::RecoverResponse>& sink, const CallOptions& options);

}  // namespace lacuna::client

#endif  // LACUNA_CLIENT_BATCH_H_
