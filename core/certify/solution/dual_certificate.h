// Builds and checks the vector h that proves a minimiser unique.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_DUAL_CERTIFICATE_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_DUAL_CERTIFICATE_H_

#include <cstdint>
#include <optional>
#include <span>

#include "core/certify/solution/report.h"
#include "core/certify/solution/support.h"

namespace lacuna {

class DualProblem {
 public:
  DualProblem(const Examination& exam, Support& support, std::span<const double> x);

  // Recomputes the four constants from `h`, rounded up. Nothing else makes a certificate.
  DualCertificate Check(Buffer<double> h, const char* method) const;

  // The nearest vector to `h` whose products with the support's columns are the signs.
  Buffer<double> Interpolate(Buffer<double> h) const;

  // Quasi-Newton descent on how far A* h is from being a certificate, starting at `h`.
  DualCertificate Descend(Buffer<double> h) const;

  // Gross's golfing scheme (2011), for rows of a unitary transform of `length` samples.
  DualCertificate Golf(Index rows, Index length, std::uint64_t seed) const;

  struct Optimum {
    DualCertificate certificate;
    Buffer<double> direction;  // A null vector along which l1 rises least, or falls.
  };
  // Finds the least theta there is, as a basis pursuit problem. For a real unknown and
  // columns that are written out.
  std::optional<Optimum> Optimise() const;

 private:
  Buffer<double> Excess(std::span<const double> u, double level) const;

  const Examination& exam_;
  Support& support_;
  Buffer<double> signs_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_DUAL_CERTIFICATE_H_
