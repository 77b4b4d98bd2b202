// Certify.

#include <algorithm>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "core/certify/evidence/structure.h"
#include "server/calls/handlers.h"
#include "server/translate/certificate_messages.h"
#include "server/translate/coefficients.h"
#include "server/translate/recovery_messages.h"
#include "server/transport/known_fields.h"

namespace lacuna::server {
namespace {

constexpr std::size_t kLargestMessage = 1 << 20;
constexpr Index kLongestInProgress = 4096;

absl::StatusOr<CertifyOptions> ReadOptions(const v1::CertifyRequest& request) {
  CertifyOptions options;
  if (request.has_sparsity()) options.sparsity = request.sparsity();
  if (request.has_time_limit()) options.time_limit = ReadDuration(request.time_limit());
  if (options.time_limit < absl::ZeroDuration()) {
    return Invalid("time_limit is ", absl::FormatDuration(options.time_limit),
                   ", but must not be negative");
  }
  options.normalize = request.normalize();
  if (options.normalize && request.has_solution()) {
    return Invalid("normalize cannot go with a solution, which belongs to the operator as it is");
  }
  if (request.properties().empty()) return options;
  for (const int property : request.properties()) {
    if (property == v1::PROPERTY_UNSPECIFIED || !v1::Property_IsValid(property)) {
      return Invalid("properties has ", property, ", which names no property");
    }
  }
  const auto has = [&](v1::Property property) {
    return std::count(request.properties().begin(), request.properties().end(), property) > 0;
  };
  options.properties = {has(v1::PROPERTY_COHERENCE), has(v1::PROPERTY_SPARK), has(v1::PROPERTY_RIP),
                        has(v1::PROPERTY_NSP)};
  return options;
}

absl::Status CheckModel(const v1::SparsityModel& model, bool about_operator) {
  LACUNA_RETURN_IF_ERROR(RefuseFieldsOtherThan({"bases", "real_signal", "weights", "nonnegative"},
                                               model,
                                               "a certificate is for the l1 norm in a basis"));
  if (!about_operator) return absl::OkStatus();
  return RefuseFieldsOtherThan(
      {"bases", "real_signal"}, model,
      "an operator's certificate, unlike a solution's, is for the plain l1 norm");
}

struct ClaimArrays {
  std::optional<InputArray> vector;
  std::optional<InputArray> measurements;
  std::optional<InputArray> dual;
  std::optional<InputArray> weights;

  absl::Status Read(const v1::CertifyRequest& request, ArrayReader& arrays) {
    const v1::SolutionClaim& claim = request.solution();
    if (!claim.has_signal() && !claim.has_coefficients()) {
      return Invalid("solution needs a signal or coefficients");
    }
    LACUNA_ASSIGN_OR_RETURN(
        vector,
        arrays.Read("solution", claim.has_signal() ? claim.signal() : claim.coefficients()));
    if (claim.has_measurements()) {
      LACUNA_ASSIGN_OR_RETURN(measurements, arrays.Read("measurements", claim.measurements()));
    }
    if (claim.has_dual()) {
      LACUNA_ASSIGN_OR_RETURN(dual, arrays.Read("dual", claim.dual()));
    }
    if (request.model().has_weights()) {
      LACUNA_ASSIGN_OR_RETURN(weights, arrays.ReadForCopying("weights", request.model().weights()));
      if (weights->field() == Field::kComplex)
        return Invalid("weights are complex, but must be real");
    }
    return absl::OkStatus();
  }

  Field field() const {
    const auto is_complex = [](const auto& array) {
      return array && array->field() == Field::kComplex;
    };
    return is_complex(vector) || is_complex(measurements) ? Field::kComplex : Field::kReal;
  }
};

absl::StatusOr<SolutionReport> Examine(const v1::CertifyRequest& request, const ClaimArrays& arrays,
                                       const Model& model, absl::Duration time_limit, Call& call,
                                       Workspace& workspace) {
  const v1::SolutionClaim& claim = request.solution();
  LACUNA_ASSIGN_OR_RETURN(const Buffer<double> coefficients,
                          claim.has_signal()
                              ? ReadAndAnalyse(*arrays.vector, model, workspace)
                              : ReadVector(*arrays.vector, model.dictionary->domain()));
  const auto read = [&](const std::optional<InputArray>& array) {
    return array ? ReadVector(*array, model.dictionary->range()) : Buffer<double>();
  };
  LACUNA_ASSIGN_OR_RETURN(const Buffer<double> measurements, read(arrays.measurements));
  LACUNA_ASSIGN_OR_RETURN(const Buffer<double> dual, read(arrays.dual));
  SolutionOptions options{std::nullopt, claim.golfing(), claim.golfing_seed(), time_limit};
  if (claim.has_support_threshold()) options.support_threshold = claim.support_threshold();
  const SharedValues weights = arrays.weights ? arrays.weights->Values() : SharedValues();
  const Solution solution{.coefficients = coefficients,
                          .measurements = measurements,
                          .epsilon = claim.epsilon(),
                          .lambda = claim.lambda(),
                          .dual = dual,
                          .weights = weights.values,
                          .nonnegative = request.model().nonnegative()};
  return CertifySolution(model, solution, options, call.stop(), workspace);
}

struct Results {
  const ModelOutline& outline;
  std::optional<SolutionReport> solution = std::nullopt;

