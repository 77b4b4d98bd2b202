#include "core/certify/solution/exact_fit.h"

#include <algorithm>
#include <cstdint>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/certify/evidence/entries.h"
#include "core/certify/solution/dual_certificate.h"
#include "core/certify/solution/refit.h"
#include "core/certify/solution/rival.h"
#include "core/linalg/vectors.h"
#include "core/model/problem.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/recover.h"

namespace lacuna {
namespace {

constexpr double kFitTolerance = 1e-6;  // The default tolerance of a recovery.
// The thresholds to try after the default: for a rough solver, and for a signal of wide range.
constexpr double kCoarseThreshold = 1e-4;
constexpr double kFineThreshold = 1e-10;
constexpr int kRefitRounds = 3;
// A vector that misses by less than this share may be a rough copy of the minimiser.
constexpr double kClearMiss = 10 * kLargestExactRefit;
// A solver's answer that is nearer than this share shows no direction but that of its own errors.
constexpr double kLeastDirection = 1e-7;

enum class Closeness : std::uint8_t { kRounding, kTolerance };

// As for a converged answer: a small residual could hide a large error behind a small row or a tiny
// singular value, so the change that would remove it must be small too.
bool Fits(const Candidate& candidate, Closeness closeness) {
  const Examination& exam = candidate.exam();
  Buffer<double> residual = exam.Residual(candidate.x, candidate.y());
  if (!exam.a.IsSmallInEachRow(residual, candidate.x, kFitTolerance)) return false;
  const double size = SafeNorm(candidate.y());
  if (SafeNorm(residual) <= kRoundingLevel * size) return true;
  if (closeness == Closeness::kRounding || !(SafeNorm(residual) <= kFitTolerance * size)) {
    return false;
  }
  SetScaled(exam.a.scale(), residual, residual);
  RecoverControl control;
  control.stop = exam.budget.stop();
  Monitor monitor({.time = exam.budget.remaining()}, control, {});
  return HasCorrectionWithin(*candidate.model().dictionary, residual,
                             kFitTolerance * SafeNorm(candidate.InCallersUnits(candidate.x)),
                             kRoundingLevel * size * exam.a.scale(), monitor, exam.workspace);
}

// Thresholds the candidate and, if need be, refits it. Returns whether it then fits.
bool FitSupport(Candidate& candidate, double share, Closeness closeness) {
  const Examination& exam = candidate.exam();
  Buffer<double>& x = candidate.x;
  std::optional<Support>& support = candidate.support;
  candidate.Threshold(share);
  support = Support::Make(exam, x);
  if (candidate.y().empty() || Fits(candidate, Closeness::kRounding)) return true;
  if (!support) return Fits(candidate, closeness);
  // Refitting shrinks the entries that were only the solver's inaccuracy.
  for (int round = 0; round < kRefitRounds && support; ++round) {
    RefitExactly(*support, candidate.y(), x);
    candidate.DropSmallEntries(share);
    if (std::ranges::equal(NonZeros(x, exam.a.field()).support, support->entries())) {
      if (candidate.IsNearGiven(x, kLargestExactRefit) && Fits(candidate, closeness)) return true;
      break;
    }
    support = Support::Make(exam, x);
  }
  if (closeness == Closeness::kRounding) return false;
  candidate.Threshold(share);
  support = Support::Make(exam, x);
  return Fits(candidate, closeness);
}

bool FitMeasurements(Candidate& candidate) {
  if (const std::optional<double> share = candidate.options().support_threshold) {
    return FitSupport(candidate, *share, Closeness::kTolerance);
  }
  return FitSupport(candidate, kDefaultSupportThreshold, Closeness::kRounding) ||
         FitSupport(candidate, kCoarseThreshold, Closeness::kRounding) ||
         FitSupport(candidate, kFineThreshold, Closeness::kRounding) ||
         FitSupport(candidate, kDefaultSupportThreshold, Closeness::kTolerance);
}

void ReportMiss(Candidate& candidate) {
  if (candidate.exam().budget.spent()) return;
  const double size = SafeNorm(candidate.y());
  const bool clear = candidate.CertainResidualNorm() > kClearMiss * size;
  candidate.Decide(
      clear ? Verdict::kRefuted : Verdict::kUndecided,
      absl::StrFormat("It %s the measurements: it misses them by %.2g of their norm. For noisy "
                      "measurements, give the epsilon or lambda of the fit.",
                      clear ? "does not fit" : "could not be shown to fit",
                      candidate.ResidualNorm(candidate.x) / size));
}

// Keeps the best certificate, and returns whether it settles the matter.
bool Offer(Candidate& candidate, DualCertificate certificate) {
  std::optional<DualCertificate>& best = candidate.report.certificate;
  if (!best || certificate.holds() || certificate.theta < best->theta) {
    best = std::move(certificate);
  }
  if (!best->holds()) return false;
  candidate.Decide(
      Verdict::kProven,
      absl::StrFormat("Every other %svector with the same measurements has a larger %sl1 norm. "
                      "That makes it the answer of l1 recovery, and the true signal only if there "
                      "were enough measurements.",
                      candidate.claim().nonnegative ? "non-negative " : "",
                      candidate.claim().weights.empty() ? "" : "weighted "));
  return true;
}

// Tries the cheap ways to a certificate, and returns whether one holds.
bool Construct(Candidate& candidate, const DualProblem& dual) {
  const Model& model = candidate.model();
  if (candidate.options().golfing) {
    return Offer(candidate, dual.Golf(model.dictionary->range().size, model.sensing->domain().size,
                                      candidate.options().seed));
  }
  const Dictionary& a = candidate.exam().a;
  const Buffer<double> zero(a.height(), 0.0);
  Buffer<double> start = zero;
  if (!candidate.claim().dual.empty()) {
    SetScaled(a.scale(), candidate.claim().dual, start);
    DualCertificate own = dual.Check(dual.Interpolate(start), "the solver's dual vector");
    if (!(own.theta < 2)) start = zero;  // Too far from a certificate to descend from.
    if (Offer(candidate, std::move(own))) return true;
  }
  return Offer(candidate, dual.Check(dual.Interpolate(zero), "least squares")) ||
         Offer(candidate, dual.Descend(dual.Interpolate(std::move(start))));
}

// From the candidate to the solver's answer for the same measurements, or empty.
Buffer<double> TowardsMinimiser(const Candidate& candidate) {
  Buffer<double> y = candidate.exam().Apply(candidate.x);
  SetScaled(candidate.exam().a.scale(), y, y);
  Buffer<double> direction = candidate.Solve(y, ExactFit());
  if (direction.empty()) return {};
  AddScaled(-1, candidate.x, direction);
  return SafeNorm(direction) > kLeastDirection * SafeNorm(candidate.x) ? direction
                                                                       : Buffer<double>();
}

}  // namespace

void ExamineExactFit(Candidate& candidate) {
  if (!FitMeasurements(candidate)) {
    ReportMiss(candidate);
    return;
  }
  std::optional<DualProblem> dual;
  if (candidate.support) {
    dual.emplace(candidate.exam(), *candidate.support, candidate.x);
    if (Construct(candidate, *dual) || candidate.options().golfing) return;
  }
  RivalSearch rivals(candidate.exam(), candidate.x);
  if (!dual && candidate.RefuteByRival(rivals.WithinSupport())) return;
  if (candidate.RefuteByRival(rivals.Along(TowardsMinimiser(candidate))) || !dual) return;
  if (auto optimum = dual->Optimise()) {
    if (Offer(candidate, std::move(optimum->certificate))) return;
    if (candidate.RefuteByRival(rivals.Along(std::move(optimum->direction)))) return;
  }
  candidate.RefuteByRival(rivals.WithinSupport());
}

}  // namespace lacuna
