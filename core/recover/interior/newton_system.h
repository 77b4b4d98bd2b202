// The Newton system of an interior-point method, as a least-squares problem in the step of x.

#ifndef LACUNA_CORE_RECOVER_INTERIOR_NEWTON_SYSTEM_H_
#define LACUNA_CORE_RECOVER_INTERIOR_NEWTON_SYSTEM_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/linalg/normal_matrix.h"
#include "core/linalg/pivoted_qr.h"
#include "core/recover/proof/monitor.h"
#include "core/runtime/buffer.h"

namespace lacuna {

// Some rows of a matrix, which are zero outside the listed columns.
struct RowBlock {
  Index height = 0;
  std::vector<Index> columns;  // Ascending.
  std::vector<double> values;  // Column-major.

  std::span<double> column(Index k) { return std::span(values).subspan(k * height, height); }
  std::span<const double> column(Index k) const {
    return std::span(values).subspan(k * height, height);
  }

  void Multiply(std::span<const double> x, std::span<double> y) const;
  void AddTransposed(std::span<const double> y, std::span<double> x) const;
};

// Cholesky's is much the faster, but squares the condition number.
enum class Factorisation : std::uint8_t { kCholesky, kQr };

// Minimises norm(J step - target), where J is a stack of blocks.
class NewtonSystem {
 public:
  NewtonSystem(Index unknowns, Factorisation factorisation, Monitor& monitor, Workspace& workspace)
      : unknowns_(unknowns),
        factorisation_(factorisation),
        monitor_(monitor),
        workspace_(workspace) {}

  // The blocks must stay as they are until the next call. Returns false if it is interrupted.
  bool Factor(std::span<const RowBlock> blocks);

  // Returns the step, and turns `target` into J step - target. That is orthogonal to J more exactly
  // than the step is right, as the multipliers must be.
  Buffer<double> Solve(std::span<double> target) const;

 private:
  void FormNormalMatrix();
  Buffer<double> SortedMatrix();

  Index unknowns_;
  Factorisation factorisation_;
  Monitor& monitor_;
  Workspace& workspace_;
  std::span<const RowBlock> blocks_;
  std::optional<NormalMatrix> normal_;
  std::optional<PivotedQr> qr_;
  std::vector<Index> order_;  // Of the rows in the QR factorisation.
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_INTERIOR_NEWTON_SYSTEM_H_
