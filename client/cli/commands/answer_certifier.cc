#include "client/cli/commands/answer_certifier.h"

#include <string>
#include <utility>

#include "client/cli/files/failure.h"
#include "client/cli/reports/certificate_text.h"

namespace lacuna::cli {

AnswerCertifier::AnswerCertifier(v1::RecoverRequest& request) {
  const v1::SparsityModel& model = request.model();
  if (model.has_weights() || model.nonnegative() || model.joint() || request.fit().reweight() > 0) {
    Refuse(
        "--certify is for the plain l1 norm, so it does not go with --weights, --nonnegative, "
        "--joint or --reweight");
  }
  for (const v1::Basis& basis : model.bases()) {
    if (basis.shift_invariant() || basis.kind() == v1::BASIS_KIND_TOTAL_VARIATION) {
      Refuse("--certify needs a basis, so it does not go with --basis tv or --shift-invariant");
    }
    if (basis.kind() == v1::BASIS_KIND_FOURIER && model.real_signal()) {
      Refuse(
          "--certify does not go with --real in the Fourier basis, where different coefficients "
          "give the same signal");
    }
  }
  *setup_.mutable_sensing() = request.sensing();
  *setup_.mutable_model() = model;
  if (request.options().has_time_limit()) {
    *setup_.mutable_time_limit() = request.options().time_limit();
  }
  request.mutable_outputs()->set_coefficients(true);
  request.mutable_outputs()->set_omit_dual(false);
}

void AnswerCertifier::Print(Session& session, v1::Array measurements,
                            const v1::RecoverResponse& answer, const std::string& words) const {
  const v1::RecoveryReport& report = answer.report();
  v1::CertifyRequest request = setup_;
  v1::SolutionClaim& claim = *request.mutable_solution();
  *claim.mutable_coefficients() = answer.coefficients();
  *claim.mutable_measurements() = std::move(measurements);
  if (!answer.dual().data().empty()) *claim.mutable_dual() = answer.dual();
  if (report.epsilon() > 0) claim.set_epsilon(report.epsilon());
  if (report.lambda() > 0) claim.set_lambda(report.lambda());
  const v1::SolutionReport solution =
      session.Take(session.client().Certify(std::move(request), session.call())).solution();
  session.Print(report, words + "\n" + Findings(solution), "solution", &solution);
  for (const std::string& warning : solution.warnings()) session.Warn(warning);
}

}  // namespace lacuna::cli