  v1::CertificateReport Message(const OperatorReport* report, Index longest) const {
    v1::CertificateReport message;
    const CertificateWriter writer{outline, longest};
    absl::Duration elapsed;
    if (report != nullptr) {
      writer.Write(*report, message);
      elapsed += report->elapsed;
    }
    if (solution) {
      writer.Write(*solution, *message.mutable_solution());
      if (solution->timed_out) message.set_timed_out(true);
      elapsed += solution->elapsed;
    }
    WriteDuration(elapsed, *message.mutable_elapsed());
    message.set_measurement_count(outline.measurements.size);
    message.set_coefficient_count(outline.coefficients.size);
    return message;
  }

  Replies Answer(const OperatorReport* report) const {
    v1::CertifyResponse event;
    *event.mutable_answer() = Message(report, std::numeric_limits<Index>::max());
    if (event.ByteSizeLong() <= kLargestMessage) return Reply(event);
    const std::string whole = event.answer().SerializeAsString();
    Replies replies;
    for (std::size_t sent = 0; sent < whole.size(); sent += kLargestMessage) {
      event.mutable_chunk()->set_total_bytes(std::ssize(whole));
      event.mutable_chunk()->set_data(whole.substr(sent, kLargestMessage));
      replies.push_back(event.SerializeAsString());
    }
    *event.mutable_answer() = Message(report, 0);
    replies.push_back(event.SerializeAsString());
    return replies;
  }
};

absl::StatusOr<Replies> ServeCertify(const v1::CertifyRequest& request, Call& call,
                                     Workspace& workspace) {
  LACUNA_ASSIGN_OR_RETURN(CertifyOptions options, ReadOptions(request));
  const bool about_operator =
      !request.has_solution() || request.has_sparsity() || !request.properties().empty();
  LACUNA_RETURN_IF_ERROR(CheckModel(request.model(), about_operator));
  ArrayReader arrays(call);
  for (const v1::Chunk& chunk : request.chunks()) LACUNA_RETURN_IF_ERROR(arrays.AddChunk(chunk));
  LACUNA_ASSIGN_OR_RETURN(const ModelRequest wanted,
                          ModelRequest::Read(request.sensing(), request.model(), arrays));
  ClaimArrays claim;
  if (request.has_solution()) LACUNA_RETURN_IF_ERROR(claim.Read(request, arrays));
  LACUNA_RETURN_IF_ERROR(arrays.CheckAllUsed());
  const auto cost = [&](const ModelOutline& outline) -> absl::StatusOr<double> {
    return std::max(about_operator ? CertifyOperatorBytes(outline, workspace.lanes()) : 0,
                    request.has_solution() ? CertifySolutionBytes(outline) : 0);
  };
  LACUNA_ASSIGN_OR_RETURN(const ModelLease lease,
                          wanted.Acquire(claim.field(), cost, call, workspace));
  const Model& model = lease.built->model;
  LACUNA_RETURN_IF_ERROR(CheckCertifiable(model));

  options.time_limit = call.BeginLimitedWork(options.time_limit);
  Results results{lease.built->model.outline};
  if (request.has_solution()) {
    LACUNA_ASSIGN_OR_RETURN(results.solution,
                            Examine(request, claim, model, options.time_limit, call, workspace));
    options.time_limit -= results.solution->elapsed;
  }
  if (!about_operator) return results.Answer(nullptr);
  CertifyControl control;
  control.stop = call.stop();
  control.observer = [&](const OperatorReport& report) {
    v1::CertifyResponse event;
    *event.mutable_progress() = results.Message(&report, kLongestInProgress);
    call.SendLatest(Reply(event));
  };
  LACUNA_ASSIGN_OR_RETURN(const OperatorReport report,
                          CertifyOperator(model, options, control, workspace));
  return results.Answer(&report);
}

}  // namespace

std::unique_ptr<Handler> HandleCertify(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::CertifyRequest>>(call, ServeCertify);
}

}  // namespace lacuna::server
