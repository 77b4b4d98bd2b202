// Some unit columns, added one entry at a time, with the Cholesky factor of their Gram matrix.

#ifndef LACUNA_CORE_RECOVER_GREEDY_GROWING_SUPPORT_H_
#define LACUNA_CORE_RECOVER_GREEDY_GROWING_SUPPORT_H_

#include <span>
#include <vector>

#include "core/recover/greedy/unit_columns.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// Short vectors have a value for each real column, in the order in which those were added.
class GrowingSupport {
 public:
  GrowingSupport(const UnitColumns& source, Workspace& workspace)
      : source_(source), workspace_(workspace) {}

  // Leaves out any real column that depends on the earlier ones. Returns false if that was all.
  bool Add(Index entry);

  Index size() const { return std::ssize(columns_); }
  std::span<const Index> places() const { return places_; }  // Of the columns, in the whole real x.

  // Extends `dots` by the products of `v` with the columns that it does not cover yet.
  void Correlate(std::span<const double> v, std::vector<double>& dots) const;
  void SolveGram(std::span<double> v) const;

  // The two halves of that. The first can extend an answer of which `known` entries are in place.
  void SolveLower(std::span<double> v, Index known = 0) const;
  void SolveUpper(std::span<double> v) const;

  void AddCombination(double factor, std::span<const double> weights, std::span<double> sum) const;

 private:
  const double* Row(Index i) const { return &factor_[i * (i + 1) / 2]; }
  double InversePivot(Index i) const { return Row(i)[i]; }

  const UnitColumns& source_;
  Workspace& workspace_;
  std::vector<Buffer<double>> copies_;
  std::vector<std::span<const double>> columns_;
  std::vector<Index> places_;
  std::vector<double> row_;
  std::vector<double> factor_;  // Its lower triangle by rows, with the diagonal inverted.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_GREEDY_GROWING_SUPPORT_H_
