#include "server/translate/operator_messages.h"

#include <cstdint>
#include <utility>

#include "core/linalg/validation.h"
#include "core/runtime/status.h"

namespace lacuna::server {
namespace {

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

}  // namespace

// Walks the message, in the same order each time. The first walk finds the arrays; later ones take
// them as found, and load as much of them as the stage calls for.
class OperatorRequest::Translator {
 public:
  enum class Stage : std::uint8_t { kFind, kOutline, kBuild };

  Translator(OperatorRequest& request, ArrayReader& reader)
      : found_(request.arrays_), finding_(&request), reader_(&reader) {}
  Translator(const OperatorRequest& request, Stage stage)
      : found_(request.arrays_), stage_(stage) {}

  // Fills in `shape` if the message implies one and it is empty.
  absl::StatusOr<OperatorSpec> Translate(const v1::Operator& message, Shape& shape) {
    if (!message.shape().empty()) shape.assign(message.shape().begin(), message.shape().end());
    switch (message.kind_case()) {
      case v1::Operator::kMatrix:
        return Dense(message.matrix(), shape);
      case v1::Operator::kSparseMatrix:
        return Sparse(message.sparse_matrix(), shape);
      case v1::Operator::kRandom:
        return Random(message.random());
      case v1::Operator::kTransform:
        return Transform(message.transform(), shape);
      case v1::Operator::kPolynomials:
        return Polynomials(message.polynomials());
      default:
        return Invalid(
            "sensing must have a matrix, sparse_matrix, random, transform or polynomials");
    }
  }

 private:
  // The result is valid until the next call.
  absl::StatusOr<const InputArray*> Next(const char* name, const v1::Array& array) {
    if (stage_ == Stage::kFind) {
      LACUNA_ASSIGN_OR_RETURN(finding_->arrays_.emplace_back(), reader_->Read(name, array));
    }
    return &found_[taken_++];
  }

  SharedValues Values(const InputArray& array, Stage needed_from = Stage::kBuild) const {
    if (stage_ == Stage::kFind) {
      (needed_from == Stage::kBuild ? finding_->copy_bytes_ : finding_->list_bytes_) +=
          array.CopyBytes();
      finding_->kept_bytes_ += 1.0 * sizeof(double) * array.size() * Width(array.field());
    }
    return stage_ >= needed_from ? array.Values() : SharedValues();
  }

  absl::StatusOr<std::vector<Index>> Positions(const InputArray& array, bool is_mask) const {
    if (stage_ != Stage::kFind) return is_mask ? array.NonZeroPositions() : array.Indices();
    finding_->list_bytes_ += 1.0 * sizeof(Index) * array.size();
    return std::vector<Index>();
  }

