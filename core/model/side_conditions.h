// The weights, bounds and other conditions that come with a request.

#ifndef LACUNA_CORE_MODEL_SIDE_CONDITIONS_H_
#define LACUNA_CORE_MODEL_SIDE_CONDITIONS_H_

#include "absl/status/status.h"
#include "core/model/model.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// What a request adds to its model. Any array may be empty.
struct SideConditions {
  // What each coefficient's magnitude is multiplied by. Zero leaves it free, and infinity holds it
  // at zero. Total variation has one per sample, and like other transforms that are not unitary
  // needs them positive and finite.
  SharedValues weights = {};
  bool nonnegative = false;  // Of the coefficients. The model must have a real signal.
  // One for all entries of the signal, or one for each. The model must be `bounded`.
  SharedValues lower = {};
  SharedValues upper = {};
  // What each measurement's squared residual is multiplied by. Zero drops it, whatever its value.
  SharedValues sample_weights = {};
  // A label for each coefficient. l1 becomes the sum of sqrt(size) times the norm of each group.
  SharedValues groups = {};
  bool intercept = false;    // A free constant is added to every prediction of a signal.
  bool standardize = false;  // The penalties act on each entry times its column's deviation.
  double ridge = 0;          // Adds ridge norm(x)^2 / 2 to a penalised fit.
};

// For `count` signals that share a support.
absl::Status CheckSideConditions(const Model& model, Index count, const SideConditions& side);

// Entry i of a list that has one value for all, or none.
inline double BoundAt(const SharedValues& bound, Index i, double none) {
  return bound.values.empty() ? none : bound.values[bound.values.size() == 1 ? 0 : i];
}

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_SIDE_CONDITIONS_H_
