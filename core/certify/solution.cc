#include "core/certify/solution.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/structure.h"
#include "core/certify/solution/dual_certificate.h"
#include "core/certify/solution/refit.h"
#include "core/certify/solution/rival.h"
#include "core/linalg/vectors.h"
#include "core/recover/l1/transition.h"
#include "core/recover/proof/least_squares.h"
#include "core/recover/recover.h"

namespace lacuna {
namespace {

constexpr double kDefaultThreshold = 1e-6;
constexpr double kFitTolerance = 1e-6;
// Refitting may remove a solver's inaccuracy, but must not turn a wrong answer into the right one.
// Near a smooth minimum, that inaccuracy is the square root of the gap.
constexpr double kLargestExactRefit = 1e-4;
constexpr double kLargestNoisyRefit = 2e-3;
constexpr double kOptimality = 1e-8;

double Distance(std::span<const double> u, std::span<const double> v) {
  Buffer<double> difference(u.begin(), u.end());
  AddScaled(-1, v, difference);
  return SafeNorm(difference);
}

bool IsRefitOf(std::span<const double> given, std::span<const double> x) {
  return Distance(x, given) <= kLargestExactRefit * SafeNorm(given);
}

absl::Status Validate(const Model& model, const Solution& solution,
                      const SolutionOptions& options) {
  const auto refuse = [](const char* why) { return absl::InvalidArgumentError(why); };
  for (const double value : {solution.epsilon, solution.lambda}) {
    if (!(value >= 0) || !std::isfinite(value)) {
      return refuse("epsilon and lambda must be finite and not negative");
    }
  }
  const bool noisy = solution.epsilon > 0 || solution.lambda > 0;
  if (noisy && solution.measurements.empty()) return refuse("epsilon and lambda need measurements");
  if (const double share = options.support_threshold.value_or(0); !(share >= 0) || !(share < 1)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("support_threshold is %g, but must be at least 0 and below 1", share));
  }
  if (options.golfing && (noisy || !std::holds_alternative<SampledTransform>(model.spec.sensing))) {
    return refuse("the golfing scheme needs an exact fit and a sampled transform");
  }
  return CheckCertifiable(model);
}

// Works in the scale of the Dictionary, apart from what it asks of the solver.
class Examiner {
 public:
  Examiner(const Model& model, const Solution& given, const SolutionOptions& options,
           const Examination& exam, SolutionReport& report)
      : model_(model),
        given_(given),
        options_(options),
        exam_(exam),
        report_(report),
        x_(report.coefficients),
        scale_(exam.a.scale()),
        y_(given.measurements.begin(), given.measurements.end()) {
    SetScaled(1 / scale_, y_, y_);
    control_.stop = exam.budget.stop();
  }

  void Run() {
    if (given_.epsilon > 0 || given_.lambda > 0) {
      ExamineNoisyFit();
    } else {
      ExamineExactFit();
    }
    if (!y_.empty()) report_.residual_norm = scale_ * SafeNorm(exam_.Residual(x_, y_));
    if (report_.certificate) {
      DualCertificate& certificate = *report_.certificate;
      SetScaled(1 / scale_, certificate.h, certificate.h);
      certificate.alpha = certificate.alpha / scale_ / scale_;
      certificate.beta = certificate.beta * scale_ * scale_;
    }
    if (report_.reason.empty()) report_.reason = WhyUndecided();
  }

  // A solver stops within its tolerance of the minimiser, perhaps with a few entries too many. This
  // is the minimiser of an exact fit, if it is as near as a refit may go; or else empty.
  Buffer<double> Polished() const {
    if (y_.empty() || given_.epsilon > 0 || given_.lambda > 0 || exam_.budget.spent()) return {};
    Buffer<double> polished = Solve(given_.measurements, ExactFit(), 1e-11);
    return !polished.empty() && IsRefitOf(given_.coefficients, polished) ? polished
                                                                         : Buffer<double>();
  }

 private:
  void Decide(Verdict verdict, std::string reason) {
    report_.verdict = verdict;
    report_.reason = std::move(reason);
  }

  void DropSmallEntries(double share) {
    const std::vector<double> sizes = Magnitudes(x_, exam_.a.field());
    const double cutoff = share * std::ranges::max(sizes);
    for (Index i = 0; i < std::ssize(x_); ++i) {
      if (sizes[i / exam_.a.width()] <= cutoff) x_[i] = 0;
    }
  }

  void Threshold(double share) {
    std::ranges::copy(given_.coefficients, x_.begin());
    DropSmallEntries(share);
    report_.support_threshold = share;
  }

