#include "core/certify/solution/candidate.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/linalg/vectors.h"
#include "core/recover/recover.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

std::vector<double> Sizes(std::span<const double> v, Field field, std::span<const double> factors) {
  std::vector<double> sizes = Magnitudes(v, field);
  for (Index j = 0; j < std::ssize(sizes); ++j) sizes[j] *= factors[j];
  return sizes;
}

}  // namespace

Candidate::Candidate(const Model& model, const Solution& claim, const SolutionOptions& options,
                     const Examination& exam)
    : model_(model),
      claim_(claim),
      options_(options),
      exam_(exam),
      given_(Weighted(claim.coefficients)),
      y_(claim.measurements.begin(), claim.measurements.end()),
      column_norms_(exam.a.RoughNorms(exam.workspace)) {
  x = given_;
  SetScaled(1 / exam.a.scale(), y_, y_);
  std::vector<double>& as_given = sizings_.emplace_back(exam.a.size(), 1.0);
  for (Index j = 0; j < std::ssize(claim.weights); ++j) as_given[j] = 1 / claim.weights[j];
  if (options.support_threshold) return;
  sizings_.push_back(column_norms_);
  if (!claim.weights.empty()) sizings_.emplace_back(exam.a.size(), 1.0);
}

Buffer<double> Candidate::Weighted(std::span<const double> coefficients) const {
  Buffer<double> v(coefficients.begin(), coefficients.end());
  if (claim_.weights.empty()) return v;
  for (Index i = 0; i < std::ssize(v); ++i) v[i] *= claim_.weights[i / exam_.a.width()];
  return v;
}

Buffer<double> Candidate::InCallersUnits(std::span<const double> v) const {
  Buffer<double> coefficients(v.begin(), v.end());
  if (claim_.weights.empty()) return coefficients;
  for (Index i = 0; i < std::ssize(v); ++i) coefficients[i] /= claim_.weights[i / exam_.a.width()];
  return coefficients;
}

void Candidate::Threshold(double share) {
  x = given_;
  DropSmallEntries(share);
  report.support_threshold = share;
}

void Candidate::DropSmallEntries(double share) {
  std::vector<bool> counts(exam_.a.size(), false);
  for (const std::vector<double>& factors : sizings_) {
    Cancellation::Check();
    const std::vector<double> sizes = Sizes(x, exam_.a.field(), factors);
    const double cutoff = share * std::ranges::max(sizes);
    for (Index j = 0; j < std::ssize(sizes); ++j) counts[j] = counts[j] || sizes[j] > cutoff;
  }
  for (Index i = 0; i < std::ssize(x); ++i) {
    if (!counts[i / exam_.a.width()] || (claim_.nonnegative && x[i] < 0)) x[i] = 0;
  }
}

bool Candidate::IsNearGiven(std::span<const double> v, double share) const {
  const Field field = exam_.a.field();
  const double allowed = std::max(share, options_.support_threshold.value_or(0));
  Buffer<double> change(v.begin(), v.end());
  AddScaled(-1, given_, change);
  return std::ranges::all_of(sizings_, [&](const std::vector<double>& factors) {
    return SafeNorm(Sizes(change, field, factors)) <=
           allowed * SafeNorm(Sizes(given_, field, factors));
  });
}

double Candidate::ResidualNorm(std::span<const double> v) const {
  return SafeNorm(exam_.Residual(v, y_));
}

double Candidate::CertainResidualNorm() const {
  const Dictionary& a = exam_.a;
  const double least = options_.support_threshold ? ResidualNorm(x)
                                                  : std::min(ResidualNorm(x), ResidualNorm(given_));
  const double rounding = kRankTolerance * Dot(Magnitudes(x, a.field()), column_norms_) +
                          kNegligibleNoises * a.noise() * L1Norm(x, Field::kReal);
  return std::max(0.0, least - rounding);
}

Buffer<double> Candidate::Solve(std::span<const double> measurements, const Fit& fit,
                                double tolerance) const {
  Model widened = model_;
  widened.spec.data_field = model_.dictionary->range().field;
  RecoverOptions options{.tolerance = tolerance, .time_limit = exam_.budget.remaining()};
  options.side.weights.values = claim_.weights;
  options.side.nonnegative = claim_.nonnegative;
  RecoverControl control;
  control.stop = exam_.budget.stop();
  const auto answer = Recover(widened, measurements, fit, options, control, exam_.workspace);
  return answer.ok() ? Weighted(answer->coefficients) : Buffer<double>();
}

void Candidate::Decide(Verdict verdict, std::string reason) {
  report.verdict = verdict;
  report.reason = std::move(reason);
}

bool Candidate::RefuteByRival(Buffer<double> rival) {
  if (rival.empty()) return false;
  const Field field = exam_.a.field();
  Decide(Verdict::kRefuted,
         absl::StrFormat("Another vector has the same measurements and %s l1 norm of %.9g, "
                         "against %.9g for this one.",
                         claim_.weights.empty() ? "an" : "a weighted", L1Norm(rival, field),
                         L1Norm(x, field)));
  report.rival = std::move(rival);
  return true;
}

bool Candidate::RefuteBySigns() {
  if (!claim_.nonnegative) return false;
  Buffer<double> clipped = given_;
  for (double& value : clipped) value = std::max(value, 0.0);
  if (IsNearGiven(clipped, claim_.noisy() ? kLargestNoisyRefit : kLargestExactRefit)) return false;
  Decide(Verdict::kRefuted,
         absl::StrFormat("It should be non-negative, but it has an entry of %.6g.",
                         std::ranges::min(claim_.coefficients)));
  return true;
}

std::string Candidate::WhyUndecided() const {
  if (exam_.budget.spent()) return "The time limit came before a proof or a refutation.";
  if (std::ssize(NonZeros(x, exam_.a.field()).values) > kLargestFactored) {
    return absl::StrFormat("A proof needs the support factored, which takes at most %d entries.",
                           kLargestFactored / exam_.a.width());
  }
  if (!support) return "The columns of its support are too nearly dependent for a proof.";
  if (options_.golfing) {
    return "The golfing scheme gave no certificate. It needs many more rows than recovery does.";
  }
  return "Neither a dual certificate nor a vector that does as well was found.";
}

SolutionReport Candidate::Conclude() const {
  const double scale = exam_.a.scale();
  SolutionReport result = report;
  result.coefficients = InCallersUnits(x);
  result.rival = InCallersUnits(report.rival);
  if (!y_.empty()) result.residual_norm = scale * ResidualNorm(x);
  if (result.reason.empty()) result.reason = WhyUndecided();
  if (!result.certificate) return result;

  DualCertificate& certificate = *result.certificate;
  SetScaled(1 / scale, certificate.h, certificate.h);
  certificate.alpha = certificate.alpha / scale / scale;
  certificate.beta = certificate.beta * scale * scale;
  // Alpha bounds the error of the weighted coefficients, so the lightest one can err most.
  double stretch = 0;
  for (const Index j : NonZeros(x, exam_.a.field()).support) {
    stretch = std::max(stretch, claim_.weights.empty() ? 1 : 1 / claim_.weights[j]);
  }
  result.noise_amplification = stretch * std::sqrt(certificate.alpha);
  return result;
}

}  // namespace lacuna
