// Edits valid requests at random, and runs them through the real handlers and the engine. Every
// call must end, with a documented status, and give back all its memory.

#include <google/protobuf/text_format.h>

#include <cstdlib>
#include <deque>
#include <iostream>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/substitute.h"
#include "core/runtime/cancellation.h"
#include "lacuna/v1/certify.pb.h"
#include "lacuna/v1/embed.pb.h"
#include "lacuna/v1/measure.pb.h"
#include "lacuna/v1/pattern.pb.h"
#include "lacuna/v1/plan.pb.h"
#include "lacuna/v1/recover.pb.h"
#include "lacuna/v1/simulate.pb.h"
#include "server/calls/handlers.h"
#include "tests/fuzz/message_editor.h"

namespace lacuna::server {
namespace {

using google::protobuf::Message;

// Each takes 8 samples to 4 measurements.
constexpr const char* kOperators[] = {
    R"(matrix {shape: [4, 8] values: [1,0,0,0,1,1,1,2, 0,1,0,0,1,-1,1,0,
                                     0,0,1,0,1,1,-1,3, 0,0,0,1,1,-1,-1,1]})",
    R"(transposed_matrix {shape: [8, 4] values: [1,0,0,0, 0,1,0,0, 0,0,1,0, 0,0,0,1,
                                                 1,1,1,1, 1,-1,1,-1, 1,1,-1,-1, 2,0,3,1]})",
    R"(compressed_matrix {shape: [4, 8] by_rows: true starts {values: [0, 2, 3, 4, 6]}
                          indices {values: [0, 7, 1, 2, 3, 7]} entries {values: [1, 1, 2, 3, -1, 1]}})",
    "shape: 8 random {kind: RANDOM_KIND_SPARSE rows: 4}",
    "shape: 8 random {kind: RANDOM_KIND_GAUSSIAN rows: 4}",
    "shape: 8 random {kind: RANDOM_KIND_COMPLEX_GAUSSIAN rows: 4}",
    "shape: 8 transform {kind: TRANSFORM_KIND_FOURIER indices {values: [5, 0, 2, 7]}}",
    "shape: [2, 4] transform {kind: TRANSFORM_KIND_DCT seeded {count: 4}}",
    "shape: [2, 2, 2] transform {kind: TRANSFORM_KIND_HADAMARD seeded {count: 4}}",
    "transform {kind: TRANSFORM_KIND_SAMPLE mask {shape: [4, 2] values: [1,0,0,1,1,0,1,0]}}",
    "shape: 8 transform {kind: TRANSFORM_KIND_FOURIER indices {values: [0, 1, 2, 3]}}",
    "shape: 8 random {kind: RANDOM_KIND_FAST rows: 4}",
    "shape: 8 polynomials {kind: POLYNOMIAL_KIND_CHEBYSHEV times {values: [-1, 0, 0.3, 0.9]}}",
    R"(sparse_matrix {shape: [4, 8] indices {values: [0, 9, 18, 27, 7, 31]}
                      entries {values: [1, 2, 3, -1, 1, 1]}})",
    R"(shape: 8 transform {kind: TRANSFORM_KIND_FOURIER seeded {count: 2} modulations {
           shape: [2, 8] values: [1,1,1,1,1,1,1,1, 1,-1,2,1,-1,0,1,3]}})",
    "shape: [2, 4] transform {kind: TRANSFORM_KIND_DCT axes: 1 indices {values: [5, 0, 5, 7]}}",
    "shape: [2, 4] transform {kind: TRANSFORM_KIND_FOURIER mask {values: [1, 0, 0, 1]}}",
    "shape: [2, 4] nufft {trajectory {shape: [4, 2] values: [0,0, 0.5,1, -1,1.5, 0.2,-2]}}",
    "shape: [2, 4] radon {angles {values: [0, 1]} bins: 2 center: 0.4}",
    "shape: [2, 4] convolution {kernel {values: [1, 2]} origin: 1 mask {values: [1, 0, 0, 1]}}",
    R"(product {parts {random {kind: RANDOM_KIND_GAUSSIAN rows: 4}}
                parts {stack {parts {shape: 8 diagonal {values: 2}}
                              parts {sum {parts {convolution {kernel {values: [1, 2, 1]}}}}}}}})",
};
constexpr const char* kModels[] = {
    "",
    "bases {kind: BASIS_KIND_DAUBECHIES order: 1}",
    "bases {kind: BASIS_KIND_IDENTITY} bases {kind: BASIS_KIND_DCT}",
    "weights {values: [1, 2, 1, 0, 1, 1, 3, 1]}",
    "bases {kind: BASIS_KIND_TOTAL_VARIATION}",
    "bases {kind: BASIS_KIND_DAUBECHIES order: 2 shift_invariant: true}",
    "nonnegative: true",
    "priors {kind: PRIOR_KIND_TV periodic: true} lower {values: 0} upper {values: 3}",
    "priors {kind: PRIOR_KIND_WAVELET levels: 1} priors {kind: PRIOR_KIND_L1 weight: 0.5}",
    "priors {kind: PRIOR_KIND_LOW_RANK axes: 0}",
    "priors {kind: PRIOR_KIND_BASIS basis {kind: BASIS_KIND_DCT} axes: 0}",
    "groups {values: [0, 0, 1, 1, 2, 2, 2, 3]}",
};
constexpr const char* kFits[] = {
    "",
    "noise_sigma: 0.1 reweight: 2 debias: true",
    "cross_validated {lambdas {count: 3}}",
    "lambda: 0.1 intercept: true standardize: true ridge: 0.5",
    "lambdas {values {values: [1, 0.1]}}",
    "sparsity {terms: 2}",
    "sparsity {terms: 1 method: SPARSE_METHOD_COSAMP}",
    "sparsity {method: SPARSE_METHOD_EXHAUSTIVE}",
    "support {values: [1, 6]}",
};