  bool IsNearGiven(double share) const {
    return Distance(x_, given_.coefficients) <=
           std::max(share, options_.support_threshold.value_or(0)) * SafeNorm(given_.coefficients);
  }

  // As for a converged answer: a small residual could hide a large error behind a tiny singular
  // value, so the change that would remove it must be small too.
  bool Fits(bool to_rounding) const {
    Buffer<double> residual = exam_.Residual(x_, y_);
    const double size = SafeNorm(y_);
    if (SafeNorm(residual) <= kRoundingLevel * size) return true;
    if (to_rounding || !(SafeNorm(residual) <= kFitTolerance * size)) return false;
    SetScaled(scale_, residual, residual);
    Monitor monitor({.time = exam_.budget.remaining()}, control_, {});
    return HasCorrectionWithin(*model_.dictionary, residual, kFitTolerance * SafeNorm(x_),
                               kRoundingLevel * size * scale_, monitor, exam_.workspace);
  }

  bool FitSupport(double share, bool to_rounding) {
    Threshold(share);
    support_ = Support::Make(exam_, x_);
    if (y_.empty() || Fits(true)) return true;
    if (!support_) return !to_rounding && Fits(false);
    // Refitting shrinks the entries that were only the solver's inaccuracy.
    for (int round = 0; round < 3 && support_; ++round) {
      RefitExactly(*support_, y_, x_);
      DropSmallEntries(share);
      if (std::ranges::equal(NonZeros(x_, exam_.a.field()).support, support_->entries())) {
        if (IsNearGiven(kLargestExactRefit) && Fits(to_rounding)) return true;
        break;
      }
      support_ = Support::Make(exam_, x_);
    }
    if (to_rounding) return false;
    Threshold(share);
    support_ = Support::Make(exam_, x_);
    return Fits(false);
  }

  void ExamineExactFit() {
    const bool fits = options_.support_threshold
                          ? FitSupport(*options_.support_threshold, false)
                          : FitSupport(kDefaultThreshold, true) || FitSupport(1e-4, true) ||
                                FitSupport(1e-10, true) || FitSupport(kDefaultThreshold, false);
    if (!fits) {
      const double miss = SafeNorm(exam_.Residual(x_, y_)) / SafeNorm(y_);
      if (exam_.budget.spent()) return;
      Decide(miss > 10 * kLargestExactRefit ? Verdict::kRefuted : Verdict::kUndecided,
             absl::StrFormat("It does not fit the measurements: it misses them by %.2g of their "
                             "norm. For noisy measurements, give the epsilon or lambda of the fit.",
                             miss));
      return;
    }
    std::optional<DualProblem> dual;
    if (support_) {
      dual.emplace(exam_, *support_, x_);
      if (Construct(*dual) || options_.golfing) return;
    }
    RivalSearch rivals(exam_, x_);
    if (!support_ && Refute(rivals.WithinSupport())) return;
    if (Refute(rivals.Along(TowardsMinimiser()))) return;
    if (auto optimum = dual ? dual->Optimise() : std::nullopt) {
      if (Offer(std::move(optimum->certificate))) return;
      if (Refute(rivals.Along(std::move(optimum->direction)))) return;
    }
    if (support_) Refute(rivals.WithinSupport());
  }

  // Keeps the best certificate, and returns whether it settles the matter.
  bool Offer(DualCertificate certificate) {
    if (!report_.certificate || certificate.holds() ||
        certificate.theta < report_.certificate->theta) {
      report_.certificate = std::move(certificate);
    }
    if (!report_.certificate->holds()) return false;
    Decide(Verdict::kProven,
           "Every other vector with the same measurements has a larger l1 norm. That makes it the "
           "answer of l1 recovery, and the true signal only if there were enough measurements.");
    return true;
  }

  bool Construct(const DualProblem& dual) {
    if (options_.golfing) {
      return Offer(
          dual.Golf(model_.dictionary->range().size, model_.sensing->domain().size, options_.seed));
    }
    Buffer<double> h(exam_.a.height(), 0.0);
    if (!given_.dual.empty()) {
      Buffer<double> start(h.size());
      SetScaled(scale_, given_.dual, start);
      if (Offer(dual.Check(dual.Interpolate(start), "the solver's dual vector"))) return true;
      if (report_.certificate->theta < 2) h = std::move(start);
    }
    return Offer(dual.Check(dual.Interpolate(Buffer<double>(h.size(), 0.0)), "least squares")) ||
           Offer(dual.Descend(dual.Interpolate(std::move(h))));
  }

