// The client's Certify, Plan, Simulate, DrawPattern and Embed.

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

template <typename Request, typename Answer>
using UnaryMethod = grpc::Status (v1::SensingService::Stub::*)(grpc::ClientContext*, const Request&,
                                                               Answer*);

template <typename Request, typename Answer>
absl::StatusOr<Answer> CallUnary(Connection& connection, UnaryMethod<Request, Answer> method,
                                 Request request, const CallOptions& options) {
  Answer answer;
  absl::Status status =
      Deliver(connection, request, options, [&](Replica& replica, const Attachments& attached) {
        Attach(attached, request);
        CallContext context(options);
        return FromGrpc((replica.stub.*method)(&context, request, &answer), options);
      });
  if (!status.ok()) return status;
  return answer;
}

}  // namespace

absl::StatusOr<v1::CertificateReport> Client::Certify(v1::CertifyRequest request,
                                                      const CallOptions& options,
                                                      const CertificateObserver& observer) const {
  absl::StatusOr<v1::CertificateReport> answer = NoAnswer();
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
        return FromGrpc(reader->Finish(), options);
      });
  if (!status.ok()) return status;
  return answer;
}

absl::StatusOr<v1::PlanResponse> Client::Plan(v1::PlanRequest request,
                                              const CallOptions& options) const {
  return CallUnary(*connection_, &v1::SensingService::Stub::Plan, std::move(request), options);
}

absl::StatusOr<v1::SimulationReport> Client::Simulate(v1::SimulateRequest request,
                                                      const CallOptions& options,
                                                      const SimulationObserver& observer) const {
  absl::StatusOr<v1::SimulationReport> answer = NoAnswer();
  absl::Status status =
      Deliver(*connection_, request, options, [&](Replica& replica, const Attachments& attached) {
        Attach(attached, *request.mutable_plan());
        CallContext context(options);
        const auto reader = replica.stub.Simulate(&context, request);
        for (v1::SimulateResponse event; reader->Read(&event);) {
          if (event.has_progress() && observer) observer(event.progress());
          if (event.has_answer()) answer = std::move(*event.mutable_answer());
        }
        return FromGrpc(reader->Finish(), options);
      });
  if (!status.ok()) return status;
  return answer;
}

absl::StatusOr<v1::Pattern> Client::DrawPattern(const v1::DrawPatternRequest& request,
                                                const CallOptions& options) const {
  absl::StatusOr<v1::Pattern> answer = NoAnswer();
  absl::Status status = connection_->Retry(options, [&](Replica& replica) {
    CallContext context(options);
    const auto reader = replica.stub.DrawPattern(&context, request);
    Assembler assembler;
    for (v1::DrawPatternResponse event; reader->Read(&event);) {
      if (event.has_chunk()) assembler.Add(event.chunk());
      if (!event.has_answer()) continue;
      answer = std::move(*event.mutable_answer());
      assembler.Fill(*answer);
    }
    return FromGrpc(reader->Finish(), options);
  });
  if (!status.ok()) return status;
  return answer;
}

absl::StatusOr<v1::EmbedResponse> Client::Embed(v1::EmbedRequest request,
                                                const CallOptions& options) const {
  return CallUnary(*connection_, &v1::SensingService::Stub::Embed, std::move(request), options);
}

}  // namespace lacuna::client
