// The checks and the costing of a model that come before anything is built.

#include <algorithm>
#include <bit>
#include <climits>
#include <cstdint>
#include <variant>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"
#include "core/linalg/chirp_fft.h"
#include "core/model/model.h"
#include "core/model/random_matrix.h"
#include "core/model/sparsity_model.h"
#include "core/model/validation.h"
#include "core/operators/transforms/sampled_spectrum.h"

namespace lacuna {
namespace {

constexpr Index kMaxAxes = 3;
// Far beyond any memory, and small enough that no count of bytes in a vector overflows.
constexpr Index kMaxEntries = Index{1} << 48;

// What the operator contributes to the outline.
struct SensingOutline {
  Index rows = 0;
  Field field = Field::kReal;
};

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

absl::Status CheckShape(const Shape& shape) {
  if (shape.empty() || std::ssize(shape) > kMaxAxes) {
    return Invalid("shape has ", shape.size(), " axes, but a signal must have 1 to ", kMaxAxes);
  }
  if (std::ranges::min(shape) < 1) {
    return Invalid("shape is ", ShapeText(shape), ", but every axis must be at least 1");
  }
  Index room = kMaxEntries;
  for (const Index extent : shape) room /= extent;
  if (room == 0) {
    return Invalid("shape is ", ShapeText(shape), ", but a signal can have at most 2^48 entries");
  }
  return absl::OkStatus();
}

// Dense or sparse.
template <typename Matrix>
absl::StatusOr<SensingOutline> Outline(const Matrix& matrix, const Shape& shape) {
  if (matrix.rows < 1 || matrix.rows > kMaxEntries) {
    return Invalid("matrix has ", matrix.rows, " rows, but must have from 1 to 2^48");
  }
  if (matrix.columns != EntryCount(shape)) {
    return Invalid("matrix has ", matrix.columns, " columns, but a signal of shape ",
                   ShapeText(shape), " has ", EntryCount(shape), " entries");
  }
  return SensingOutline{matrix.rows, matrix.field};
}

absl::StatusOr<SensingOutline> Outline(const RandomMatrix& matrix, const Shape& shape) {
  if (matrix.rows < 1 || matrix.rows > kMaxEntries) {
    return Invalid("rows is ", matrix.rows, ", but must be from 1 to 2^48");
  }
  const Index size = EntryCount(shape);
  if ((matrix.kind == RandomKind::kOrthogonal || matrix.kind == RandomKind::kFast) &&
      matrix.rows > size) {
    return Invalid("rows is ", matrix.rows, ", but this kind has at most one for each of the ",
                   size, " entries of the signal");
  }
  if (matrix.kind == RandomKind::kSparse && matrix.rows > kMaxEntries / size * 1024)
    return Invalid("rows is ", matrix.rows, ", which is too many for a sparse matrix of ", size,
                   " columns");
  return SensingOutline{matrix.rows, FieldOf(matrix.kind)};
}

absl::StatusOr<SensingOutline> Outline(const SampledTransform& transform, const Shape& shape) {
  const Index size = EntryCount(shape);
  const auto* seeded = std::get_if<SeededRows>(&transform.rows);
  const Index rows = seeded != nullptr ? seeded->count : std::ssize(std::get<0>(transform.rows));
  if (rows < 1 || rows > size) {
    return Invalid(seeded != nullptr ? "rows is " : "the number of indices is ", rows,
                   ", but must be from 1 to ", size, ", the entries of a signal of shape ",
                   ShapeText(shape));
  }
  const bool fourier = transform.kind == TransformKind::kFourier;
  if (transform.centered && !fourier) {
    return Invalid("centered is set, but only the fourier operator can be centred");
  }
  if (transform.sequency && transform.kind != TransformKind::kHadamard)
    return Invalid("sequency is set, but only the hadamard operator has that order");
  if (transform.kind == TransformKind::kHadamard && !std::has_single_bit<std::uint64_t>(size)) {
    return Invalid("shape is ", ShapeText(shape),
                   ", but the hadamard operator needs every axis to be a power of two");
  }
  return SensingOutline{rows, fourier ? Field::kComplex : Field::kReal};
}

absl::StatusOr<SensingOutline> Outline(const ModulatedTransform& modulated, const Shape& shape) {
  absl::StatusOr<SensingOutline> one = Outline(modulated.transform, shape);
  if (!one.ok()) return one;
  if (modulated.count < 1 || modulated.count > kMaxEntries / EntryCount(shape))
    return Invalid("there are ", modulated.count, " modulations, but must be at least one");
  return SensingOutline{modulated.count * one->rows, std::max(one->field, modulated.field)};
}

absl::StatusOr<SensingOutline> Outline(const SampledPolynomials& system, const Shape& shape) {
  if (shape.size() != 1)
    return Invalid("shape is ", ShapeText(shape),
                   ", but a system of polynomials has one axis, of degrees");
  if (system.times.values.empty()) return Invalid("times is empty");
  return SensingOutline{std::ssize(system.times.values),
                        system.kind == PolynomialKind::kChebyshev ? Field::kReal : Field::kComplex};
}

// Tables in both precisions. A convolution's scratch is counted too, since it is much more than a
// solve allows for.
double TableBytes(const Shape& shape, bool with_dct_factors) {
  constexpr double kTwiddleBytes = 6;
  constexpr double kDctFactorBytes = 24;
  constexpr double kChirpBytes = 72;
  double bytes = 0;
  for (const Index extent : shape) {
    bytes +=
        (kTwiddleBytes + (with_dct_factors ? kDctFactorBytes : 0)) * static_cast<double>(extent) +
        kChirpBytes * static_cast<double>(ChirpLength(extent));
  }
  return bytes;
}

double TransformBytes(TransformKind kind, const Shape& shape, Index rows) {
  constexpr double kBytesPerRow = 80;  // Its index, and its weights in both precisions.
  const double bytes =
      kBytesPerRow * static_cast<double>(rows) + static_cast<double>(EntryCount(shape)) / CHAR_BIT;
  if (kind != TransformKind::kFourier && kind != TransformKind::kDct) return bytes;
  return bytes + TableBytes(shape, kind == TransformKind::kDct &&
                                       !SplitSampledDct(shape, Field::kReal, rows));
}

double ModelBytes(const ModelSpec& spec, SensingOutline sensing) {
  constexpr double kPackedShare = 0.25;
  constexpr double kBytesPerLine = 64;  // A column's padding, norm and scale, or a row's index.
  const auto rows = static_cast<double>(sensing.rows);
  const auto columns = static_cast<double>(EntryCount(spec.shape));
  const BasisKind basis = spec.basis.kind;
  double bytes =
      CountTransformTables(spec.basis) * TableBytes(spec.shape, basis != BasisKind::kFourier);
  if (basis == BasisKind::kTotalVariation) bytes += sizeof(double) * columns;
  if (const auto* transform = std::get_if<SampledTransform>(&spec.sensing)) {
    return bytes + TransformBytes(transform->kind, spec.shape, sensing.rows);
  }
  constexpr double kBytesPerNonZero =
      64;  // Its position and value, by row, by column and as given.
  if (const auto* modulated = std::get_if<ModulatedTransform>(&spec.sensing)) {
    return bytes + TransformBytes(modulated->transform.kind, spec.shape, sensing.rows) +
           3.0 * sizeof(double) * modulated->count * columns;
  }
  if (!IsDense(spec.sensing)) {
    const auto* sparse = std::get_if<SparseMatrix>(&spec.sensing);
    const double non_zeros = sparse != nullptr ? static_cast<double>(sparse->positions.size())
                                               : kSparseColumnEntries * columns;
    return bytes + kBytesPerNonZero * non_zeros + sizeof(Index) * (rows + columns);
  }
  const auto dense = [&](Field field, double share) {
    return share * rows * columns * static_cast<double>(Width(field) * sizeof(double)) +
           kBytesPerLine * (rows + columns);
  };
  const bool drawn = !std::holds_alternative<DenseMatrix>(spec.sensing);
  bytes += dense(sensing.field, (drawn ? 1 : 0) + kPackedShare);
  if (basis != BasisKind::kIdentity && CoefficientShape(spec.basis, spec.shape) == spec.shape) {
    bytes +=
        dense(basis == BasisKind::kFourier ? Field::kComplex : sensing.field, 1 + kPackedShare);
  }
  return bytes;
}

}  // namespace

bool IsDense(const OperatorSpec& sensing) {
  const auto* recipe = std::get_if<RandomMatrix>(&sensing);
  return recipe != nullptr ? IsDense(recipe->kind)
                           : std::holds_alternative<DenseMatrix>(sensing) ||
                                 std::holds_alternative<SampledPolynomials>(sensing);
}

absl::StatusOr<ModelOutline> OutlineModel(const ModelSpec& spec) {
  if (absl::Status status = CheckShape(spec.shape); !status.ok()) return status;
  const absl::StatusOr<SensingOutline> sensing =
      std::visit([&](const auto& kind) { return Outline(kind, spec.shape); }, spec.sensing);
  if (!sensing.ok()) return sensing.status();
  if (absl::Status status = CheckBasis(spec.basis, spec.shape); !status.ok()) return status;

  // The wider of two fields is the greater.
  const Field basis = FieldOf(spec.basis);
  Shape coefficient_shape = CoefficientShape(spec.basis, spec.shape);
  const Field given = std::max(sensing->field, spec.data_field);
  const Field signal = spec.real_signal ? Field::kReal : std::max(given, basis);
  const Index size = EntryCount(spec.shape);
  const auto* modulated = std::get_if<ModulatedTransform>(&spec.sensing);
  return ModelOutline{
      .coefficients = {EntryCount(coefficient_shape), std::max(signal, basis)},
      .signal = {size, signal},
      .measurements = {sensing->rows, std::max(signal, given)},
      .bytes = ModelBytes(spec, *sensing),
      .is_explicit = IsDense(spec.sensing) && coefficient_shape == spec.shape,
      .coefficient_shape = std::move(coefficient_shape),
      .measurement_shape = modulated != nullptr
                               ? Shape{modulated->count, sensing->rows / modulated->count}
                               : Shape{sensing->rows}};
}

}  // namespace lacuna
