// The columns on which a vector is not zero, proved independent and ready to solve with.

#ifndef LACUNA_CORE_CERTIFY_SOLUTION_SUPPORT_H_
#define LACUNA_CORE_CERTIFY_SOLUTION_SUPPORT_H_

#include <optional>
#include <span>
#include <vector>

#include "core/certify/evidence/budget.h"
#include "core/certify/evidence/dictionary.h"
#include "core/linalg/normal_matrix.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// What every step of certifying a solution works with.
struct Examination {
  const Dictionary& a;
  const Budget& budget;
  Workspace& workspace;
  bool nonnegative = false;  // Of the unknown, which is then real.

  Buffer<double> Apply(std::span<const double> x) const;
  Buffer<double> Adjoint(std::span<const double> y) const;
  Buffer<double> Residual(std::span<const double> x, std::span<const double> y) const;

  // How strongly each entry of u = A* h calls for its column: its magnitude or, for a non-negative
  // unknown, its positive part.
  std::vector<double> Pulls(std::span<const double> u) const;
};

class Support {
 public:
  // Nothing if the columns are too many, too near dependent, or the budget runs out.
  static std::optional<Support> Make(const Examination& exam, std::span<const double> x);

  std::span<const Index> entries() const { return entries_; }
  const NormalMatrix& gram() const { return gram_; }
  double alpha() const { return alpha_; }
  double beta() const { return beta_; }
  void TightenBeta();  // Replaces a bound by norms with the products themselves.

  Buffer<double> Gather(std::span<const double> v) const;
  Buffer<double> Scatter(std::span<const double> values) const;

  Buffer<double> Apply(std::span<const double> values) const;  // A_S values.
  Buffer<double> Adjoint(std::span<const double> y) const;     // A_S* y.
  Buffer<double> Solve(Buffer<double> values) const;           // inverse(A_S* A_S) values.

 private:
  Support(const Examination& exam, std::vector<Index> entries);

  bool GramByProducts();
  void SetBeta(std::vector<double> squares);

  const Examination* exam_;
  std::vector<Index> entries_;
  std::optional<Dictionary> columns_;  // If the whole is written out.
  NormalMatrix gram_{0};
  NormalMatrix factor_{0};
  double alpha_ = 0;
  double beta_ = 0;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_SOLUTION_SUPPORT_H_
