#include "core/model/model.h"

#include <algorithm>
#include <limits>
#include <new>
#include <span>
#include <stop_token>
#include <utility>
#include <variant>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/linalg/random.h"
#include "core/model/polynomials.h"
#include "core/model/random_matrix.h"
#include "core/model/sampled_transform.h"
#include "core/model/sparsity_model.h"
#include "core/model/validation.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/modulation.h"
#include "core/runtime/buffer.h"

namespace lacuna {
namespace {

absl::Status Cancelled() { return absl::CancelledError("cancelled while building the operator"); }

// A B, row by row. For a real basis, row a becomes the transform of a. The Fourier matrix is
// symmetric, so there it becomes the inverse transform.
DenseMatrix TimesBasis(const DenseMatrix& matrix, const ModelSpec& spec, Workspace& workspace,
                       const std::stop_token& stop) {
  constexpr Index kEntriesPerPart = 1 << 15;
  const bool fourier = spec.basis.kind == BasisKind::kFourier;
  const Field field = fourier ? Field::kComplex : matrix.field;
  OperatorPtr transform = MakeBasisTransform(spec.basis, spec.shape, field);
  if (fourier) transform = InFields(Adjoint(transform, true), matrix.field, field);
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
          .entries = SharedValues::Adopt(std::move(product))};
}

absl::Status CheckEntries(const DenseMatrix& matrix) {
  const Index reals = std::ssize(matrix.entries.values);
  const Index row_reals = matrix.columns * Width(matrix.field);
  if (reals % row_reals != 0 || reals / row_reals != matrix.rows) {
    return absl::InvalidArgumentError(absl::StrCat("matrix has ", reals / Width(matrix.field),
                                                   " entries, but its shape is ", matrix.rows,
                                                   " x ", matrix.columns));
  }
  return CheckFinite("matrix", matrix.entries.values, {matrix.rows, matrix.columns}, matrix.field);
}

absl::Status AddMatrix(const ModelOutline& outline, Model& model, Workspace& workspace,
                       const std::stop_token& stop) {
  DenseMatrix matrix;
  if (const auto* recipe = std::get_if<RandomMatrix>(&model.spec.sensing)) {
    matrix = DrawMatrix(*recipe, outline.signal.size, workspace, stop);
  } else if (const auto* system = std::get_if<SampledPolynomials>(&model.spec.sensing)) {
    absl::StatusOr<DenseMatrix> sampled =
        SamplePolynomials(*system, outline.signal.size, workspace);
    if (!sampled.ok()) return sampled.status();
    matrix = *std::move(sampled);
  } else {
    matrix = std::get<DenseMatrix>(model.spec.sensing);
    if (absl::Status status = CheckEntries(matrix); !status.ok()) return status;
  }
  if (stop.stop_requested()) return Cancelled();
  const Field range = outline.measurements.field;
  model.sensing = MakeDenseOperator(matrix, outline.signal.field, range, workspace);

  // A union is left as two factors, and so is a B whose real part is taken: no complex matrix could
  // stand for both.
  if (!model.synthesis || outline.signal != outline.coefficients) {
    return absl::OkStatus();
  }
  DenseMatrix product = TimesBasis(matrix, model.spec, workspace, stop);
  if (stop.stop_requested()) return Cancelled();
  model.dictionary =
      MakeDenseOperator(std::move(product), outline.coefficients.field, range, workspace);
  return absl::OkStatus();
}

// The Sylvester row with j sign changes is the bit reversal of j's Gray code, along each axis.
Index FromSequency(Index row, const Shape& shape) {
  Index natural = 0;
  Index stride = EntryCount(shape);
  for (const Index extent : shape) {
    stride /= extent;
    const Index j = row / stride % extent;
    const Index gray = j ^ (j / 2);
    for (Index bit = 1; bit < extent; bit *= 2) natural = 2 * natural + gray / bit % 2;
  }
  return natural;
}

// Lists the rows in `transform` as it goes.
absl::StatusOr<OperatorPtr> MakeTransform(SampledTransform& transform, const Shape& shape,
                                          Field field) {
  const Index size = EntryCount(shape);
  if (const auto* seeded = std::get_if<SeededRows>(&transform.rows)) {
    transform.rows = RandomStream(seeded->seed, RandomUse::kRows).Distinct(seeded->count, size);
  } else if (absl::Status status = CheckIndices(std::get<0>(transform.rows), size); !status.ok()) {
    return status;
  }
  if (std::exchange(transform.sequency, false)) {
    for (Index& row : std::get<0>(transform.rows)) row = FromSequency(row, shape);
  }
  return MakeSampledTransform(transform, shape,
                              transform.kind == TransformKind::kFourier ? Field::kComplex : field);
}

absl::Status CheckEntries(const SparseMatrix& matrix) {
  const Index count = std::ssize(matrix.positions);
  if (std::ssize(matrix.entries.values) != count * Width(matrix.field)) {
    return absl::InvalidArgumentError(
        absl::StrCat("sparse_matrix has ", count, " indices, but another number of entries"));
  }
  for (const Index position : matrix.positions) {
    if (position < 0 || position / matrix.columns >= matrix.rows) {
      return absl::InvalidArgumentError(absl::StrCat("sparse_matrix has the index ", position,
                                                     ", which is outside ", matrix.rows, " x ",
                                                     matrix.columns));
    }
  }
  return CheckFinite("sparse_matrix.entries", matrix.entries.values, {count}, matrix.field);
}

// In a field at least as wide as the signal's.
absl::StatusOr<OperatorPtr> MakeMatrixFree(ModelSpec& spec, Space signal) {
  if (const auto* recipe = std::get_if<RandomMatrix>(&spec.sensing))
    return DrawOperator(*recipe, signal.size, signal.field);
  if (const auto* matrix = std::get_if<SparseMatrix>(&spec.sensing)) {
    if (absl::Status status = CheckEntries(*matrix); !status.ok()) return status;
    return MakeSparseOperator(*matrix, std::max(signal.field, matrix->field));
  }
  auto* modulated = std::get_if<ModulatedTransform>(&spec.sensing);
  if (modulated == nullptr)
    return MakeTransform(std::get<SampledTransform>(spec.sensing), spec.shape, signal.field);
  const std::span<const double> modulations = modulated->modulations.values;
  if (absl::Status status = CheckFinite("modulations", modulations, {modulated->count, signal.size},
                                        modulated->field);
      !status.ok())
    return status;
  absl::StatusOr<OperatorPtr> op =
      MakeTransform(modulated->transform, spec.shape, std::max(signal.field, modulated->field));
  return op.ok() ? Modulate(*op, modulations, modulated->field) : op;
}

absl::Status AddMatrixFree(const ModelOutline& outline, Model& model) {
  const absl::StatusOr<OperatorPtr> op = MakeMatrixFree(model.spec, outline.signal);
  if (op.ok()) model.sensing = InFields(*op, outline.signal.field, outline.measurements.field);
  return op.status();
}

absl::StatusOr<Model> Build(ModelSpec spec, const ModelOutline& outline, Workspace& workspace,
                            const std::stop_token& stop) {
  Model model;
  model.spec = std::move(spec);
  AddSparsityModel(outline, model);
  absl::Status status = IsDense(model.spec.sensing) ? AddMatrix(outline, model, workspace, stop)
                                                    : AddMatrixFree(outline, model);
  if (!status.ok()) return status;
  if (stop.stop_requested()) return Cancelled();
  if (!model.dictionary) {
    model.dictionary = model.synthesis ? Compose(model.sensing, model.synthesis) : model.sensing;
  }
  return model;
}

absl::Status OutOfMemory(const ModelOutline& outline) {
  return absl::ResourceExhaustedError(
      absl::StrFormat("the operator needs %.3g GB of memory, which is more than can be allocated",
                      outline.bytes / 1e9));
}

}  // namespace

absl::StatusOr<Model> MakeModel(ModelSpec spec, Workspace& workspace, const std::stop_token& stop) {
  const absl::StatusOr<ModelOutline> outline = OutlineModel(spec);
  if (!outline.ok()) return outline.status();
  if (outline->bytes >= static_cast<double>(std::numeric_limits<Index>::max())) {
    return OutOfMemory(*outline);
  }
  try {
    return Build(std::move(spec), *outline, workspace, stop);
  } catch (const std::bad_alloc&) {
    return OutOfMemory(*outline);
  }
}

}  // namespace lacuna
