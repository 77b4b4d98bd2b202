#include "server/translate/operator_messages.h"

#include <cstdint>
#include <utility>

#include "core/linalg/validation.h"
#include "core/runtime/status.h"

namespace lacuna::server {
namespace {

// Limits on a tree of operators. Each level holds vectors of its own while a product passes
// through.
constexpr int kMostNesting = 16;
constexpr int kMostOperators = 256;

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
  // NOLINTNEXTLINE(misc-no-recursion): at most kMostNesting deep.
  absl::StatusOr<OperatorSpec> Translate(const v1::Operator& message, Shape& shape, int depth = 0) {
    if (++operators_ > kMostOperators)
      return Invalid("sensing has more than ", kMostOperators, " operators, which is the limit");
    if (!message.shape().empty()) shape.assign(message.shape().begin(), message.shape().end());
    switch (message.kind_case()) {
      case v1::Operator::kMatrix:
        return Dense(message.matrix(), /*transposed=*/false, shape);
      case v1::Operator::kTransposedMatrix:
        return Dense(message.transposed_matrix(), /*transposed=*/true, shape);
      case v1::Operator::kCompressedMatrix:
        return Compressed(message.compressed_matrix(), shape);
      case v1::Operator::kSparseMatrix:
        return Sparse(message.sparse_matrix(), shape);
      case v1::Operator::kRandom:
        return Random(message.random());
      case v1::Operator::kTransform:
        return Transform(message.transform(), shape);
      case v1::Operator::kPolynomials:
        return Polynomials(message.polynomials());
      case v1::Operator::kNufft:
        return Nonuniform(message.nufft());
      case v1::Operator::kRadon:
        return Projections(message.radon());
      case v1::Operator::kConvolution:
        return Filter(message.convolution());
      case v1::Operator::kDiagonal:
        return Factors(message.diagonal());
      case v1::Operator::kProduct:
        return Combine(Combination::kProduct, message.product(), shape, depth + 1);
      case v1::Operator::kStack:
        return Combine(Combination::kStack, message.stack(), shape, depth + 1);
      case v1::Operator::kSum:
        return Combine(Combination::kSum, message.sum(), shape, depth + 1);
      default:
        return Invalid(
            "sensing must have a matrix, sparse_matrix, random, transform, polynomials, nufft, "
            "radon, convolution, diagonal, product, stack or sum");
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

  absl::StatusOr<GivenArray> NextGiven(const char* name, const v1::Array& message) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray* array, Next(name, message));
    return GivenArray{array->shape, array->field(), Values(*array)};
  }

