#include "core/plan/simulation.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <random>
#include <set>
#include <span>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/model/model.h"
#include "core/plan/tasks.h"
#include "core/recover/recover.h"
#include "core/runtime/turn.h"

namespace lacuna {
namespace {

// The relative error that counts as success: far above the solver's own, and far below a failure's.
constexpr double kRecoveredError = 1e-4;
// The default counts lie this many steps to either side of the transition, and so run from a
// predicted 4% of successes to 96%.
constexpr int kStepsEachSide = 3;
constexpr double kDeviationsPerStep = 0.6;
constexpr Index kMostCounts = 10'000;  // Keeps a report within one message.

template <typename... Parts>
absl::Status Refuse(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

OperatorSpec DescribeOperator(Ensemble ensemble, Index rows, std::uint64_t seed) {
  const auto sampled = [&](TransformKind kind) {
    return SampledTransform{.kind = kind, .rows = SeededRows{rows, seed}};
  };
  switch (ensemble) {
    case Ensemble::kComplexGaussian:
      return RandomMatrix{RandomKind::kComplexGaussian, rows, seed};
    case Ensemble::kRademacher:
      return RandomMatrix{RandomKind::kRademacher, rows, seed};
    case Ensemble::kFourier:
      return sampled(TransformKind::kFourier);
    case Ensemble::kDct:
      return sampled(TransformKind::kDct);
    case Ensemble::kHadamard:
      return sampled(TransformKind::kHadamard);
    case Ensemble::kGaussian:
      break;
  }
  return RandomMatrix{RandomKind::kGaussian, rows, seed};
}

bool IsRecovered(std::span<const double> found, std::span<const double> signal) {
  double error = 0;
  double energy = 0;
  for (Index i = 0; i < std::ssize(signal); ++i) {
    error += std::pow(found[i] - signal[i], 2);
    energy += std::pow(signal[i], 2);
  }
  return error <= kRecoveredError * kRecoveredError * energy;
}

// A plan and its options, with the defaults filled in. Its clock starts when it is made.
class Experiment {
 public:
  Experiment(const MeasurementPlan& plan, const SimulationOptions& options)
      : plan_(plan),
        options_(options),
        complex_signal_(plan.kind == SignalKind::kComplex),
        ensemble_(options.ensemble.value_or(complex_signal_ ? Ensemble::kComplexGaussian
                                                            : Ensemble::kGaussian)),
        complex_rows_(ensemble_ == Ensemble::kComplexGaussian || ensemble_ == Ensemble::kFourier),
        equations_per_row_(complex_rows_ && !complex_signal_ ? 2 : 1) {}

  // Checks the options, and returns the counts to try.
  absl::StatusOr<std::set<Index>> ChooseRows() const {
    if (plan_.sparsity == 0)
      return Refuse("there is nothing to simulate: the rows carry no sparsity");
    if (options_.trials < 1)
      return Refuse("trials is ", options_.trials, ", but must be at least 1");
    if (options_.time_limit <= absl::ZeroDuration()) {
      return Refuse("time_limit is ", absl::FormatDuration(options_.time_limit),
                    ", but must be positive");
    }
    if (std::ssize(options_.row_counts) > kMostCounts)
      return Refuse("row_counts has ", options_.row_counts.size(), " counts, but can have ",
                    kMostCounts);
    for (const Index rows : options_.row_counts) {
      if (rows < 1 || rows > plan_.length)
        return Refuse("row_counts has ", rows, ", but counts must be from 1 to ", plan_.length);
    }
    if (options_.row_counts.empty()) return DefaultRows();
    return std::set<Index>(options_.row_counts.begin(), options_.row_counts.end());
  }

  ModelSpec DescribeModel(Index rows, std::uint64_t seed) const {
    ModelSpec spec;
    spec.shape = {plan_.length};
    spec.sensing = DescribeOperator(ensemble_, rows, seed);
    spec.data_field = measurement_field();
    spec.real_signal = !complex_signal_;
    return spec;
  }

  SimulationReport EmptyReport() const {
    SimulationReport report;
    report.ensemble = ensemble_;
    report.equations_per_row = equations_per_row_;
    if (complex_signal_ && !complex_rows_)
      report.warnings.emplace_back("real rows serve a complex signal worse than predicted");
    if (!complex_signal_ && ensemble_ == Ensemble::kFourier) {
      report.warnings.emplace_back(
          "mirrored Fourier rows repeat each other on a real signal, so expect a little less");
    }
    return report;
  }

  // Runs the trials at `count.rows`. DEADLINE_EXCEEDED leaves in `count` those that finished.
  absl::Status Tally(SimulatedCount& count, const SimulationControl& control,
                     Workspace& workspace) const {
    std::atomic<int> finished = 0;
    std::atomic<int> successes = 0;
    const auto run = [&](Index trial, Workspace& own) {
      const absl::StatusOr<bool> recovered = RunTrial(count.rows, trial, control.stop, own);
      if (recovered.ok()) ++finished;
      if (recovered.value_or(false)) ++successes;
      return recovered.status();
    };
    absl::Status status;
    if (control.parallel_trials && options_.trials > 1) {
      status = RunTasks(options_.trials, run, control.stop, workspace);
    } else {
      for (Index trial = 0; trial < options_.trials && status.ok(); ++trial)
        status = run(trial, workspace);
    }
    count.trials = finished;
    count.successes = successes;
    count.predicted = plan_.ChanceOfSuccess(count.rows * equations_per_row_);
    return status;
  }

 private:
  Field measurement_field() const {
    return complex_signal_ || complex_rows_ ? Field::kComplex : Field::kReal;
  }

  std::set<Index> DefaultRows() const {
    std::set<Index> counts = {(plan_.recommended + equations_per_row_ - 1) / equations_per_row_};
    for (int step = -kStepsEachSide; step <= kStepsEachSide; ++step) {
      const double equations =
          plan_.transition.centre + kDeviationsPerStep * step * plan_.transition.deviation;
      counts.insert(
          std::clamp<Index>(std::lround(equations / equations_per_row_), 1, plan_.length));
    }
    return counts;
  }

  Buffer<double> DrawSignal(std::mt19937_64& random) const {
    const Index width = complex_signal_ ? 2 : 1;
    Buffer<double> signal(plan_.length * width, 0.0);
    std::set<Index> support;
    while (std::ssize(support) < plan_.sparsity) support.insert(random() % plan_.length);
    std::normal_distribution<double> normal;
    for (const Index entry : support) {
      for (double& value : std::span(signal).subspan(entry * width, width))
        value = plan_.kind == SignalKind::kNonNegative ? std::abs(normal(random)) : normal(random);
    }
    return signal;
  }

  // Each trial has its own random numbers, so the order in which trials run does not matter.
  absl::StatusOr<bool> RunTrial(Index rows, Index trial, const std::stop_token& stop,
                                Workspace& workspace) const {
    std::seed_seq seeds{options_.seed, options_.seed >> 32, static_cast<std::uint64_t>(rows),
                        static_cast<std::uint64_t>(trial)};
    std::mt19937_64 random(seeds);
    const Buffer<double> signal = DrawSignal(random);
    const absl::StatusOr<Model> model = MakeModel(DescribeModel(rows, random()), workspace);
    if (!model.ok()) return model.status();
    Buffer<double> measurements(rows * Width(measurement_field()));
    model->sensing->Apply(signal, measurements, workspace);

    RecoverOptions options;
    options.side.nonnegative = plan_.kind == SignalKind::kNonNegative;
    options.time_limit = options_.time_limit - stopwatch_.elapsed();
    if (options.time_limit <= absl::ZeroDuration()) return OutOfTime();
    RecoverControl control;
    control.stop = stop;
    const auto answer = Recover(*model, measurements, ExactFit(), options, control, workspace);
    if (!answer.ok()) return answer.status();
    if (answer->report.termination == Termination::kTimeLimit) return OutOfTime();
    return IsRecovered(answer->signal, signal);
  }

  static absl::Status OutOfTime() { return absl::DeadlineExceededError("the time limit came"); }

  const MeasurementPlan& plan_;
  const SimulationOptions& options_;
  const bool complex_signal_;
  const Ensemble ensemble_;
  const bool complex_rows_;
  const int equations_per_row_;
  const Stopwatch stopwatch_;
};

}  // namespace

absl::StatusOr<SimulationReport> Simulate(const MeasurementPlan& plan,
                                          const SimulationOptions& options,
                                          const SimulationControl& control, Workspace& workspace) {
  const Experiment experiment(plan, options);
  const absl::StatusOr<std::set<Index>> counts = experiment.ChooseRows();
  if (!counts.ok()) return counts.status();
  SimulationReport report = experiment.EmptyReport();
  for (const Index rows : *counts) {
    SimulatedCount count{.rows = rows};
    absl::Status status = experiment.Tally(count, control, workspace);
    report.timed_out = absl::IsDeadlineExceeded(status);
    if (!status.ok() && !report.timed_out) return status;
    if (count.trials > 0) {
      report.counts.push_back(count);
      if (control.observer) control.observer(count);
    }
    if (report.timed_out) {
      report.warnings.push_back(absl::StrCat(
          "the time limit of ", absl::FormatDuration(options.time_limit), " came after ",
          count.trials, " of the ", options.trials, " trials at ", rows, " rows"));
      break;
    }
  }
  return report;
}

absl::StatusOr<double> TrialBytes(const MeasurementPlan& plan, const SimulationOptions& options) {
  const Experiment experiment(plan, options);
  const absl::StatusOr<std::set<Index>> counts = experiment.ChooseRows();
  if (!counts.ok()) return counts.status();
  double most = 0;
  for (const Index rows : *counts) {
    const absl::StatusOr<ModelOutline> outline = OutlineModel(experiment.DescribeModel(rows, 0));
    if (!outline.ok()) return outline.status();
    const auto reals = static_cast<double>(outline->signal.reals() + outline->measurements.reals());
    most = std::max(most, outline->bytes + RecoveryBytes(*outline) + sizeof(double) * reals);
  }
  return most;
}

}  // namespace lacuna
