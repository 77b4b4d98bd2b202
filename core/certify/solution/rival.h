// Refutes uniqueness by finding another vector with the same measurements and no larger an l1 norm.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_RIVAL_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_RIVAL_H_

#include <optional>
#include <span>

#include "core/certify/evidence/row_space.h"
#include "core/certify/solution/support.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// Each method returns a rival of `x`, or an empty vector.
class RivalSearch {
 public:
  RivalSearch(const Examination& exam, std::span<const double> x) : exam_(exam), x_(x) {}

  // Steps from x along the null vector nearest to `direction`.
  Buffer<double> Along(Buffer<double> direction);

  // If the columns of the support, each times its sign, are dependent over the reals, then l1 is
  // linear along that dependence and cannot rise both ways.
  Buffer<double> WithinSupport();

 private:
  // Zeroes the entries that would take a zero of x below zero. Returns the l1 norm of that change,
  // or infinity if the direction is then no longer a null vector.
  double KeepNonNegative(Buffer<double>& direction) const;

  const Examination& exam_;
  std::span<const double> x_;
  bool prepared_ = false;
  std::optional<RowSpace> space_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_RIVAL_H_