struct Method {
  HandlerFactory make_handler;
  const Message& request;
  const char* text;  // $0 is an operator, $1 a model, $2 measurements, $3 a signal, $4 a fit.
};

const std::vector<Method>& Methods() {
  static const std::vector<Method> methods = {
      {HandleRecover, v1::RecoverRequest::default_instance(), "$0 $1 $4 measurements $2"},
      {HandleRecover, v1::RecoverRequest::default_instance(), "$0 $1 measurements $2 truth $3"},
      {HandleRecover, v1::RecoverRequest::default_instance(),
       "$0 $1 $4 measurements $2 start $3 sample_weights {values: [1, 0, 2, 1]} "
       "outputs {skip_zeros: true coefficients: true}"},
      {HandleRecover, v1::RecoverRequest::default_instance(),
       "$0 model {joint: true} measurements {shape: [2, 4] values: [1,2,3,4, 0,1,0,-1]}"},
      {HandleRecover, v1::RecoverRequest::default_instance(),
       "$0 $1 measurements {shape: [1, 4] values: [3, 0, 1, -1]} fit {lambda: 0.1}"},
      {HandleRecoverStream, v1::RecoverStreamRequest::default_instance(),
       "problem {$0 $1 measurements $2 fit {epsilon: 0.1}} previews: true progress_interval {}"},
      {HandleRecoverBatch, v1::RecoverBatchRequest::default_instance(),
       "chunks {attachment: 1 total_bytes: 4 data: 'abcd'} setup {$0 $1 $4} items {input $2} "
       "items {input {type: DATA_TYPE_INT8 attachment: 1}}"},
      {HandleMeasure, v1::MeasureRequest::default_instance(), "$0 input $3"},
      {HandleMeasureStream, v1::MeasureStreamRequest::default_instance(),
       "setup {$0 adjoint: true} items {input $2}"},
      {HandleCertify, v1::CertifyRequest::default_instance(), "$0 $1 sparsity: 2"},
      {HandleCertify, v1::CertifyRequest::default_instance(), "$0 $1 solution {signal $3}"},
      {HandleCertify, v1::CertifyRequest::default_instance(),
       "$0 $1 solution {coefficients $3 measurements $2 epsilon: 3}"},
      {HandlePlan, v1::PlanRequest::default_instance(), "length: 100 sparsity: 5"},
      {HandlePlan, v1::PlanRequest::default_instance(), "sample {signal $3 $1}"},
      {HandlePlan, v1::PlanRequest::default_instance(), "points {count: 9 distortion: 0.5}"},
      {HandleRecover, v1::RecoverRequest::default_instance(),
       "$0 $1 $4 measurements $2 certify: true"},
      {HandleSimulate, v1::SimulateRequest::default_instance(),
       "plan {length: 16 sparsity: 2} row_counts: [4, 12] trials: 2"},
      {HandleEmbed, v1::EmbedRequest::default_instance(),
       "points {shape: [2, 4] values: [1,2,3,4, 0,1,0,-1]} options {distortion: 0.3 rows: 2}"},
      {HandleDrawEmbedding, v1::DrawEmbeddingRequest::default_instance(),
       "setup {count: 2 length: 4 options {rows: 2 kind: RANDOM_KIND_FAST}} "
       "sample {shape: [2, 4] values: [1,2,3,4, 0,1,0,-1]}"},
      {HandleDrawPattern, v1::DrawPatternRequest::default_instance(),
       "kind: PATTERN_KIND_POISSON_DISC shape: [6, 8] count: 12 frames: 2 decay: 1"},
      {HandleDrawPattern, v1::DrawPatternRequest::default_instance(),
       "kind: PATTERN_KIND_SPIRAL shape: [6, 8] acceleration: 2 turns: 1.5"},
      {HandleUploadArray, v1::UploadArrayRequest::default_instance(), "total_bytes: 2 data: 'ab'"},
  };
  return methods;
}