  bool Refute(Buffer<double> rival) {
    if (rival.empty()) return false;
    const Field field = exam_.a.field();
    Decide(Verdict::kRefuted,
           absl::StrFormat("Another vector has the same measurements and an l1 norm of %.9g, "
                           "against %.9g for this one.",
                           L1Norm(rival, field), L1Norm(x_, field)));
    report_.rival = std::move(rival);
    return true;
  }

  // `y` is in the caller's scale. Empty if there is no answer.
  Buffer<double> Solve(std::span<const double> y, const Fit& fit, double tolerance = 1e-8) const {
    Model widened = model_;
    widened.spec.data_field = model_.dictionary->range().field;
    auto answer =
        Recover(widened, y, fit, {.tolerance = tolerance, .time_limit = exam_.budget.remaining()},
                control_, exam_.workspace);
    return answer.ok() ? std::move(answer->coefficients) : Buffer<double>();
  }

  Buffer<double> TowardsMinimiser() const {
    Buffer<double> y = exam_.Apply(x_);
    SetScaled(scale_, y, y);
    Buffer<double> direction = Solve(y, ExactFit());
    if (direction.empty()) return {};
    AddScaled(-1, x_, direction);
    return SafeNorm(direction) > 1e-7 * SafeNorm(x_) ? direction : Buffer<double>();
  }

  void ExamineNoisyFit() {
    const double share = options_.support_threshold.value_or(kDefaultThreshold);
    NoisyFit fit{y_, given_.epsilon / scale_, given_.lambda / scale_ / scale_};
    Threshold(share);
    support_ = RefitNoisily(exam_, fit, x_);
    if (support_ && IsNearGiven(kLargestNoisyRefit)) {
      if (ProveNoisyFit(fit)) return;
    } else {
      Threshold(share);
    }
    // Any vector with the same measurements has the same residual.
    RivalSearch rivals(exam_, x_);
    if (RefuteNoisyFit(fit.epsilon) || Refute(rivals.WithinSupport()) || !support_) return;
    support_ = Support::Make(exam_, x_);
    if (auto optimum = support_ ? DualProblem(exam_, *support_, x_).Optimise() : std::nullopt) {
      Refute(rivals.Along(std::move(optimum->direction)));
    }
  }

  bool ProveNoisyFit(const NoisyFit& fit) {
    Buffer<double> h = exam_.Residual(x_, y_);
    const double residual = SafeNorm(h);
    const bool zero = support_->entries().empty();
    if (fit.epsilon > 0 &&
        !(zero ? residual <= fit.epsilon : std::abs(residual / fit.epsilon - 1) <= kOptimality)) {
      return false;
    }
    SetScaled(zero && fit.epsilon > 0 ? 0 : 1 / fit.lambda, h, h);
    const DualCertificate& certificate = report_.certificate.emplace(
        DualProblem(exam_, *support_, x_).Check(std::move(h), "the residual"));
    // The exact minimiser on this support is within lambda alpha gamma, and its own h differs from
    // this one by at most sqrt(alpha) gamma.
    const double drift = std::sqrt(certificate.alpha) * certificate.gamma * exam_.a.largest_norm();
    const bool proved =
        certificate.holds() && certificate.theta + drift < 1 - kTieTolerance &&
        fit.lambda * certificate.alpha * certificate.gamma <= kOptimality * SafeNorm(x_);
    if (!proved) return false;
    Decide(Verdict::kProven,
           "The fit has one minimiser, and this is it to eight digits. With noise in the "
           "measurements, that is an estimate of the true signal and not the signal itself.");
    return true;
  }

  bool RefuteNoisyFit(double epsilon) {
    const auto residual = [&](const Buffer<double>& v) { return SafeNorm(exam_.Residual(v, y_)); };
    if (epsilon > 0 && residual(x_) > epsilon * (1 + kLargestNoisyRefit)) {
      Decide(Verdict::kRefuted, absl::StrFormat("Its residual, %.6g, is outside the noise radius.",
                                                scale_ * residual(x_)));
      return true;
    }
    // A slightly smaller radius leaves room for the solver's own tolerance.
    Buffer<double> rival =
        Solve(given_.measurements, epsilon > 0 ? Fit(RadiusFit{given_.epsilon * (1 - 1e-7)})
                                               : Fit(PenalisedFit{given_.lambda}));
    if (rival.empty() || (epsilon > 0 && residual(rival) > epsilon)) return false;
    const auto objective = [&](const Buffer<double>& v) {
      const double norm = L1Norm(v, exam_.a.field());
      return epsilon > 0 ? norm : given_.lambda * norm + std::pow(scale_ * residual(v), 2) / 2;
    };
    if (!(objective(rival) < objective(x_) * (1 - kLargestExactRefit))) return false;
    Decide(
        Verdict::kRefuted,
        absl::StrFormat("Another vector fits with an objective of %.9g, against %.9g for this one.",
                        objective(rival), objective(x_)));
    report_.rival = std::move(rival);
    return true;
  }

