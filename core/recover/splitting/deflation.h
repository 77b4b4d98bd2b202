// The dual step along the leading eigenvectors of a Spectrum, where it must be shorter:
//
//   h' = inverse(tau L + mu) (tau L h + y - A (2 x' - x)),
//
// where mu is 0 for an exact fit, lambda for a penalised one, and epsilon / norm(h') for a radius.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_DEFLATION_H_
#define LACUNA_CORE_RECOVER_SPLITTING_DEFLATION_H_

#include <span>
#include <vector>

#include "core/functions/misfit.h"
#include "core/recover/splitting/spectrum.h"

namespace lacuna {

// T is the precision of the vectors.
template <typename T>
class Deflation {
 public:
  explicit Deflation(const Spectrum& spectrum)
      : ratios_(spectrum.ratios), vectors_(spectrum.vectors.begin(), spectrum.vectors.end()) {}

  bool empty() const { return ratios_.empty(); }

  // `moved` is h after a plain step of length sigma, before the fit's proximal map. Changes it so
  // that h' is its multiple by the result.
  double Shorten(const Misfit& misfit, double sigma, std::span<const T> h, std::span<T> moved,
                 Workspace& workspace) const;

  // The squared norm of v in the metric of (L / stretch^2)^power, or 0 if rounding hides it.
  double Squared(std::span<const T> v, int power, Workspace& workspace) const;

 private:
  std::vector<double> Shares(std::span<const T> v, Workspace& workspace) const;

  std::vector<double> ratios_;
  Buffer<T> vectors_;
};

extern template class Deflation<float>;
extern template class Deflation<double>;

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_DEFLATION_H_
