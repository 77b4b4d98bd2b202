#include "server/calls/answer_certifier.h"

#include <limits>
#include <string>
#include <utility>

#include "server/translate/certificate_messages.h"
#include "server/translate/coefficients.h"
#include "server/translate/recovery_messages.h"
#include "server/transport/known_fields.h"

namespace lacuna::server {
namespace {

// From the request alone, so that a solve is never wasted.
absl::Status CheckHasCertificate(const v1::RecoverRequest& request) {
  constexpr const char* kWhy = "`certify` is for the l1 norm in a basis";
  const v1::SparsityModel& model = request.model();
  LACUNA_RETURN_IF_ERROR(RefuseFieldsOtherThan({"sensing", "measurements", "model", "fit",
                                                "options", "outputs", "truth", "start", "certify"},
                                               request, kWhy));
  LACUNA_RETURN_IF_ERROR(
      RefuseFieldsOtherThan({"bases", "real_signal", "weights", "nonnegative"}, model, kWhy));
  LACUNA_RETURN_IF_ERROR(RefuseFieldsOtherThan(
      {"epsilon", "lambda", "noise_sigma", "cross_validated", "sparsity", "support", "debias"},
      request.fit(), kWhy));
  for (const v1::Basis& basis : model.bases()) {
    if (basis.shift_invariant())
      return Invalid("certify needs a basis, so it does not go with model.bases.shift_invariant");
    if (basis.kind() == v1::BASIS_KIND_TOTAL_VARIATION)
      return Invalid(
          "certify needs a basis, so it does not go with total variation in model.bases");
    if (basis.kind() == v1::BASIS_KIND_FOURIER && model.real_signal()) {
      return Invalid(
          "certify does not go with model.real_signal in the Fourier basis, where different "
          "coefficients give the same signal");
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<AnswerCertifier> AnswerCertifier::Read(const v1::RecoverRequest& request,
                                                      const SideConditions& side, Call& call) {
  LACUNA_RETURN_IF_ERROR(CheckHasCertificate(request));
  LACUNA_RETURN_IF_ERROR(CheckCertifiableWeights(side.weights.values));
  AnswerCertifier certifier;
  certifier.weights_ = side.weights;
  certifier.nonnegative_ = side.nonnegative;
  absl::Duration& limit = certifier.options_.time_limit;
  if (request.options().has_time_limit()) limit = ReadDuration(request.options().time_limit());
  limit = call.CapTime(limit);
  return certifier;
}

double AnswerCertifier::WorkBytes(const ModelOutline& outline) {
  // The recovery is kept meanwhile: its signal, its coefficients, their parts and the dual vector.
  const Index kept =
      outline.signal.reals() + 2 * outline.coefficients.reals() + outline.measurements.reals();
  return CertifySolutionBytes(outline) + static_cast<double>(kept) * sizeof(double);
}

double AnswerCertifier::AnswerBytes(const ModelOutline& outline) {
  // The dual vector, and the positions and values of a minimiser's non-zeros, which are no more
  // than the measurements.
  constexpr double kVectors = 3;
  return kVectors * static_cast<double>(outline.measurements.reals()) * sizeof(double);
}

absl::StatusOr<SolutionReport> AnswerCertifier::Certify(const BuiltModel& built,
                                                        const InputArray& measurements,
                                                        const Recovery& recovery, Call& call,
                                                        Workspace& workspace) const {
  LACUNA_ASSIGN_OR_RETURN(const Buffer<double> y,
                          ReadVector(measurements, built.model.outline.measurements));
  const Solution solution{.coefficients = recovery.coefficients,
                          .measurements = y,
                          .epsilon = recovery.report.epsilon,
                          .lambda = recovery.report.lambda,
                          .dual = recovery.dual,
                          .weights = weights_.values,
                          .nonnegative = nonnegative_};
  return CertifySolution(built.model, solution, options_, call.stop(), workspace);
}

void WriteVerdict(const SolutionReport& report, const ModelOutline& outline, ArrayWriter& arrays,
                  v1::SolutionReport& message) {
  CertificateWriter{outline, std::numeric_limits<Index>::max()}.Write(report, message);
  const std::string bytes = message.SerializeAsString();
  v1::Array whole;
  if (!arrays.Attach(bytes, whole)) return;
  whole.add_shape(std::ssize(bytes));
  whole.set_type(v1::DATA_TYPE_UINT8);
  message.Clear();
  CertificateWriter{outline, 0}.Write(report, message);
  *message.mutable_whole_report() = std::move(whole);
}

}  // namespace lacuna::server
