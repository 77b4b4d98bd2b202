// The matrix under certification: written out if that is affordable, and with known error bounds.

#ifndef LACUNA_CORE_CERTIFY_EVIDENCE_DICTIONARY_H_
#define LACUNA_CORE_CERTIFY_EVIDENCE_DICTIONARY_H_

#include <optional>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/certify/evidence/budget.h"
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

  // The model must outlive the result. DEADLINE_EXCEEDED if the budget runs out.
  static absl::StatusOr<Dictionary> Make(const Model& model, bool normalize, const Budget& budget,
                                         Workspace& workspace);

  // Each of the column-major `columns` is within `noise` of the true one.
  Dictionary(Buffer<double> columns, Space domain, double noise);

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

  // How far a column may be from the true one: 0 for a given matrix, more for a computed one.
  double noise() const { return noise_; }
  // A computed column no longer than this is taken to be zero.
  double negligible_norm() const { return 16 * noise_; }
  // Bounds the error in the inner product of a column of this norm with a unit vector.
  double ProductError(double norm) const;

  Buffer<double> Columns(std::span<const Index> entries, Workspace& workspace) const;
  void Apply(std::span<const double> x, std::span<double> y, Workspace& workspace) const;
  void ApplyAdjoint(std::span<const double> y, std::span<double> x, Workspace& workspace) const;

 private:
  Dictionary(const Model& model, Workspace& workspace);

  bool WriteOut(bool normalize, bool computed, const Budget& budget, Workspace& workspace);
  void MeasureColumns();
  void Rescale(double factor);

  Space domain_;
  Index height_ = 0;
  const LinearOperator* op_ = nullptr;
  double gain_ = 1;  // Multiplies the products of `op_`.
  Buffer<double> columns_;
  std::vector<Index> all_columns_;
  std::vector<double> norms_;
  double largest_norm_ = 0;
  double noise_ = 0;
  double scale_ = 1;
  bool shift_invariant_ = false;
  bool orthogonal_rows_ = false;
  std::optional<double> flat_level_;
};

// Bounds the error of a fast transform, a basis included, on a unit vector.
inline constexpr double kTransformNoise = 6e-14;

}  // namespace lacuna

#endif  // LACUNA_CORE_CERTIFY_EVIDENCE_DICTIONARY_H_
