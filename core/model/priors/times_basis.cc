#include "core/model/priors/times_basis.h"

#include <algorithm>
#include <utility>

#include "core/operators/algebra/composition.h"

namespace lacuna {

// It goes row by row. For a real basis, row a becomes the transform of a. The Fourier matrix is
// symmetric, so there it becomes the inverse transform.
DenseMatrix TimesBasis(const DenseMatrix& matrix, const BasisSpec& basis, const Shape& shape,
                       const Axes& axes, Workspace& workspace) {
  constexpr Index kEntriesPerPart = 1 << 15;
  const bool fourier = basis.kind == BasisKind::kFourier;
  const Field field = fourier ? Field::kComplex : matrix.field;
  OperatorPtr transform = MakeBasisTransform(basis, {shape, field}, axes);
  if (fourier) transform = InFields(Adjoint(transform), matrix.field, field);
  const Index from = transform->domain().reals();
  const Index to = transform->range().reals();
  Buffer<double> product(matrix.rows * to);
  const Index grain = std::max<Index>(1, kEntriesPerPart / to);
  workspace.ForPartsAlone((matrix.rows + grain - 1) / grain, [&](Index part, Workspace& own) {
    const auto entries = own.Borrow<double>(from);
    for (Index row = part * grain; row < std::min(matrix.rows, (part + 1) * grain); ++row) {
      CopyRow(matrix, row, entries);
      transform->Apply(entries, std::span(product).subspan(row * to, to), own);
    }
  });
  return {.rows = matrix.rows,
          .columns = matrix.columns,
          .field = field,
          .entries = SharedValues::Adopt(std::move(product)),
          .computed = true};
}

}  // namespace lacuna
