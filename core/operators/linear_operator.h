// The one thing that solvers know about a matrix, a transform or a basis.

#ifndef LACUNA_CORE_OPERATORS_LINEAR_OPERATOR_H_
#define LACUNA_CORE_OPERATORS_LINEAR_OPERATOR_H_

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "core/operators/stored_columns.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

class LinearOperator;
using OperatorPtr = std::shared_ptr<const LinearOperator>;

// Plain facts about an operator A, as a real-linear map. The algebra derives those of a tree from
// those of its parts. What is not known is left at its default.
struct OperatorTraits {
  std::optional<double> norm_bound = std::nullopt;  // Never below the largest singular value.
  bool orthonormal_rows = false;                    // A A* is the identity.
  bool orthonormal_columns = false;                 // A* A is the identity.
  bool stored = false;  // It is a dense matrix in memory, so writing it out is affordable.
  // Its entries were given and not computed, so a tiny column is tiny and not rounding error.
  bool exact_entries = false;
};

inline constexpr OperatorTraits kOrthonormalRows = {.norm_bound = 1, .orthonormal_rows = true};
inline constexpr OperatorTraits kUnitary = {
    .norm_bound = 1, .orthonormal_rows = true, .orthonormal_columns = true};

// A bound that was computed in floating point is multiplied by this, to stay a bound.
inline constexpr double kBoundMargin = 1 + 1e-9;

// The sizes of an operator's columns and rows, good to a small factor. Scaling goes by them.
struct EntrySizes {
  std::vector<double> columns;  // The norm of each.
  // The largest entry of each, once the columns have unit norm. Few problems need them.
  std::function<std::vector<double>(Workspace&)> rows;
  bool exact = true;  // Whether the norms are right to rounding.
};

// A real-linear map between two spaces of interleaved vectors, and its transpose. From a complex
// domain to a complex range that is the usual adjoint; from a real domain it is the adjoint's real
// part. Operators are immutable, so one may serve many threads at once.
//
// The double products are exact to rounding. The float products are for searching only: they may be
// wrong by 1e-4 of the result's norm, and nothing is ever proved with them.
//
// Input and output must not overlap, and need no particular alignment.
class LinearOperator {
 public:
  virtual ~LinearOperator() = default;
  LinearOperator(const LinearOperator&) = delete;
  LinearOperator& operator=(const LinearOperator&) = delete;

  Space domain() const { return domain_; }
  Space range() const { return range_; }

  // y = A x.
  void Apply(std::span<const double> x, std::span<double> y, Workspace& workspace) const;
  void Apply(std::span<const float> x, std::span<float> y, Workspace& workspace) const;

  // x = A* y.
  void ApplyAdjoint(std::span<const double> y, std::span<double> x, Workspace& workspace) const;
  void ApplyAdjoint(std::span<const float> y, std::span<float> x, Workspace& workspace) const;

  // residual = y - A x.
  void Residual(std::span<const double> x, std::span<const double> y, std::span<double> residual,
                Workspace& workspace) const;

  const OperatorTraits& traits() const { return traits_; }

  // Writes the listed columns of the real matrix of this map, each of `range().reals()` values, one
  // after another. Entry j of a complex domain has two: the images of e_j and of i e_j.
  virtual void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                           Workspace& workspace) const;

  // The operator on only the listed entries of the domain, or null if that would be no cheaper to
  // apply than the whole. The result must not outlive this operator.
  virtual OperatorPtr Restrict(std::span<const Index> entries) const;

  // The chosen columns, if this is a real matrix that holds its entries.
  virtual std::optional<StoredColumns> Columns(const ColumnChoice& /*choice*/,
                                               Workspace& /*workspace*/) const {
    return std::nullopt;
  }

  // Null unless they are known without applying the operator.
  virtual const EntrySizes* sizes() const { return nullptr; }

  // The pseudo-inverse of A* A, if that is about as fast to apply as A. It is null otherwise, and
  // also with orthonormal columns, where it would be the identity.
  virtual OperatorPtr inverse_gram() const { return nullptr; }

  // Changes x by little, so that the listed groups of `width` reals in A x become exactly zero.
  // Most operators cannot, and leave x as it is.
  virtual void ZeroOutputs(std::span<const Index> /*groups*/, Index /*width*/,
                           std::span<double> /*x*/) const {}

 protected:
  LinearOperator(Space domain, Space range, OperatorTraits traits = {})
      : domain_(domain), range_(range), traits_(traits) {}

  // For a constructor that learns a trait as it goes.
  OperatorTraits& mutable_traits() { return traits_; }

 private:
  virtual void Forward(std::span<const double> x, std::span<double> y, Workspace&) const = 0;
  virtual void Forward(std::span<const float> x, std::span<float> y, Workspace&) const = 0;
  virtual void Backward(std::span<const double> y, std::span<double> x, Workspace&) const = 0;
  virtual void Backward(std::span<const float> y, std::span<float> x, Workspace&) const = 0;

  Space domain_;
  Space range_;
  OperatorTraits traits_;
};

// For operators whose products are the same code in both precisions: `Derived` supplies the public
// templates `Map<T>(x, y, workspace)` and `MapBack<T>(y, x, workspace)`.
template <typename Derived>
class OperatorInBothPrecisions : public LinearOperator {
 protected:
  // NOLINTNEXTLINE(bugprone-crtp-constructor-accessibility): ForwardingOperator derives too.
  OperatorInBothPrecisions(Space domain, Space range, OperatorTraits traits = {})
      : LinearOperator(domain, range, traits) {}

 private:
  const Derived& self() const { return static_cast<const Derived&>(*this); }

  void Forward(std::span<const double> x, std::span<double> y, Workspace& workspace) const final {
    self().Map(x, y, workspace);
  }
  void Forward(std::span<const float> x, std::span<float> y, Workspace& workspace) const final {
    self().Map(x, y, workspace);
  }
  void Backward(std::span<const double> y, std::span<double> x, Workspace& workspace) const final {
    self().MapBack(y, x, workspace);
  }
  void Backward(std::span<const float> y, std::span<float> x, Workspace& workspace) const final {
    self().MapBack(y, x, workspace);
  }
};

// A pointer that does not keep the operator alive.
inline OperatorPtr Borrowed(const LinearOperator& op) { return {OperatorPtr(), &op}; }

// Every column, laid out as CopyColumns does: a column-major real matrix.
Buffer<double> AllColumns(const LinearOperator& op, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_LINEAR_OPERATOR_H_