  std::string WhyUndecided() const {
    if (exam_.budget.spent()) return "The time limit came before a proof or a refutation.";
    if (std::ssize(NonZeros(x_, exam_.a.field()).values) > kLargestFactored) {
      return absl::StrFormat("A proof needs the support factored, which takes at most %d entries.",
                             kLargestFactored / exam_.a.width());
    }
    if (!support_) return "The columns of its support are too nearly dependent for a proof.";
    if (options_.golfing) {
      return "The golfing scheme gave no certificate. It needs many more rows than recovery does.";
    }
    return "Neither a dual certificate nor a vector that does as well was found.";
  }

  const Model& model_;
  const Solution& given_;
  const SolutionOptions& options_;
  const Examination& exam_;
  SolutionReport& report_;
  Buffer<double>& x_;
  double scale_;
  Buffer<double> y_;
  RecoverControl control_;
  std::optional<Support> support_;
};

void Examine(const Model& model, const Solution& given, const SolutionOptions& options,
             const Examination& exam, SolutionReport& report) {
  Examiner examiner(model, given, options, exam, report);
  examiner.Run();
  if (report.verdict == Verdict::kProven || options.support_threshold || options.golfing) return;
  const Buffer<double> polished = examiner.Polished();
  if (polished.empty()) return;
  Solution closer = given;
  closer.coefficients = polished;
  SolutionReport second;
  second.coefficients = polished;
  Examiner(model, closer, options, exam, second).Run();
  if (second.verdict == Verdict::kProven && IsRefitOf(given.coefficients, second.coefficients))
    report = std::move(second);
}

void WarnOfLargeSupport(const Model& model, SolutionReport& report) {
  const Space domain = model.dictionary->domain();
  const Index equations = model.dictionary->range().reals() / Width(domain.field);
  const auto kind = domain.field == Field::kComplex ? SignalKind::kComplex : SignalKind::kReal;
  const double needed = FindTransition(domain.size, report.support_size, kind).centre;
  if (needed <= static_cast<double>(equations)) return;
  report.warnings.push_back(absl::StrFormat(
      "a signal with %d non-zeros takes about %.0f measurements and there are %d, so there were "
      "probably too few: even a unique minimiser is then unlikely to be the true signal",
      report.support_size, needed, equations));
}

}  // namespace

absl::StatusOr<SolutionReport> CertifySolution(const Model& model, const Solution& solution,
                                               const SolutionOptions& options,
                                               const std::stop_token& stop, Workspace& workspace) {
  const Budget budget(options.time_limit, stop);
  if (absl::Status status = Validate(model, solution, options); !status.ok()) return status;
  SolutionReport report;
  report.coefficients.assign(solution.coefficients.begin(), solution.coefficients.end());
  if (const auto dictionary = Dictionary::Make(model, false, budget, workspace); dictionary.ok()) {
    const Examination exam{*dictionary, budget, workspace};
    Examine(model, solution, options, exam, report);
  } else {
    report.reason = "The time limit came before the operator was written out.";
  }
  if (stop.stop_requested()) return absl::CancelledError("the certification was cancelled");

  const double size = SafeNorm(solution.coefficients);
  report.change = size > 0 ? Distance(report.coefficients, solution.coefficients) / size : 0;
  report.support_size =
      std::ssize(NonZeros(report.coefficients, model.dictionary->domain().field).support);
  WarnOfLargeSupport(model, report);
  report.timed_out = report.verdict == Verdict::kUndecided && budget.spent();
  report.elapsed = absl::Seconds(budget.seconds_used());
  return report;
}

double CertifySolutionBytes(const ModelOutline& outline) {
  const auto length = static_cast<double>(outline.coefficients.reals());
  const auto height = static_cast<double>(outline.measurements.reals());
  const double support = std::min({length, height, static_cast<double>(kLargestFactored)});
  const double common = 8 * (16 * (length + height) + 5 * support * support);
  if (!Dictionary::WritesOut(outline.is_explicit, outline.coefficients, outline.measurements)) {
    return common + RecoveryBytes(outline);
  }
  ModelOutline written = outline;
  written.is_explicit = true;
  return common + 8 * height * (2.25 * length + 3 * support) + RecoveryBytes(written) +
         RowSpace::Bytes(outline.coefficients, outline.measurements.reals());
}

}  // namespace lacuna