  absl::StatusOr<Mask> NextMask(const v1::Array& message) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray* array, Next("mask", message));
    LACUNA_ASSIGN_OR_RETURN(std::vector<Index> positions, Positions(*array, /*is_mask=*/true));
    return Mask{array->shape, std::move(positions)};
  }

  // Without a conversion, and so without a copy unless it lies in the request.
  template <typename T>
  Shared<T> AsGiven(const InputArray& array) const {
    if (stage_ == Stage::kFind) {
      finding_->copy_bytes_ += array.owner ? 0 : array.bytes.size();
      finding_->kept_bytes_ += array.bytes.size();
    }
    return stage_ == Stage::kBuild ? array.As<T>() : Shared<T>();
  }

  absl::StatusOr<OperatorSpec> Dense(const v1::Array& message, bool transposed, Shape& shape) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray* given, Next("matrix", message));
    if (given->shape.size() != 2) {
      return Invalid("matrix has shape ", ShapeText(given->shape), ", but must have two axes");
    }
    DenseMatrix matrix{.rows = given->shape[transposed ? 1 : 0],
                       .columns = given->shape[transposed ? 0 : 1],
                       .field = given->field(),
                       .entries = {},
                       .column_major = transposed};
    if (given->type == v1::DATA_TYPE_FLOAT32 || given->type == v1::DATA_TYPE_COMPLEX64) {
      matrix.floats = AsGiven<float>(*given);
    } else {
      matrix.entries = Values(*given);
    }
    if (shape.empty()) shape = {matrix.columns};
    return matrix;
  }

  absl::StatusOr<CompressedMatrix::Integers> NextIntegers(const char* name,
                                                          const v1::Array& message) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray* array, Next(name, message));
    if (array->type == v1::DATA_TYPE_INT32) return AsGiven<std::int32_t>(*array);
    if (array->type == v1::DATA_TYPE_INT64) return AsGiven<std::int64_t>(*array);
    return Invalid(name, " must be data of DATA_TYPE_INT32 or DATA_TYPE_INT64");
  }

  absl::StatusOr<OperatorSpec> Compressed(const v1::CompressedMatrix& message, Shape& shape) {
    if (message.shape_size() != 2)
      return Invalid("compressed_matrix must have a shape of two axes");
    if (shape.empty()) shape = {message.shape(1)};
    CompressedMatrix matrix{
        .rows = message.shape(0), .columns = message.shape(1), .by_rows = message.by_rows()};
    LACUNA_ASSIGN_OR_RETURN(matrix.starts,
                            NextIntegers("compressed_matrix.starts", message.starts()));
    LACUNA_ASSIGN_OR_RETURN(matrix.places,
                            NextIntegers("compressed_matrix.indices", message.indices()));
    LACUNA_ASSIGN_OR_RETURN(const InputArray* entries,
                            Next("compressed_matrix.entries", message.entries()));
    matrix.count = entries->size();
    matrix.field = entries->field();
    matrix.entries = Values(*entries);
    return matrix;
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
    SampledTransform transform{.rows = {},
                               .centered = message.centered(),
                               .sequency = message.sequency(),
                               .axes = {message.axes().begin(), message.axes().end()}};
    LACUNA_ASSIGN_OR_RETURN(transform.kind, ReadKind(message.kind()));
    if (message.has_seeded()) {
      transform.rows =
          SeededRows{.count = message.seeded().count(), .seed = message.seeded().seed()};
    } else if (message.has_indices()) {
      LACUNA_ASSIGN_OR_RETURN(const InputArray* indices, Next("indices", message.indices()));
      LACUNA_ASSIGN_OR_RETURN(transform.rows, Positions(*indices, /*is_mask=*/false));
    } else if (message.has_mask()) {
      LACUNA_ASSIGN_OR_RETURN(Mask mask, NextMask(message.mask()));
      if (shape.empty()) shape = mask.shape;
      transform.rows = std::move(mask);
    } else {
      return Invalid("sensing.transform must have indices, mask or seeded");
    }
    return WithModulations(std::move(transform), message);
  }

  template <typename Message>
  absl::StatusOr<OperatorSpec> WithModulations(OperatorSpec inner, const Message& message) {
    if (!message.has_modulations()) return inner;
    Modulated modulated;
    modulated.inner.push_back(std::move(inner));
    LACUNA_ASSIGN_OR_RETURN(modulated.modulations, NextGiven("modulations", message.modulations()));
    return modulated;
  }

  absl::StatusOr<OperatorSpec> Nonuniform(const v1::Nufft& message) {
    Nufft nufft{.trajectory = {}, .axes = {message.axes().begin(), message.axes().end()}};
    LACUNA_ASSIGN_OR_RETURN(nufft.trajectory, NextGiven("trajectory", message.trajectory()));
    return WithModulations(std::move(nufft), message);
  }

  absl::StatusOr<OperatorSpec> Projections(const v1::Radon& message) {
    Radon radon;
    LACUNA_ASSIGN_OR_RETURN(radon.angles, NextGiven("angles", message.angles()));
    if (message.has_bins()) radon.bins = message.bins();
    if (message.has_center()) radon.center = message.center();
    return radon;
  }

  absl::StatusOr<OperatorSpec> Filter(const v1::Convolution& message) {
    Convolution convolution{.kernel = {},
                            .origin = {message.origin().begin(), message.origin().end()},
                            .periodic = message.periodic()};
    LACUNA_ASSIGN_OR_RETURN(convolution.kernel, NextGiven("kernel", message.kernel()));
    if (message.has_mask()) {
      LACUNA_ASSIGN_OR_RETURN(convolution.mask, NextMask(message.mask()));
    }
    return convolution;
  }

  absl::StatusOr<OperatorSpec> Factors(const v1::Array& message) {
    LACUNA_ASSIGN_OR_RETURN(GivenArray factors, NextGiven("diagonal", message));
    return Diagonal{std::move(factors)};
  }

  // The whole takes its default shape from the parts that see its input: the one with the most
  // axes, since a matrix takes any shape of the right size. NOLINTNEXTLINE(misc-no-recursion): as
  // in Translate.
  absl::StatusOr<OperatorSpec> Combine(Combination combination, const v1::OperatorList& message,
                                       Shape& shape, int depth) {
    if (depth > kMostNesting) {
      return Invalid("sensing nests products, stacks and sums more than ", kMostNesting,
                     " deep, which is the limit");
    }
    if (message.parts().empty()) return Invalid("a product, stack or sum needs at least one part");
    Composite composite{.combination = combination, .parts = {}};
    Shape implied;
    for (const v1::Operator& part : message.parts()) {
      Shape own;
      LACUNA_ASSIGN_OR_RETURN(composite.parts.emplace_back(), Translate(part, own, depth));
      composite.shapes.emplace_back(part.shape().begin(), part.shape().end());
      // In a product, only a diagonal hands its input's shape on to the part before it.
      const bool hides_others = combination == Combination::kProduct && !part.has_diagonal();
      if (hides_others || own.size() > implied.size()) implied = std::move(own);
    }
    if (shape.empty()) shape = std::move(implied);
    return composite;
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
  int operators_ = 0;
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
