// Counts a solve's work, enforces its limits and passes on its progress.

#ifndef LACUNA_CORE_RECOVER_PROOF_MONITOR_H_
#define LACUNA_CORE_RECOVER_PROOF_MONITOR_H_

#include <functional>
#include <optional>

#include "absl/functional/function_ref.h"
#include "absl/time/time.h"
#include "core/recover/proof/problem.h"
#include "core/recover/recover.h"
#include "core/runtime/buffer.h"
#include "core/runtime/turn.h"

namespace lacuna {

class Monitor {
 public:
  // Takes a solver's figures, and its coefficients in place of a signal, to the caller's terms.
  using Translation = std::function<void(Progress&)>;

  Monitor(const RecoverOptions& options, const RecoverControl& control, Translation translation);

  // For a step that must finish whatever the limits.
  static Monitor Unlimited();

  // Counts an iteration, and returns whether another may follow. `coefficients` is called only if
  // someone wants a preview.
  bool Continue(const Estimate& estimate, absl::FunctionRef<Buffer<double>()> coefficients);

  // Whether the solve is cancelled or past a limit. Long steps ask this as they go.
  bool Interrupted();

  void CountPasses(double passes) { passes_ += passes; }

  bool cancelled() const { return control_.stop.stop_requested(); }
  std::optional<Termination> limit_reached() const { return limit_reached_; }
  int iterations() const { return iterations_; }
  double passes() const { return passes_; }
  absl::Duration elapsed() const { return stopwatch_.elapsed(); }

 private:
  const RecoverOptions& options_;
  const RecoverControl& control_;
  Translation translation_;
  Stopwatch stopwatch_;
  absl::Duration next_progress_;
  std::optional<Termination> limit_reached_;
  int iterations_ = 0;
  double passes_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_PROOF_MONITOR_H_