// Runs everything in turn on the calling thread.
class DirectCall final : public Call {
 public:
  DirectCall(Resources& resources, std::deque<std::string> messages)
      : resources_(resources), messages_(std::move(messages)) {}

  std::optional<absl::Status> Run(HandlerFactory make_handler) {
    handler_ = make_handler(*this);
    Read();
    for (; !events_.empty() && !status_; events_.pop_front()) events_.front()();
    return status_;
  }

  Resources& resources() override { return resources_; }
  std::stop_token stop() const override { return {}; }

  void Schedule(Task task) override {
    events_.emplace_back([this, task = std::move(task)] {
      Workspace workspace;
      // The server's grace for a set-up would make long runs, and cutting one short tests
      // unwinding.
      const auto hurried = [&](Workspace& own) {
        Cancellation::current()->set_limit(absl::Milliseconds(10));
        return task(own);
      };
      if (absl::Status status = RunLimited(hurried, workspace); !status.ok())
        Finish(std::move(status), {});
    });
  }

  Account& memory() override { return *account_; }
  void CountFailedItem(absl::StatusCode /*code*/) override {}

  RawMessage TakeRaw() override {
    const auto bytes = std::make_shared<std::string>(std::move(messages_.front()));
    messages_.pop_front();
    return {{*bytes}, bytes, account_->Charge(std::ssize(*bytes), Use::kReceived)};
  }

  void Read() override {
    events_.emplace_back(
        [this] { messages_.empty() ? handler_->OnEndOfMessages() : handler_->OnMessage(); });
  }

  void Send(Replies /*replies*/, std::function<void()> on_sent) override {
    if (on_sent) events_.push_back(std::move(on_sent));
  }
  void SendLatest(Replies /*replies*/) override {}
  void Finish(absl::Status status, Replies /*last*/) override {
    if (!status_) status_ = std::move(status);
  }

 private:
  Resources& resources_;
  std::shared_ptr<Account> account_ =
      std::make_shared<Account>(resources_.memory, "", std::stop_token());
  std::deque<std::string> messages_;
  std::deque<std::function<void()>> events_;
  std::optional<absl::Status> status_;
  std::unique_ptr<Handler> handler_;
};

void Fuzz(Choices choices) {
  static Resources resources({.workers = 1,
                              .max_unknowns = 1 << 8,
                              .max_memory_bytes = 1 << 25,
                              .array_cache_bytes = 1 << 10,
                              .operator_cache_bytes = 1 << 16,
                              .max_solve_time = absl::Milliseconds(2)},
                             nullptr);
  const Method& method = choices.From(Methods());
  const std::string sensing = absl::StrCat("sensing {", choices.From(kOperators), "}");
  const std::string model = absl::StrCat("model {", choices.From(kModels), "}");
  const std::string fit = absl::StrCat("fit {", choices.From(kFits), "}");
  const std::unique_ptr<Message> request(method.request.New());
  const std::string text =
      absl::Substitute(method.text, sensing, model, "{values: [1, -2, 0.5, 3]}",
                       "{values: [0, 1, 0, 0, 0, 0, -2, 0]}", fit);
  if (!google::protobuf::TextFormat::ParseFromString(text, request.get())) std::abort();

  std::deque<std::string> messages;
  while (!choices.spent()) {
    if (choices.Byte() == 255) messages.push_back(request->SerializeAsString());
    EditMessage(*request, choices);
  }
  messages.push_back(request->SerializeAsString());
  if (std::getenv("LACUNA_FUZZ_SHOW") != nullptr) std::cerr << request->ShortDebugString() << '\n';

  const std::optional<absl::Status> status =
      DirectCall(resources, std::move(messages)).Run(method.make_handler);
  const bool documented =
      status && (status->ok() || absl::IsInvalidArgument(*status) || absl::IsNotFound(*status) ||
                 absl::IsResourceExhausted(*status) || absl::IsUnavailable(*status));
  if (documented && resources.memory.used() == 0) return;
  std::cerr << request->ShortDebugString() << '\n'
            << (status ? status->ToString() : "the call never ended") << '\n';
  std::abort();
}

}  // namespace
}  // namespace lacuna::server

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  lacuna::server::Fuzz(lacuna::Choices({data, size}));
  return 0;
}