  absl::StatusOr<OperatorSpec> Dense(const v1::Array& message, Shape& shape) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray* matrix, Next("matrix", message));
    if (matrix->shape.size() != 2) {
      return Invalid("matrix has shape ", ShapeText(matrix->shape), ", but must have two axes");
    }
    if (shape.empty()) shape = {matrix->shape[1]};
    return DenseMatrix{matrix->shape[0], matrix->shape[1], matrix->field(), Values(*matrix)};
  }

  absl::StatusOr<OperatorSpec> Sparse(const v1::SparseArray& message, Shape& shape) {
    if (message.shape_size() != 2) return Invalid("sparse_matrix must have a shape of two axes");
    if (shape.empty()) shape = {message.shape(1)};
    LACUNA_ASSIGN_OR_RETURN(const InputArray* indices,
                            Next("sparse_matrix.indices", message.indices()));
    LACUNA_ASSIGN_OR_RETURN(std::vector<Index> positions, Positions(*indices, /*is_mask=*/false));
    LACUNA_ASSIGN_OR_RETURN(const InputArray* entries,
                            Next("sparse_matrix.entries", message.entries()));
    return SparseMatrix{message.shape(0), message.shape(1), entries->field(), std::move(positions),
                        Values(*entries)};
  }

  static absl::StatusOr<OperatorSpec> Random(const v1::RandomMatrix& message) {
    LACUNA_ASSIGN_OR_RETURN(const RandomKind kind, ReadKind(message.kind()));
    return RandomMatrix{kind, message.rows(), message.seed()};
  }

  absl::StatusOr<OperatorSpec> Transform(const v1::SampledTransform& message, Shape& shape) {
    SampledTransform transform{
        .rows = {}, .centered = message.centered(), .sequency = message.sequency()};
    LACUNA_ASSIGN_OR_RETURN(transform.kind, ReadKind(message.kind()));
    if (message.has_seeded()) {
      transform.rows =
          SeededRows{.count = message.seeded().count(), .seed = message.seeded().seed()};
    } else if (message.has_indices()) {
      LACUNA_ASSIGN_OR_RETURN(const InputArray* indices, Next("indices", message.indices()));
      LACUNA_ASSIGN_OR_RETURN(transform.rows, Positions(*indices, /*is_mask=*/false));
    } else if (message.has_mask()) {
      LACUNA_ASSIGN_OR_RETURN(const InputArray* mask, Next("mask", message.mask()));
      if (shape.empty()) shape = mask->shape;
      LACUNA_RETURN_IF_ERROR(CheckShape(shape));
      LACUNA_RETURN_IF_ERROR(mask->CheckSignalShape(shape));
      if (mask->size() != EntryCount(shape))
        return Invalid("mask has ", mask->size(), " entries, but the signal has ",
                       EntryCount(shape));
      LACUNA_ASSIGN_OR_RETURN(transform.rows, Positions(*mask, /*is_mask=*/true));
    } else {
      return Invalid("sensing.transform must have indices, mask or seeded");
    }
    if (!message.has_modulations()) return OperatorSpec(std::move(transform));
    return Modulate(std::move(transform), message.modulations(), shape);
  }

  absl::StatusOr<OperatorSpec> Modulate(OperatorSpec inner, const v1::Array& message,
                                        const Shape& shape) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray* modulations, Next("modulations", message));
    const Shape& stack = modulations->shape;
    if (stack != shape && Shape(stack.begin() + 1, stack.end()) != shape) {
      return Invalid("modulations has shape ", ShapeText(stack),
                     ", but must be a stack of arrays of the signal's shape, ", ShapeText(shape));
    }
    return Modulated{{std::move(inner)},
                     stack == shape ? 1 : stack[0],
                     modulations->field(),
                     Values(*modulations)};
  }

  absl::StatusOr<OperatorSpec> Polynomials(const v1::SampledPolynomials& message) {
    const bool chebyshev = message.kind() == v1::POLYNOMIAL_KIND_CHEBYSHEV;
    if (!chebyshev && message.kind() != v1::POLYNOMIAL_KIND_TRIGONOMETRIC)
      return UnknownKind("sensing.polynomials.kind", message.kind());
    LACUNA_ASSIGN_OR_RETURN(const InputArray* times, Next("times", message.times()));
    if (times->field() == Field::kComplex) return Invalid("times are complex, but must be real");
    return SampledPolynomials{
        chebyshev ? PolynomialKind::kChebyshev : PolynomialKind::kTrigonometric,
        Values(*times, Stage::kOutline)};
  }

  const std::vector<InputArray>& found_;
  Stage stage_ = Stage::kFind;
  OperatorRequest* finding_ = nullptr;  // These two only in the first walk.
  ArrayReader* reader_ = nullptr;
  std::size_t taken_ = 0;
};

absl::StatusOr<OperatorRequest> OperatorRequest::Read(const v1::Operator& message,
                                                      ArrayReader& arrays) {
  OperatorRequest request;
  request.message_ = &message;
  LACUNA_RETURN_IF_ERROR(Translator(request, arrays).Translate(message, request.shape_).status());
  return request;
}

absl::StatusOr<OperatorSpec> OperatorRequest::Describe(bool values) const {
  Shape shape;
  return Translator(*this, values ? Translator::Stage::kBuild : Translator::Stage::kOutline)
      .Translate(*message_, shape);
}

}  // namespace lacuna::server
