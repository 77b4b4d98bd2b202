#include "core/certify/solution/noisy_fit.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/certify/solution/dual_certificate.h"
#include "core/certify/solution/refit.h"
#include "core/certify/solution/rival.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr double kOptimality = 1e-8;  // The share of its norm to which a minimiser is proved.
// A rival is sought in a radius smaller by this share, which leaves room for the solver's
// tolerance.
constexpr double kRadiusMargin = 1e-7;

bool Prove(Candidate& candidate, Support& support, const NoisyFit& fit) {
  const Examination& exam = candidate.exam();
  Buffer<double> h = exam.Residual(candidate.x, fit.y);
  const double residual = SafeNorm(h);
  const bool zero = support.entries().empty();
  if (fit.epsilon > 0 &&
      !(zero ? residual <= fit.epsilon : std::abs(residual / fit.epsilon - 1) <= kOptimality)) {
    return false;
  }
  SetScaled(zero && fit.epsilon > 0 ? 0 : 1 / fit.lambda, h, h);
  const DualCertificate& certificate = candidate.report.certificate.emplace(
      DualProblem(exam, support, candidate.x).Check(std::move(h), "the residual"));
  // The exact minimiser on this support is within lambda alpha gamma, and its own h differs from
  // this one by at most sqrt(alpha) gamma.
  const double drift = std::sqrt(certificate.alpha) * certificate.gamma * exam.a.largest_norm();
  const bool proved =
      certificate.holds() && certificate.theta + drift < 1 - kTieTolerance &&
      fit.lambda * certificate.alpha * certificate.gamma <= kOptimality * SafeNorm(candidate.x);
  if (!proved) return false;
  candidate.Decide(
      Verdict::kProven,
      "The fit has one minimiser, and this is it to eight digits. With noise in the "
      "measurements, that is an estimate of the true signal and not the signal itself.");
  return true;
}

bool RefuteByResidual(Candidate& candidate, const NoisyFit& fit) {
  if (fit.epsilon == 0 ||
      !(candidate.CertainResidualNorm() > fit.epsilon * (1 + kLargestNoisyRefit))) {
    return false;
  }
  candidate.Decide(
      Verdict::kRefuted,
      absl::StrFormat("Its residual, %.6g, is outside the noise radius.",
                      candidate.exam().a.scale() * candidate.ResidualNorm(candidate.x)));
  return true;
}

bool RefuteByObjective(Candidate& candidate, const NoisyFit& fit) {
  const Solution& claim = candidate.claim();
  const Dictionary& a = candidate.exam().a;
  const bool radius = fit.epsilon > 0;
  Buffer<double> rival = candidate.Solve(
      claim.measurements, radius ? Fit(RadiusFit{claim.epsilon * (1 - kRadiusMargin)})
                                 : Fit(PenalisedFit{claim.lambda}));
  if (rival.empty() || (radius && candidate.ResidualNorm(rival) > fit.epsilon)) return false;
  const auto objective = [&](std::span<const double> v, double residual) {
    const double norm = L1Norm(v, a.field());
    return radius ? norm : claim.lambda * norm + std::pow(a.scale() * residual, 2) / 2;
  };
  const double better = objective(rival, candidate.ResidualNorm(rival));
  const double own_at_least = objective(candidate.x, candidate.CertainResidualNorm());
  if (!(better < own_at_least * (1 - kLargestExactRefit))) return false;
  candidate.Decide(
      Verdict::kRefuted,
      absl::StrFormat("Another vector fits with an objective of %.9g, against %.9g for this one.",
                      better, objective(candidate.x, candidate.ResidualNorm(candidate.x))));
  candidate.report.rival = std::move(rival);
  return true;
}

}  // namespace

void ExamineNoisyFit(Candidate& candidate) {
  const Examination& exam = candidate.exam();
  const double scale = exam.a.scale();
  const double share = candidate.options().support_threshold.value_or(kDefaultSupportThreshold);
  NoisyFit fit{candidate.y(), candidate.claim().epsilon / scale,
               candidate.claim().lambda / scale / scale};
  std::optional<Support>& support = candidate.support;
  candidate.Threshold(share);
  support = RefitNoisily(exam, fit, candidate.x);
  if (support && candidate.IsNearGiven(candidate.x, kLargestNoisyRefit)) {
    if (Prove(candidate, *support, fit)) return;
  } else {
    candidate.Threshold(share);
  }
  if (RefuteByResidual(candidate, fit) || RefuteByObjective(candidate, fit)) return;

  // Any vector with the same measurements has the same residual.
  RivalSearch rivals(exam, candidate.x);
  if (candidate.RefuteByRival(rivals.WithinSupport()) || !support) return;
  support = Support::Make(exam, candidate.x);
  if (auto optimum = support ? DualProblem(exam, *support, candidate.x).Optimise() : std::nullopt) {
    candidate.RefuteByRival(rivals.Along(std::move(optimum->direction)));
  }
}

}  // namespace lacuna
