#include "lacuna/client.h"

#include <google/protobuf/empty.pb.h>
#include <google/protobuf/wrappers.pb.h>
#include <grpcpp/generic/generic_stub.h>

#include <algorithm>
#include <future>
#include <utility>

#include "absl/strings/ascii.h"
#include "client/batch.h"
#include "client/channel.h"
#include "client/connection.h"
#include "client/transfer.h"

namespace lacuna::client {
namespace {

// Puts the vectors back into a verdict that was too long for a message.
absl::StatusOr<v1::RecoverResponse> WithWholeVerdict(absl::StatusOr<v1::RecoverResponse> answer,
                                                     bool certify) {
  if (!answer.ok() || !certify) return answer;
  if (!answer->has_solution())
    return absl::UnimplementedError("this server is too old to certify a recovery");
  v1::SolutionReport& verdict = *answer->mutable_solution();
  if (verdict.has_whole_report() &&
      !verdict.ParseFromString(*TakeBytes(*verdict.mutable_whole_report())))
    return absl::InternalError("the server's verdict cannot be parsed");
  return answer;
}

// A batch of one, which can carry arrays of any size in a single call.
template <typename Answer, typename Setup>
absl::StatusOr<Answer> RunAlone(Connection& connection, Setup setup, std::optional<v1::Array> input,
                                const CallOptions& options) {
  absl::StatusOr<Answer> answer = NoAnswer();
  const BatchSink<Answer> sink = [&answer](std::int64_t, absl::StatusOr<Answer> result) {
    answer = std::move(result);
  };
  const BatchSource source = [&input] { return std::exchange(input, std::nullopt); };
  absl::Status status = RunBatch(connection, 1, std::move(setup), source, sink, options);
  if (!status.ok()) return status;
  return answer;
}

absl::Status RunRecoverStream(Replica& replica, const v1::RecoverStreamRequest& request,
                              const ProgressOptions& progress, int& earlier_answers,
                              absl::StatusOr<v1::RecoverResponse>& answer,
                              const CallOptions& options) {
  int repeats = earlier_answers;  // A path that is tried again starts from its first penalty.
  CallContext context(options);
  const auto reader = replica.stub.RecoverStream(&context, request);
  Assembler assembler;
  for (v1::RecoverStreamResponse event; reader->Read(&event);) {
    if (event.has_chunk()) {
      assembler.Add(event.chunk());
      continue;
    }
    assembler.Fill(event);
    if (event.has_progress() && progress.observer) progress.observer(event.progress());
    if (event.has_uncertified() && progress.uncertified) progress.uncertified(event.uncertified());
    for (const v1::RecoverResponse& earlier : event.earlier().answers()) {
      if (repeats-- > 0) continue;
      ++earlier_answers;
      if (progress.earlier_answer) progress.earlier_answer(earlier);
    }
    if (event.has_answer()) answer = std::move(*event.mutable_answer());
  }
  return FromGrpc(reader->Finish(), options);
}

// Debian ships no code for gRPC's health messages, but on the wire they equal these.
absl::Status AskHealth(Replica& replica, const CallOptions& options) {
  using google::protobuf::Empty;
  using google::protobuf::Int32Value;
  constexpr int kServing = 1;
  CallContext context(options);
  const Empty question;
  Int32Value answer;
  const auto ended = std::make_shared<std::promise<grpc::Status>>();
  std::future<grpc::Status> end = ended->get_future();
  grpc::TemplatedGenericStub<Empty, Int32Value>(replica.channel)
      .UnaryCall(&context, "/grpc.health.v1.Health/Check", {}, &question, &answer,
                 [ended](const grpc::Status& status) { ended->set_value(status); });
  if (const grpc::Status status = end.get(); !status.ok()) return FromGrpc(status, options);
  return answer.value() == kServing ? absl::OkStatus()
                                    : absl::UnavailableError("it is not serving");
}

}  // namespace

Client::Client(const std::string& address) : Client(OpenChannel(address, {})) {}

Client::Client(const std::shared_ptr<grpc::Channel>& channel)
    : connection_(std::make_shared<Connection>(std::vector{channel}, ClientOptions().retry_for)) {}

Client::Client(std::shared_ptr<Connection> connection) : connection_(std::move(connection)) {}

absl::StatusOr<Client> Client::Connect(const ClientOptions& options) {
  if (options.addresses.empty()) return absl::InvalidArgumentError("there is no server address");
  if (!std::all_of(options.token.begin(), options.token.end(), absl::ascii_isgraph)) {
    return absl::InvalidArgumentError("the token must be printable ASCII with no spaces");
  }
  if (options.tls && options.tls->certificate.empty() != options.tls->private_key.empty()) {
    return absl::InvalidArgumentError("a client certificate and its key must be given together");
  }
  std::vector<std::shared_ptr<grpc::Channel>> channels;
  for (const std::string& address : options.addresses) {
    if (address.empty()) return absl::InvalidArgumentError("a server address is empty");
    channels.push_back(OpenChannel(address, options));
  }
  return Client(std::make_shared<Connection>(channels, options.retry_for));
}

absl::Status Client::CheckHealth(const CallOptions& options) const {
  for (std::size_t number = 0; number < connection_->size(); ++number) {
    absl::Status status = AskHealth(connection_->replica(number), options);
    if (!status.ok()) return status;
  }
  return absl::OkStatus();
}

absl::StatusOr<v1::GetServerInfoResponse> Client::GetServerInfo(const CallOptions& options) const {
  v1::GetServerInfoResponse info;
  absl::Status status = connection_->Retry(options, [&](Replica& replica) {
    CallContext context(options);
    return FromGrpc(replica.stub.GetServerInfo(&context, {}, &info), options);
  });
  if (!status.ok()) return status;
  return info;
}

absl::StatusOr<StoredArray> Client::Store(v1::Array array, const CallOptions& options) const {
  SharedBytes bytes = TakeBytes(array);
  absl::StatusOr<std::string> digest;
  absl::Status status = connection_->Retry(options, [&](Replica& replica) {
    digest = replica.Upload(*bytes, options);
    return digest.status();
  });
  if (!status.ok()) return status;
  array.set_digest(*digest);
  return StoredArray{.reference = std::move(array),
                     .bytes = connection_->Remember(*digest, std::move(bytes))};
}

absl::StatusOr<v1::MeasureResponse> Client::Measure(v1::MeasureRequest request,
                                                    const CallOptions& options) const {
  v1::Array input = std::move(*request.mutable_input());
  request.clear_input();
  return RunAlone<v1::MeasureResponse>(*connection_, std::move(request), std::move(input), options);
}

absl::Status Client::MeasureStream(v1::MeasureRequest setup, const BatchSource& source,
                                   const BatchSink<v1::MeasureResponse>& sink,
                                   const CallOptions& options) const {
  return RunBatch(*connection_, connection_->size(), std::move(setup), source, sink, options);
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
  const bool certify = problem.certify();
  streamed.set_send_uncertified(certify && progress.uncertified);
  absl::StatusOr<v1::RecoverResponse> answer = NoAnswer();
  int earlier_answers = 0;
  std::optional<Attachments> in_band;
  absl::Status status =
      Deliver(*connection_, problem, options, [&](Replica& replica, const Attachments& attached) {
        if (attached.empty())
          return RunRecoverStream(replica, streamed, progress, earlier_answers, answer, options);
        in_band = attached;
        return absl::OkStatus();
      });
  if (!status.ok()) return status;
  if (!in_band) return WithWholeVerdict(std::move(answer), certify);
  // Only a batch takes arrays in-band, and it reports no progress.
  Unpack(*in_band, problem);
  v1::Array input = std::move(*problem.mutable_measurements());
  problem.clear_measurements();
  return WithWholeVerdict(
      RunAlone<v1::RecoverResponse>(*connection_, std::move(problem), std::move(input), options),
      certify);
}

absl::Status Client::RecoverBatch(v1::RecoverRequest setup, const BatchSource& source,
                                  const BatchSink<v1::RecoverResponse>& sink,
                                  const CallOptions& options) const {
  const BatchSink<v1::RecoverResponse> complete = [&sink, certify = setup.certify()](
                                                      std::int64_t index,
                                                      absl::StatusOr<v1::RecoverResponse> answer) {
    sink(index, WithWholeVerdict(std::move(answer), certify));
  };
  return RunBatch(*connection_, connection_->size(), std::move(setup), source, complete, options);
}

}  // namespace lacuna::client
