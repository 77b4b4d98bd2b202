#include "server/translate/coefficients.h"

#include "core/linalg/validation.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/status.h"

namespace lacuna::server {

absl::StatusOr<Buffer<double>> ReadVector(const InputArray& array, Space space) {
  if (array.size() != space.size) {
    return Invalid(array.name, " has ", array.size(), " entries, but the operator needs ",
                   space.size);
  }
  const SharedValues given = array.Values();
  LACUNA_RETURN_IF_ERROR(CheckFinite(array.name, given.values, array.shape, array.field()));
  const Index width = Width(array.field());
  Buffer<double> vector(space.reals(), 0.0);
  for (Index i = 0; i < std::ssize(given.values); ++i) {
    Cancellation::CheckAt(i);
    if (i % width < Width(space.field)) {
      vector[i / width * Width(space.field) + i % width] = given.values[i];
    } else if (given.values[i] != 0) {
      return Invalid(array.name, " is complex at entry ", i / width, ", but the signal is real");
    }
  }
  return vector;
}

absl::StatusOr<Buffer<double>> ReadAndAnalyse(const InputArray& signal, const Model& model,
                                              Workspace& workspace) {
  if (model.outline.has_term_duals || model.spec.basis.kind == BasisKind::kUnion) {
    return Invalid(signal.name, " has coefficients of its own only in one orthonormal basis");
  }
  LACUNA_RETURN_IF_ERROR(signal.CheckSignalShape(model.spec.shape));
  LACUNA_ASSIGN_OR_RETURN(Buffer<double> values, ReadVector(signal, model.sensing->domain()));
  if (model.synthesis == nullptr) return values;
  Buffer<double> coefficients(model.synthesis->domain().reals());
  model.synthesis->ApplyAdjoint(values, coefficients, workspace);
  return coefficients;
}

}  // namespace lacuna::server
