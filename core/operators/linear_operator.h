// The one thing that solvers know about a matrix, a transform or a basis.

#ifndef LACUNA_CORE_OPERATORS_LINEAR_OPERATOR_H_
#define LACUNA_CORE_OPERATORS_LINEAR_OPERATOR_H_

#include <memory>
#include <span>

#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

class LinearOperator;
using OperatorPtr = std::shared_ptr<const LinearOperator>;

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

  // Whether A A* is the identity, as a real-linear map.
  virtual bool has_orthonormal_rows() const { return false; }

  // Writes the listed columns of the real matrix of this map, each of `range().reals()` values, one
  // after another. Entry j of a complex domain has two: the images of e_j and of i e_j.
  virtual void CopyColumns(std::span<const Index> entries, std::span<double> columns,
                           Workspace& workspace) const;

  // The operator on only the listed entries of the domain, or null if that would be no cheaper to
  // apply than the whole. The result must not outlive this operator.
  virtual OperatorPtr Restrict(std::span<const Index> entries) const;

  // The norm of each entry's column if it is known without applying the operator, or else empty.
  virtual std::span<const double> column_norms() const { return {}; }

 protected:
  LinearOperator(Space domain, Space range) : domain_(domain), range_(range) {}

 private:
  virtual void Forward(std::span<const double> x, std::span<double> y, Workspace&) const = 0;
  virtual void Forward(std::span<const float> x, std::span<float> y, Workspace&) const = 0;
  virtual void Backward(std::span<const double> y, std::span<double> x, Workspace&) const = 0;
  virtual void Backward(std::span<const float> y, std::span<float> x, Workspace&) const = 0;

  Space domain_;
  Space range_;
};

// For operators whose products are the same code in both precisions: `Derived` supplies the public
// templates `Map<T>(x, y, workspace)` and `MapBack<T>(y, x, workspace)`.
template <typename Derived>
class OperatorInBothPrecisions : public LinearOperator {
 private:
  friend Derived;
  OperatorInBothPrecisions(Space domain, Space range) : LinearOperator(domain, range) {}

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

// Every column, laid out as CopyColumns does: a column-major real matrix.
Buffer<double> AllColumns(const LinearOperator& op, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_OPERATORS_LINEAR_OPERATOR_H_
