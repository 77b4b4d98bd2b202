// Counts a solve's work, enforces its limits and passes on its progress.

#ifndef LACUNA_CORE_RECOVER_PROOF_MONITOR_H_
#define LACUNA_CORE_RECOVER_PROOF_MONITOR_H_

#include <functional>
#include <limits>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/time/time.h"
#include "core/operators/linear_operator.h"
#include "core/recover/proof/recovery.h"
#include "core/runtime/buffer.h"
#include "core/runtime/turn.h"

namespace lacuna {

// How far a solver believes it has come.
struct Estimate {
  double objective = 0;
  double gap = 1;
  double residual_norm = 0;
  // For an exact fit, whose `gap` covers both: the duality gap over the relative residual.
  double dual_lag = 1;
};

// Estimates from a running solve. Only the final report is proved.
struct Progress {
  int iteration = 0;
  double objective = 0;
  double relative_gap = 0;
  double residual_norm = 0;
  absl::Duration elapsed;
  std::vector<std::string> warnings;  // All that the solve has raised so far.
  // Computes the current signal. It may be called only inside the observer.
  std::function<Buffer<double>()> preview;
};

struct RecoverControl {
  std::stop_token stop;  // Makes Recover return CANCELLED.
  // Called on the solving thread, at most once per `progress_interval`. It must not block.
  std::function<void(const Progress&)> observer;
  absl::Duration progress_interval = absl::Milliseconds(50);
  // Takes the answer for each penalty of a path but the last, which Recover returns.
  std::function<void(const Recovery&)> earlier_answer;
  std::function<void()> on_iteration =
      nullptr;  // Likewise on the solving thread. It must be quick.
};

struct Limits {
  absl::Duration time = absl::InfiniteDuration();
  int iterations = std::numeric_limits<int>::max();
};

class Monitor {
 public:
  // Takes a solver's figures, and its coefficients in place of a signal, to the caller's terms.
  using Translation = std::function<void(Progress&)>;

  Monitor(Limits limits, const RecoverControl& control, Translation translation);

  // For a step that must finish whatever the limits.
  static Monitor Unlimited();

  // For a solve on another thread: the same limits, from the same start, but no progress. `Absorb`
  // takes over what it has counted since the last time, and any limit that it reached.
  Monitor Silent() const;
  void Absorb(Monitor& silent);

  // Counts an iteration, and returns whether another may follow. `coefficients` is called only if
  // someone wants a preview.
  bool Continue(const Estimate& estimate, absl::FunctionRef<Buffer<double>()> coefficients);

  // Whether the solve is cancelled or past a limit. Long steps ask this as they go.
  bool Interrupted();

  // Each limit counts from now on. The counts of work go on as before.
  void RenewIterations();
  void RenewTime();

  // Adds a warning to all later progress.
  void Warn(const std::string& warning);

  // The same operator, with every product counted. It must not outlive the monitor.
  OperatorPtr Counted(OperatorPtr op);

  void CountPasses(double passes) { passes_ += passes; }

  bool cancelled() const { return control_.stop.stop_requested(); }
  std::optional<Termination> limit_reached() const { return limit_reached_; }
  int iterations() const { return iterations_; }
  double passes() const { return passes_; }
  absl::Duration elapsed() const { return stopwatch_.elapsed(); }

 private:
  Limits limits_;
  const RecoverControl& control_;
  Translation translation_;  // Null if there is no progress to report.
  Stopwatch stopwatch_;
  absl::Duration next_progress_;
  std::optional<Termination> limit_reached_;
  std::vector<std::string> warnings_;
  absl::Duration time_counts_from_;
  int iterations_count_from_ = 0;
  int iterations_ = 0;
  double passes_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_MONITOR_H_
