#include "core/model/priors/times_basis.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "core/operators/algebra/composition.h"

namespace lacuna {

// It goes row by row. For a real basis, row a becomes the transform of a. The Fourier matrix is
// symmetric, so there it becomes the inverse transform.
DenseMatrix TimesBasis(const DenseMatrix& matrix, const BasisSpec& basis, const Shape& shape,
                       const Axes& axes, Workspace& workspace, const std::stop_token& stop) {
  constexpr Index kEntriesPerPart = 1 << 15;
  const bool fourier = basis.kind == BasisKind::kFourier;
  const Field field = fourier ? Field::kComplex : matrix.field;
  OperatorPtr transform = MakeBasisTransform(basis, {shape, field}, axes);
  if (fourier) transform = InFields(Adjoint(transform), matrix.field, field);
  const Index from = transform->domain().reals();
  const Index to = transform->range().reals();
  Buffer<double> product(matrix.rows * to);
  const auto transform_row = [&](Index row, Workspace& serial) {
    transform->Apply(matrix.entries.values.subspan(row * from, from),
                     std::span(product).subspan(row * to, to), serial);
  };

  // A part must not throw, so each lane takes its scratch memory here, by doing the first row.
  std::vector<Workspace> lanes(workspace.lanes());
  for (Workspace& lane : lanes) transform_row(0, lane);
  const Index grain = std::max<Index>(1, kEntriesPerPart / to);
  workspace.ForParts((matrix.rows + grain - 1) / grain, [&](Index part, int lane) {
    const Index end = std::min(matrix.rows, (part + 1) * grain);
    for (Index row = part * grain; row < end && !stop.stop_requested(); ++row) {
      transform_row(row, lanes[lane]);
    }
  });
  return {.rows = matrix.rows,
          .columns = matrix.columns,
          .field = field,
          .entries = SharedValues::Adopt(std::move(product)),
          .computed = true};
}

}  // namespace lacuna
