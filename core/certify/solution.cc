#include "core/certify/solution.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <variant>

#include "absl/strings/str_format.h"
#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/row_space.h"
#include "core/certify/evidence/structure.h"
#include "core/certify/solution/candidate.h"
#include "core/certify/solution/exact_fit.h"
#include "core/certify/solution/noisy_fit.h"
#include "core/linalg/vectors.h"
#include "core/recover/l1/transition.h"
#include "core/recover/recover.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

// Weights from the inverse of this up to it keep every ratio of two well inside a double's range.
constexpr double kLargestWeight = 1e100;
constexpr double kPolishTolerance = 1e-11;

double Distance(std::span<const double> u, std::span<const double> v) {
  Buffer<double> difference(u.begin(), u.end());
  AddScaled(-1, v, difference);
  return SafeNorm(difference);
}

absl::Status Validate(const Model& model, const Solution& solution,
                      const SolutionOptions& options) {
  const auto refuse = [](const char* why) { return absl::InvalidArgumentError(why); };
  for (const double value : {solution.epsilon, solution.lambda}) {
    if (!(value >= 0) || !std::isfinite(value)) {
      return refuse("epsilon and lambda must be finite and not negative");
    }
  }
  const bool noisy = solution.noisy();
  if (noisy && solution.measurements.empty()) return refuse("epsilon and lambda need measurements");
  if (const double share = options.support_threshold.value_or(0); !(share >= 0) || !(share < 1)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("support_threshold is %g, but must be at least 0 and below 1", share));
  }
  if (options.golfing && (noisy || !std::holds_alternative<SampledTransform>(model.spec.sensing))) {
    return refuse("the golfing scheme needs an exact fit and a sampled transform");
  }
  if (options.golfing && !solution.weights.empty()) {
    return refuse("the golfing scheme needs equal columns, so it does not go with `weights`");
  }
  LACUNA_RETURN_IF_ERROR(CheckCertifiable(model));
  LACUNA_RETURN_IF_ERROR(CheckCertifiableWeights(solution.weights));
  SideConditions side{.nonnegative = solution.nonnegative};
  side.weights.values = solution.weights;
  return CheckSideConditions(model, 1, side);
}

SolutionReport Examine(const Model& model, const Solution& claim, const SolutionOptions& options,
                       const Examination& exam) {
  Candidate candidate(model, claim, options, exam);
  if (candidate.RefuteBySigns()) return candidate.Conclude();
  if (claim.noisy()) {
    ExamineNoisyFit(candidate);
    return candidate.Conclude();
  }
  ExamineExactFit(candidate);
  SolutionReport report = candidate.Conclude();
  if (report.verdict == Verdict::kProven || options.support_threshold || options.golfing ||
      claim.measurements.empty() || exam.budget.spent()) {
    return report;
  }

  // A solver stops within its tolerance of the minimiser, perhaps with a few entries too many. So
  // the minimiser itself is examined, if it is as near as a refit may go.
  const Buffer<double> polished = candidate.Solve(claim.measurements, ExactFit(), kPolishTolerance);
  if (polished.empty() || !candidate.IsNearGiven(polished, kLargestExactRefit)) return report;
  candidate.support.reset();  // Frees its factors.
  const Buffer<double> coefficients = candidate.InCallersUnits(polished);
  Solution closer = claim;
  closer.coefficients = coefficients;
  Candidate second(model, closer, options, exam);
  ExamineExactFit(second);
  const bool proved = second.report.verdict == Verdict::kProven &&
                      candidate.IsNearGiven(second.x, kLargestExactRefit);
  return proved ? second.Conclude() : report;
}

void WarnOfLargeSupport(const Model& model, bool nonnegative, SolutionReport& report) {
  const Space domain = model.dictionary->domain();
  const Index equations = model.dictionary->range().reals() / Width(domain.field);
  SignalKind kind = nonnegative ? SignalKind::kNonNegative : SignalKind::kReal;
  if (domain.field == Field::kComplex) kind = SignalKind::kComplex;
  const double needed = FindTransition(domain.size, report.support_size, kind).centre;
  if (needed <= static_cast<double>(equations)) return;
  report.warnings.push_back(absl::StrFormat(
      "a signal with %d non-zeros takes about %.0f measurements and there are %d, so there were "
      "probably too few: even a unique minimiser is then unlikely to be the true signal",
      report.support_size, needed, equations));
}

}  // namespace

absl::Status CheckCertifiableWeights(std::span<const double> weights) {
  for (Index j = 0; j < std::ssize(weights); ++j) {
    if (weights[j] >= 1 / kLargestWeight && weights[j] <= kLargestWeight) continue;
    return absl::InvalidArgumentError(absl::StrFormat(
        "entry %d of `weights` is %g, but a certificate needs them positive and finite, from %g to "
        "%g",
        j, weights[j], 1 / kLargestWeight, kLargestWeight));
  }
  return absl::OkStatus();
}

absl::StatusOr<SolutionReport> CertifySolution(const Model& model, const Solution& solution,
                                               const SolutionOptions& options,
                                               const std::stop_token& stop, Workspace& workspace) {
  const Budget budget(options.time_limit, stop);
  if (absl::Status status = Validate(model, solution, options); !status.ok()) return status;
  SolutionReport report;
  absl::StatusOr<Dictionary> dictionary = Dictionary::Make(model, false, budget, workspace);
  if (absl::IsInvalidArgument(dictionary.status())) return dictionary.status();
  if (dictionary.ok()) {
    if (!solution.weights.empty()) dictionary->DivideColumns(solution.weights);
    report =
        Examine(model, solution, options, {*dictionary, budget, workspace, solution.nonnegative});
  } else {
    report.coefficients.assign(solution.coefficients.begin(), solution.coefficients.end());
    report.reason = "The time limit came before the operator's columns were measured.";
  }
  if (stop.stop_requested()) return absl::CancelledError("the certification was cancelled");

  const double size = SafeNorm(solution.coefficients);
  report.change = size > 0 ? Distance(report.coefficients, solution.coefficients) / size : 0;
  report.support_size =
      std::ssize(NonZeros(report.coefficients, model.dictionary->domain().field).support);
  WarnOfLargeSupport(model, solution.nonnegative, report);
  report.timed_out = report.verdict == Verdict::kUndecided && budget.spent();
  report.elapsed = absl::Seconds(budget.seconds_used());
  return report;
}

double CertifySolutionBytes(const ModelOutline& outline) {
  const auto length = static_cast<double>(outline.coefficients.reals());
  const auto height = static_cast<double>(outline.measurements.reals());
  const double support = std::min({length, height, static_cast<double>(kLargestFactored)});
  const double common = 8 * (24 * (length + height) + 5 * support * support);
  if (!Dictionary::WritesOut(outline.is_explicit, outline.coefficients, outline.measurements)) {
    return common + RecoveryBytes(outline);
  }
  ModelOutline written = outline;
  written.is_explicit = true;
  return common + 8 * height * (2.25 * length + 3 * support) + RecoveryBytes(written) +
         RowSpace::Bytes(outline.coefficients, outline.measurements.reals());
}

}  // namespace lacuna
