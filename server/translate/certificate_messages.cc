#include "server/translate/certificate_messages.h"

#include <span>

#include "core/certify/evidence/entries.h"

namespace lacuna::server {
namespace {

using Doubles = google::protobuf::RepeatedField<double>;

v1::Verdict Translate(Verdict verdict) {
  if (verdict == Verdict::kUndecided) return v1::VERDICT_UNDECIDED;
  return verdict == Verdict::kProven ? v1::VERDICT_PROVEN : v1::VERDICT_REFUTED;
}

void SplitParts(std::span<const double> values, Field field, Doubles& real, Doubles& imaginary) {
  for (Index i = 0; i < std::ssize(values); ++i) {
    (i % Width(field) == 0 ? real : imaginary).Add(values[i]);
  }
}

}  // namespace

void CertificateWriter::Write(const SparseVector& vector, v1::Witness& message) const {
  if (std::ssize(vector.support) > longest) return;
  message.mutable_support()->Add(vector.support.begin(), vector.support.end());
  SplitParts(vector.values, outline.coefficients.field, *message.mutable_values(),
             *message.mutable_imaginary());
}

void CertificateWriter::Write(const Interval& interval, v1::Bounds& message) const {
  message.set_lower(interval.lower);
  message.set_upper(interval.upper);
  message.set_method(interval.method);
  message.set_exact(interval.exact());
  Write(interval.witness, *message.mutable_witness());
}

void CertificateWriter::Write(const OperatorReport& report, v1::CertificateReport& message) const {
  Write(report.coherence, *message.mutable_coherence());
  message.set_welch_bound(report.welch_bound);
  if (report.basis_coherence) Write(*report.basis_coherence, *message.mutable_basis_coherence());
  Write(report.spark, *message.mutable_spark());
  message.set_rank_tolerance(kRankTolerance);
  message.set_sparsity(report.sparsity);
  Write(report.rip, *message.mutable_rip());
  Write(report.rip_rescaled, *message.mutable_rip_rescaled());
  if (report.sparsity <= longest) {
    message.mutable_weakest_support()->Add(report.weakest_support.begin(),
                                           report.weakest_support.end());
  }
  message.set_best_scale(report.best_scale);
  Write(report.nsp, *message.mutable_nsp());
  message.set_nsp_l2(report.nsp_l2);
  message.set_guaranteed_sparsity(report.guaranteed_sparsity);
  if (report.refuted_sparsity > 0) message.set_refuted_sparsity(report.refuted_sparsity);
  message.set_timed_out(report.timed_out);

  v1::RecoveryGuarantee& recovery = *message.mutable_recovery();
  recovery.set_verdict(Translate(report.recovery.verdict));
  recovery.set_method(report.recovery.method);
  recovery.set_least_noise_amplification(report.recovery.least_noise_amplification);
  for (const ErrorBound& bound : report.recovery.error_bounds) {
    v1::ErrorBound& written = *recovery.add_error_bounds();
    written.set_norm(bound.norm == ErrorNorm::kL1 ? v1::ERROR_NORM_L1 : v1::ERROR_NORM_L2);
    written.set_tail(bound.tail);
    written.set_noise(bound.noise);
    written.set_method(bound.method);
  }
  if (report.recovery.verdict != Verdict::kRefuted) return;
  Write(report.recovery.failing_signal, *recovery.mutable_failing_signal());
  Write(report.recovery.rival, *recovery.mutable_rival());
  recovery.set_tie(report.recovery.tie);
}

void CertificateWriter::Write(const SolutionReport& report, v1::SolutionReport& message) const {
  const Field field = outline.coefficients.field;
  message.set_verdict(Translate(report.verdict));
  message.set_reason(report.reason);
  Write(NonZeros(report.coefficients, field), *message.mutable_certified());
  message.set_support_size(report.support_size);
  message.set_support_threshold(report.support_threshold);
  message.set_change(report.change);
  if (report.residual_norm) message.set_residual_norm(*report.residual_norm);
  if (!report.rival.empty()) Write(NonZeros(report.rival, field), *message.mutable_rival());
  for (const std::string& warning : report.warnings) message.add_warnings(warning);
  if (!report.certificate) return;

  const DualCertificate& found = *report.certificate;
  v1::DualCertificate& certificate = *message.mutable_certificate();
  if (outline.measurements.size <= longest) {
    SplitParts(found.h, outline.measurements.field, *certificate.mutable_h(),
               *certificate.mutable_h_imaginary());
  }
  certificate.set_alpha(found.alpha);
  certificate.set_beta(found.beta);
  certificate.set_gamma(found.gamma);
  certificate.set_theta(found.theta);
  certificate.set_method(found.method);
  message.set_noise_amplification(report.noise_amplification);
}

}  // namespace lacuna::server
