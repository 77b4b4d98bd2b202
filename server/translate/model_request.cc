#include "server/translate/model_request.h"

#include <algorithm>
#include <cstdint>
#include <utility>
#include <variant>

#include "core/model/validation.h"
#include "core/runtime/turn.h"
#include "server/resources/sha256.h"
#include "server/resources/status.h"

namespace lacuna::server {
namespace {

absl::Status UnknownKind(absl::string_view field, int value) {
  if (value == 0) return Invalid(field, " is not set");
  return Invalid(field, " is ", value, ", which this server does not know");
}

absl::StatusOr<RandomKind> ReadKind(v1::RandomKind kind) {
  switch (kind) {
    case v1::RANDOM_KIND_GAUSSIAN:
      return RandomKind::kGaussian;
    case v1::RANDOM_KIND_COMPLEX_GAUSSIAN:
      return RandomKind::kComplexGaussian;
    case v1::RANDOM_KIND_RADEMACHER:
      return RandomKind::kRademacher;
    case v1::RANDOM_KIND_SPARSE:
      return RandomKind::kSparse;
    case v1::RANDOM_KIND_ORTHOGONAL:
      return RandomKind::kOrthogonal;
    case v1::RANDOM_KIND_FAST:
      return RandomKind::kFast;
    default:
      return UnknownKind("sensing.random.kind", kind);
  }
}

absl::StatusOr<TransformKind> ReadKind(v1::TransformKind kind) {
  switch (kind) {
    case v1::TRANSFORM_KIND_FOURIER:
      return TransformKind::kFourier;
    case v1::TRANSFORM_KIND_DCT:
      return TransformKind::kDct;
    case v1::TRANSFORM_KIND_HADAMARD:
      return TransformKind::kHadamard;
    case v1::TRANSFORM_KIND_SAMPLE:
      return TransformKind::kSample;
    default:
      return UnknownKind("sensing.transform.kind", kind);
  }
}

absl::StatusOr<BasisKind> ReadKind(v1::BasisKind kind) {
  switch (kind) {
    case v1::BASIS_KIND_UNSPECIFIED:
    case v1::BASIS_KIND_IDENTITY:
      return BasisKind::kIdentity;
    case v1::BASIS_KIND_FOURIER:
      return BasisKind::kFourier;
    case v1::BASIS_KIND_DCT:
      return BasisKind::kDct;
    case v1::BASIS_KIND_HADAMARD:
      return BasisKind::kHadamard;
    case v1::BASIS_KIND_DAUBECHIES:
      return BasisKind::kDaubechies;
    case v1::BASIS_KIND_TOTAL_VARIATION:
      return BasisKind::kTotalVariation;
    default:
      return UnknownKind("the basis kind", kind);
  }
}

absl::StatusOr<BasisSpec> ReadBasis(const v1::Basis& basis) {
  BasisSpec spec;
  LACUNA_ASSIGN_OR_RETURN(spec.kind, ReadKind(basis.kind()));
  if (spec.kind == BasisKind::kDaubechies) {
    spec.order = basis.order();
  } else if (basis.order() != 0) {
    return Invalid("order is ", basis.order(), ", but only a wavelet basis has an order");
  }
  if (basis.has_levels()) spec.levels = basis.levels();
  spec.shift_invariant = basis.shift_invariant();
  return spec;
}

absl::StatusOr<BasisSpec> ReadBasis(const v1::SparsityModel& model) {
  if (model.bases().empty()) return BasisSpec();
  if (model.bases_size() == 1) return ReadBasis(model.bases(0));
  BasisSpec spec;
  spec.kind = BasisKind::kUnion;
  for (const v1::Basis& basis : model.bases()) {
    LACUNA_ASSIGN_OR_RETURN(spec.parts.emplace_back(), ReadBasis(basis));
  }
  return spec;
}

// Large work waits for a worker before it takes its memory, unless it can never have that much.
absl::StatusOr<Reservation> ReserveWork(const ModelOutline& outline, double bytes,
                                        Resources& resources, const std::stop_token& stop) {
  constexpr double kSmallBytes = 8 << 20;
  const ServerOptions& options = resources.options;
  const bool can_fit = bytes <= options.max_memory_bytes;
  if (can_fit && outline.coefficients.size > options.max_unknowns) {
    return absl::ResourceExhaustedError(absl::StrCat("this request has ", outline.coefficients.size,
                                                     " unknowns, but the server's limit is ",
                                                     options.max_unknowns, " (--max-unknowns)"));
  }
  // A full queue of jobs paused after their trials must leave memory for the workers.
  const double share = options.max_memory_bytes / (4.0 * (options.queue_depth + 1.0));
  const bool small = bytes < std::min(kSmallBytes, share);
  if (can_fit && !small) Turn::ExpectLongWork();
  if (stop.stop_requested()) return absl::CancelledError("the call was cancelled");
  return resources.memory.Reserve("this request", bytes);
}

}  // namespace

absl::StatusOr<ModelRequest> ModelRequest::Read(const v1::Operator& sensing,
                                                const v1::SparsityModel& model,
                                                ArrayReader& arrays) {
  ModelRequest request;
  LACUNA_RETURN_IF_ERROR(request.ReadOperator(sensing, arrays));
  LACUNA_ASSIGN_OR_RETURN(request.spec_.basis, ReadBasis(model));
  request.spec_.real_signal = model.real_signal() || model.nonnegative();

  // The messages hold each array's entries or their digest, except for an attachment's.
  Sha256 hash;
  const auto add = [&hash](std::string_view part) {
    hash.Add(absl::StrCat(part.size(), ":"));
    hash.Add(part);
  };
  add(sensing.SerializeAsString());
  for (const v1::Basis& basis : model.bases()) add(basis.SerializeAsString());
  add(request.spec_.real_signal ? "real" : "any");
  for (const std::optional<InputArray>* array : {&request.array_, &request.values_}) {
    if (*array && (*array)->is_attachment) add((*array)->bytes);
  }
  request.digest_ = hash.Finish();
  return request;
}

absl::Status ModelRequest::ReadOperator(const v1::Operator& sensing, ArrayReader& arrays) {
  spec_.shape.assign(sensing.shape().begin(), sensing.shape().end());
  if (sensing.has_transform()) return ReadTransform(sensing.transform(), arrays);
  if (sensing.has_random()) {
    RandomMatrix matrix{.rows = sensing.random().rows(), .seed = sensing.random().seed()};
    LACUNA_ASSIGN_OR_RETURN(matrix.kind, ReadKind(sensing.random().kind()));
    spec_.sensing = matrix;
    return absl::OkStatus();
  }
  if (sensing.has_sparse_matrix()) return ReadSparse(sensing.sparse_matrix(), arrays);
  if (sensing.has_polynomials()) return ReadPolynomials(sensing.polynomials(), arrays);
  if (!sensing.has_matrix())
    return Invalid("sensing must have a matrix, sparse_matrix, random, transform or polynomials");

  LACUNA_ASSIGN_OR_RETURN(array_, arrays.Read("matrix", sensing.matrix()));
  const Shape& shape = array_->shape;
  if (shape.size() != 2) {
    return Invalid("matrix has shape ", ShapeText(shape), ", but must have two axes");
  }
  if (spec_.shape.empty()) spec_.shape = {shape[1]};
  spec_.sensing =
      DenseMatrix{.rows = shape[0], .columns = shape[1], .field = array_->field(), .entries = {}};
  return absl::OkStatus();
}

absl::Status ModelRequest::ReadTransform(const v1::SampledTransform& transform,
                                         ArrayReader& arrays) {
  SampledTransform spec;
  LACUNA_ASSIGN_OR_RETURN(spec.kind, ReadKind(transform.kind()));
  spec.centered = transform.centered();
  spec.sequency = transform.sequency();
  if (transform.has_seeded()) {
    spec.rows = SeededRows{.count = transform.seeded().count(), .seed = transform.seeded().seed()};
  } else if (transform.has_indices()) {
    LACUNA_ASSIGN_OR_RETURN(array_, arrays.Read("indices", transform.indices()));
  } else if (transform.has_mask()) {
    LACUNA_ASSIGN_OR_RETURN(array_, arrays.Read("mask", transform.mask()));
    if (spec_.shape.empty()) spec_.shape = array_->shape;
    has_mask_ = true;
  } else {
    return Invalid("sensing.transform must have indices, mask or seeded");
  }
  if (!transform.has_modulations()) {
    spec_.sensing = std::move(spec);
    return absl::OkStatus();
  }
  LACUNA_ASSIGN_OR_RETURN(values_, arrays.Read("modulations", transform.modulations()));
  const Shape& stack = values_->shape;
  if (stack != spec_.shape && Shape(stack.begin() + 1, stack.end()) != spec_.shape) {
    return Invalid("modulations has shape ", ShapeText(stack),
                   ", but must be a stack of arrays of the signal's shape, ",
                   ShapeText(spec_.shape));
  }
  spec_.sensing = ModulatedTransform{
      std::move(spec), stack == spec_.shape ? 1 : stack[0], values_->field(), {}};
  return absl::OkStatus();
}

absl::Status ModelRequest::ReadSparse(const v1::SparseArray& matrix, ArrayReader& arrays) {
  if (matrix.shape_size() != 2) return Invalid("sparse_matrix must have a shape of two axes");
  LACUNA_ASSIGN_OR_RETURN(array_, arrays.Read("sparse_matrix.indices", matrix.indices()));
  LACUNA_ASSIGN_OR_RETURN(values_, arrays.Read("sparse_matrix.entries", matrix.entries()));
  if (spec_.shape.empty()) spec_.shape = {matrix.shape(1)};
  spec_.sensing = SparseMatrix{matrix.shape(0), matrix.shape(1), values_->field(), {}, {}};
  return absl::OkStatus();
}

absl::Status ModelRequest::ReadPolynomials(const v1::SampledPolynomials& system,
                                           ArrayReader& arrays) {
  const bool chebyshev = system.kind() == v1::POLYNOMIAL_KIND_CHEBYSHEV;
  if (!chebyshev && system.kind() != v1::POLYNOMIAL_KIND_TRIGONOMETRIC)
    return UnknownKind("sensing.polynomials.kind", system.kind());
  LACUNA_ASSIGN_OR_RETURN(values_, arrays.Read("times", system.times()));
  if (values_->field() == Field::kComplex) return Invalid("times are complex, but must be real");
  spec_.sensing = SampledPolynomials{
      chebyshev ? PolynomialKind::kChebyshev : PolynomialKind::kTrigonometric, values_->Values()};
  return absl::OkStatus();
}

absl::Status ModelRequest::ListRows(ModelSpec& spec, MemoryBudget& memory) const {
  auto* sparse = std::get_if<SparseMatrix>(&spec.sensing);
  auto* modulated = std::get_if<ModulatedTransform>(&spec.sensing);
  auto* transform =
      modulated != nullptr ? &modulated->transform : std::get_if<SampledTransform>(&spec.sensing);
  if ((transform == nullptr && sparse == nullptr) || !array_) return absl::OkStatus();
  LACUNA_ASSIGN_OR_RETURN(
      const Reservation reservation,
      memory.Reserve("the list of rows", static_cast<double>(array_->size() * sizeof(Index))));
  std::vector<Index>& rows = sparse != nullptr ? sparse->positions : transform->rows.emplace<0>();
  LACUNA_ASSIGN_OR_RETURN(rows, has_mask_ ? array_->NonZeroPositions() : array_->Indices());
  return absl::OkStatus();
}

absl::StatusOr<ModelLease> ModelRequest::Acquire(Field data_field, WorkCost work_cost,
                                                 Resources& resources, Workspace& workspace,
                                                 const std::stop_token& stop) const {
  const std::string key = absl::StrCat(digest_, ":", Width(data_field));
  ModelLease lease{.built = resources.models.Find(key), .reservation = {}};
  if (lease.built) {
    LACUNA_ASSIGN_OR_RETURN(const double work_bytes, work_cost(lease.built->outline));
    LACUNA_ASSIGN_OR_RETURN(lease.reservation,
                            ReserveWork(lease.built->outline, work_bytes, resources, stop));
    return lease;
  }

  ModelSpec spec = spec_;
  spec.data_field = data_field;
  LACUNA_RETURN_IF_ERROR(ListRows(spec, resources.memory));
  LACUNA_ASSIGN_OR_RETURN(const ModelOutline outline, OutlineModel(spec));
  if (has_mask_) LACUNA_RETURN_IF_ERROR(array_->CheckSignalShape(spec.shape));
  LACUNA_ASSIGN_OR_RETURN(const double work_bytes, work_cost(outline));
  auto* matrix = std::get_if<DenseMatrix>(&spec.sensing);
  const double bytes = outline.bytes + work_bytes + (matrix != nullptr ? array_->CopyBytes() : 0);
  LACUNA_ASSIGN_OR_RETURN(lease.reservation, ReserveWork(outline, bytes, resources, stop));

  // A cached model keeps its matrix alive, whatever becomes of the upload.
  auto kept_bytes = static_cast<std::int64_t>(outline.bytes);
  if (matrix != nullptr) {
    matrix->entries = array_->Values();
    kept_bytes += static_cast<std::int64_t>(matrix->entries.values.size_bytes());
  }
  if (auto* sparse = std::get_if<SparseMatrix>(&spec.sensing)) sparse->entries = values_->Values();
  if (auto* modulated = std::get_if<ModulatedTransform>(&spec.sensing))
    modulated->modulations = values_->Values();
  LACUNA_ASSIGN_OR_RETURN(Model model, MakeModel(std::move(spec), workspace, stop));
  lease.built = std::make_shared<const BuiltModel>(BuiltModel{std::move(model), outline, key});
  resources.models.Insert(key, lease.built, kept_bytes);
  return lease;
}

}  // namespace lacuna::server
