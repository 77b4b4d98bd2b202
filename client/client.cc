#include "lacuna/client.h"

#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "client/batch.h"
#include "client/connection.h"
#include "client/transfer.h"

namespace lacuna::client {
namespace {

bool IsLoopback(absl::string_view address) {
  for (const char* scheme : {"dns:///", "dns:", "ipv4:", "ipv6:"}) {
    absl::ConsumePrefix(&address, scheme);
  }
  const absl::string_view host = address.substr(0, address.rfind(':'));
  const bool numeric = host.find_first_not_of("0123456789.") == absl::string_view::npos;
  return (numeric && absl::StartsWith(host, "127.")) || absl::EqualsIgnoreCase(host, "localhost") ||
         host == "[::1]" || host == "0.0.0.0" || host == "[::]";
}

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  if (IsLoopback(address)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

absl::Status NoAnswer() { return absl::InternalError("the server ended the call with no answer"); }

// A batch of one, which carries arrays of any size in a single call.
template <typename Answer, typename Setup>
absl::Status RunAlone(Connection& connection, const Setup& setup, const Attachments& attachments,
                      std::optional<v1::Array>& input, absl::StatusOr<Answer>& answer,
                      const CallOptions& options) {
  const BatchSink<Answer> sink = [&answer](std::int64_t, absl::StatusOr<Answer> result) {
    answer = std::move(result);
  };
  const BatchSource source = [&input] { return std::exchange(input, std::nullopt); };
  return RunBatch(connection, setup, attachments, source, sink, options);
}

absl::Status RunRecoverStream(Connection& connection, const v1::RecoverStreamRequest& request,
                              const ProgressOptions& progress,
                              absl::StatusOr<v1::RecoverResponse>& answer,
                              const CallOptions& options) {
  CallContext context(options);
  const auto reader = connection.stub().RecoverStream(&context, request);
  Assembler assembler;
  for (v1::RecoverStreamResponse event; reader->Read(&event);) {
    if (event.has_chunk()) {
      assembler.Add(event.chunk());
      continue;
    }
    assembler.Fill(event);
    if (event.has_progress() && progress.observer) progress.observer(event.progress());
    if (event.has_answer()) answer = std::move(*event.mutable_answer());
  }
  return FromGrpc(reader->Finish());
}

}  // namespace

Client::Client(const std::string& address) : Client(OpenChannel(address)) {}

Client::Client(const std::shared_ptr<grpc::Channel>& channel)
    : connection_(std::make_shared<Connection>(channel)) {}

absl::StatusOr<v1::GetServerInfoResponse> Client::GetServerInfo(const CallOptions& options) const {
  CallContext context(options);
  v1::GetServerInfoResponse info;
  const grpc::Status status = connection_->stub().GetServerInfo(&context, {}, &info);
  if (!status.ok()) return FromGrpc(status);
  return info;
}

absl::StatusOr<StoredArray> Client::Store(v1::Array array, const CallOptions& options) const {
  SharedBytes bytes = TakeBytes(array);
  const absl::StatusOr<std::string> digest = connection_->Upload(*bytes, options);
  if (!digest.ok()) return digest.status();
  array.set_digest(*digest);
  return StoredArray{.reference = std::move(array),
                     .bytes = connection_->Remember(*digest, std::move(bytes))};
}

absl::StatusOr<v1::MeasureResponse> Client::Measure(v1::MeasureRequest request,
                                                    const CallOptions& options) const {
  std::optional<v1::Array> input = std::move(*request.mutable_input());
  request.clear_input();
  absl::StatusOr<v1::MeasureResponse> answer = NoAnswer();
  absl::Status status = Deliver(*connection_, request, options, [&](const Attachments& attached) {
    return RunAlone(*connection_, request, attached, input, answer, options);
  });
  if (!status.ok()) return status;
  return answer;
}

absl::Status Client::MeasureStream(v1::MeasureRequest setup, const BatchSource& source,
                                   const BatchSink<v1::MeasureResponse>& sink,
                                   const CallOptions& options) const {
  return Deliver(*connection_, setup, options, [&](const Attachments& attached) {
    return RunBatch(*connection_, setup, attached, source, sink, options);
  });
}

absl::StatusOr<v1::RecoverResponse> Client::Recover(v1::RecoverRequest request,
                                                    const CallOptions& options,
                                                    const ProgressOptions& progress) const {
  v1::RecoverStreamRequest streamed;
  v1::RecoverRequest& problem = *streamed.mutable_problem();
  problem = std::move(request);
  if (progress.observer) {
    const timespec interval = absl::ToTimespec(progress.interval);
    streamed.mutable_progress_interval()->set_seconds(interval.tv_sec);
    streamed.mutable_progress_interval()->set_nanos(static_cast<std::int32_t>(interval.tv_nsec));
    streamed.set_previews(progress.previews);
  } else {
    streamed.set_omit_progress(true);
  }
  absl::StatusOr<v1::RecoverResponse> answer = NoAnswer();
  absl::Status status = Deliver(*connection_, problem, options, [&](const Attachments& attached) {
    if (attached.empty())
      return RunRecoverStream(*connection_, streamed, progress, answer, options);
    // Only a batch takes arrays in-band, and it reports no progress.
    std::optional<v1::Array> input = std::move(*problem.mutable_measurements());
    problem.clear_measurements();
    return RunAlone(*connection_, problem, attached, input, answer, options);
  });
  if (!status.ok()) return status;
  return answer;
}

absl::Status Client::RecoverBatch(v1::RecoverRequest setup, const BatchSource& source,
                                  const BatchSink<v1::RecoverResponse>& sink,
                                  const CallOptions& options) const {
  return Deliver(*connection_, setup, options, [&](const Attachments& attached) {
    return RunBatch(*connection_, setup, attached, source, sink, options);
  });
}

}  // namespace lacuna::client
