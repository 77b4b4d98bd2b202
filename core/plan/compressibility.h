// How sparse a sample signal is in a basis.

#ifndef LACUNA_CORE_PLAN_COMPRESSIBILITY_H_
#define LACUNA_CORE_PLAN_COMPRESSIBILITY_H_

#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/runtime/space.h"

namespace lacuna {

struct TermError {
  Index terms = 0;
  double error = 0;      // Of the best approximation with that many terms, over the signal's norm.
  double magnitude = 0;  // Of the last coefficient kept.
};

// The j-th largest magnitude is about scale * j^-exponent.
struct PowerLaw {
  double scale = 0;
  double exponent = 0;
  double r_squared = 0;  // The share of the logarithms' variance that the law explains.
};

struct Compressibility {
  std::vector<TermError> curve;  // At counts evenly spread on a log scale, and at `terms`.
  PowerLaw decay;                // Fitted to the curve's magnitudes above rounding level.
  Index terms = 0;               // The fewest that reach the error asked for.
  double error = 0;              // What they reach.
};

// `coefficients` are in an orthonormal basis, and `error` is relative, in [0, 1).
absl::StatusOr<Compressibility> MeasureCompressibility(std::span<const double> coefficients,
                                                       Field field, double error);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_COMPRESSIBILITY_H_
