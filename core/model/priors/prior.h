// Describes a prior: a term of the objective that says what kind of signal to prefer.

#ifndef LACUNA_CORE_MODEL_PRIORS_PRIOR_H_
#define LACUNA_CORE_MODEL_PRIORS_PRIOR_H_

#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/functions/term.h"
#include "core/model/priors/basis.h"
#include "core/model/sensing/layout.h"

namespace lacuna {

struct PriorFamily;

struct PriorSpec {
  const PriorFamily* family = nullptr;
  std::vector<int> axes = {};  // As ResolveAxes takes them. The family has a default.
  double weight = 1;
  bool periodic = false;
  std::optional<BasisSpec> basis = std::nullopt;
  std::optional<int> levels = std::nullopt;
};

// What a prior will be, found without building it.
struct PriorOutline {
  Layout coefficients;  // The transform of the signal.
  double bytes = 0;     // That building it allocates, and that one use of it takes.
};

struct Prior {
  Term term;
  Axes blind_axes = {};  // A signal that is constant along these costs nothing.
};

// A kind of prior. Its functions get a description that uses only the options which it takes, and
// whose axes, if any were given, are checked and in order.
struct PriorFamily {
  const char* name = "";
  bool takes_axes = false;
  bool takes_periodic = false;
  bool takes_basis = false;
  bool takes_levels = false;
  absl::StatusOr<PriorOutline> (*outline)(const PriorSpec& prior, const Layout& signal) = nullptr;
  Prior (*build)(const PriorSpec& prior, const Layout& signal) = nullptr;
};

// Each is defined in the source file of its name.
extern const PriorFamily kL1Prior;
extern const PriorFamily kBasisPrior;
extern const PriorFamily kTotalVariationPrior;
extern const PriorFamily kWaveletPrior;
extern const PriorFamily kLowRankPrior;

absl::StatusOr<PriorOutline> OutlinePrior(const PriorSpec& prior, const Layout& signal);

// For a description that has passed that.
Prior BuildPrior(const PriorSpec& prior, const Layout& signal);

// For the families whose default is every axis.
inline Axes AxesOrAll(const PriorSpec& prior, const Layout& signal) {
  return prior.axes.empty() ? AllAxes(signal.shape) : prior.axes;
}

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_PRIORS_PRIOR_H_
