// The matrix under certification: written out if that is affordable, and with known error bounds.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_DICTIONARY_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_DICTIONARY_H_

#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/certify/evidence/budget.h"
#include "core/certify/evidence/report.h"
#include "core/model/model.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

// A real matrix of `height()` rows in which an entry of a complex domain has two columns.
class Dictionary {
 public:
  // Whether the columns are written out: always for a dense operator, and for small transforms.
  static bool WritesOut(bool is_explicit, Space domain, Space range);

  // The model must outlive the result. DEADLINE_EXCEEDED if the budget runs out, and
  // INVALID_ARGUMENT if the operator is not a matrix over the field of its unknown.
  static absl::StatusOr<Dictionary> Make(const Model& model, bool normalize, const Budget& budget,
                                         Workspace& workspace);

  // Each of the column-major `columns` is within `noise` of the true one.
  Dictionary(Buffer<double> columns, Space domain, double noise);

  // Makes this the matrix of the problem whose unknowns are multiplied by these positive weights.
  void DivideColumns(std::span<const double> weights);

  Space domain() const { return domain_; }
  Field field() const { return domain_.field; }
  Index size() const { return domain_.size; }
  Index width() const { return Width(domain_.field); }
  Index height() const { return height_; }

  // The caller's matrix is this one times `scale()`, a power of two that keeps squares in range.
  double scale() const { return scale_; }
  bool shift_invariant() const { return shift_invariant_; }
  // A c such that every eigenvalue of A* A is 0, c / 2 or c.
  std::optional<double> flat_level() const { return flat_level_; }
  bool has_orthogonal_rows() const { return orthogonal_rows_; }  // And so never c / 2.

  bool written_out() const { return op_ == nullptr; }
  std::span<const double> columns() const { return columns_; }  // If written out.
  std::span<const double> norms() const { return norms_; }      // If written out or invariant.
  double largest_norm() const { return largest_norm_; }         // An upper bound.

  // The norm of each column: exact if it is known, and otherwise to a small factor.
  std::vector<double> RoughNorms(Workspace& workspace) const;

  // How far a column may be from the true one: 0 for a given matrix, more for a computed one.
  double noise() const { return noise_; }
  // The share by which weights may have changed each entry through rounding, beside that.
  double entry_rounding() const { return entry_rounding_; }
  // A column no longer than this is taken to be zero. It is 0 if the entries were given.
  double negligible_norm() const;
  // Bounds the error in the inner product of a column of this norm with a unit vector.
  double ProductError(double norm) const;

  Buffer<double> Columns(std::span<const Index> entries, Workspace& workspace) const;
  void Apply(std::span<const double> x, std::span<double> y, Workspace& workspace) const;
  void ApplyAdjoint(std::span<const double> y, std::span<double> x, Workspace& workspace) const;

  // Whether each entry of `image` is within this share of what its row could make of a vector like
  // `v`. A test of the whole norm would overlook rows in small units.
  bool IsSmallInEachRow(std::span<const double> image, std::span<const double> v,
                        double share) const;

  // Whether A v is zero to the rank tolerance, in the units of each column and of each row.
  bool Annihilates(std::span<const double> v, Workspace& workspace) const;
  bool Annihilates(const SparseVector& v, Workspace& workspace) const;

 private:
  Dictionary(const Model& model, Workspace& workspace);

  bool WriteOut(bool normalize, const Budget& budget, Workspace& workspace);
  bool BoundNorm(const Budget& budget, Workspace& workspace);
  void MeasureOneColumn(bool normalize, Workspace& workspace);
  void MeasureColumns();
  void MeasureRows();
  void Rescale(double factor);

  Space domain_;
  Index height_ = 0;
  Index row_width_ = 1;  // The real rows of one measurement.
  OperatorPtr op_;
  double gain_ = 1;  // Multiplies the products of `op_`.
  Buffer<double> columns_;
  std::vector<Index> all_columns_;
  std::vector<double> norms_;
  // For each measurement: the largest entry of its row, as it is and with columns of unit norm. If
  // it is not written out, the first is a rough norm, and is left out where the spectrum is flat.
  std::vector<double> row_peaks_;
  std::vector<double> unit_row_peaks_;
  double largest_norm_ = 0;
  double entry_rounding_ = 0;
  bool exact_entries_ = false;
  double noise_ = 0;
  double scale_ = 1;
  bool shift_invariant_ = false;
  bool orthogonal_rows_ = false;
  std::optional<double> flat_level_;
};

// Bounds the error of a fast transform, a basis included, on a unit vector.
inline constexpr double kTransformNoise = 6e-14;

// A computed column within this many times its error bound of zero is taken to be zero.
inline constexpr double kNegligibleNoises = 16;

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_DICTIONARY_H_
