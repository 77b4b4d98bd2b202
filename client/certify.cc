// The client's Certify and Plan.

#include <string>
#include <utility>

#include "client/connection.h"
#include "client/transfer.h"
#include "lacuna/client.h"

namespace lacuna::client {
namespace {

// These calls have one request message, so arrays that could not be uploaded travel inside it.
template <typename Request>
void Attach(const Attachments& attachments, Request& request) {
  request.clear_chunks();
  for (const Attachment& attachment : attachments) {
    v1::Chunk& chunk = *request.add_chunks();
    chunk.set_attachment(attachment.number);
    chunk.set_total_bytes(std::ssize(*attachment.bytes));
    chunk.set_data(*attachment.bytes);
  }
}

}  // namespace

absl::StatusOr<v1::CertificateReport> Client::Certify(v1::CertifyRequest request,
                                                      const CallOptions& options,
                                                      const CertificateObserver& observer) const {
  absl::StatusOr<v1::CertificateReport> answer =
      absl::InternalError("the server ended the call with no answer");
  absl::Status status =
      Deliver(*connection_, request, options, [&](Replica& replica, const Attachments& attached) {
        Attach(attached, request);
        CallContext context(options);
        const auto reader = replica.stub.Certify(&context, request);
        std::string pieces;
        for (v1::CertifyResponse event; reader->Read(&event);) {
          if (event.has_progress() && observer) observer(event.progress());
          if (event.has_chunk()) pieces += event.chunk().data();
          if (event.has_answer() &&
              (pieces.empty() || event.mutable_answer()->ParseFromString(pieces))) {
            answer = std::move(*event.mutable_answer());
          }
        }
        return FromGrpc(reader->Finish());
      });
  if (!status.ok()) return status;
  return answer;
}

absl::StatusOr<v1::PlanResponse> Client::Plan(v1::PlanRequest request,
                                              const CallOptions& options) const {
  v1::PlanResponse answer;
  absl::Status status =
      Deliver(*connection_, request, options, [&](Replica& replica, const Attachments& attached) {
        Attach(attached, request);
        CallContext context(options);
        return FromGrpc(replica.stub.Plan(&context, request, &answer));
      });
  if (!status.ok()) return status;
  return answer;
}

}  // namespace lacuna::client
