// Describes an operator as a tree of plain structs, as a request gives it.
//
// Each kind of node has two functions, in a source file of its own. Outline checks and costs the
// node from shapes alone, so the values of its arrays may still be missing. Build checks the values
// too, and makes the operator.

#ifndef LACUNA_CORE_MODEL_SENSING_DESCRIPTION_H_
#define LACUNA_CORE_MODEL_SENSING_DESCRIPTION_H_

#include <cstdint>
#include <optional>
#include <variant>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/sensing/broadcast.h"
#include "core/model/sensing/layout.h"
#include "core/operators/linear_operator.h"
#include "core/operators/matrices/dense_matrix.h"
#include "core/operators/matrices/sparse_matrix.h"
#include "core/operators/transforms/sampled_transform.h"

namespace lacuna {

// A sparse matrix as SciPy's CSC or CSR holds it. Places may come in any order, and repeats add up.
struct CompressedMatrix {
  using Integers = std::variant<Shared<std::int32_t>, Shared<std::int64_t>>;

  Index rows = 0;
  Index columns = 0;
  bool by_rows = false;
  Index count = 0;  // Of the entries.
  Field field = Field::kReal;
  Integers starts = {};
  Integers places = {};
  SharedValues entries = {};
};

enum class RandomKind : std::uint8_t {
  kGaussian,
  kComplexGaussian,
  kRademacher,
  kSparse,
  kOrthogonal,
  kFast
};

// A matrix that the kind, the shape and the seed fix for good.
struct RandomMatrix {
  RandomKind kind = RandomKind::kGaussian;
  Index rows = 0;
  std::uint64_t seed = 0;
};

// `count` distinct rows, drawn uniformly from the seed, in ascending order.
struct SeededRows {
  Index count = 0;
  std::uint64_t seed = 0;
};

// Rows of a unitary transform of the signal.
struct SampledTransform {
  TransformKind kind = TransformKind::kFourier;
  // Listed rows are flat and 0-based, and may repeat; the measurements follow their order.
  std::variant<std::vector<Index>, SeededRows, Mask> rows;
  bool centered = false;       // Fourier only: fftshift(fft(ifftshift(x))).
  bool sequency = false;       // Hadamard only: along each axis, row j has j sign changes.
  std::vector<int> axes = {};  // That are transformed, as ResolveAxes takes them.
};

enum class PolynomialKind : std::uint8_t { kTrigonometric, kChebyshev };

// Column j is exp(2 pi i j t), or the Chebyshev polynomial of degree j (times sqrt(2) if j > 0), at
// the m times t, over sqrt(m).
struct SampledPolynomials {
  PolynomialKind kind = PolynomialKind::kTrigonometric;
  SharedValues times;
};

// The centred unitary Fourier transform at any frequencies, of each slice that spans `axes`.
struct Nufft {
  GivenArray trajectory;       // Its last axis has a frequency for each transformed axis.
  std::vector<int> axes = {};  // In the order of those frequencies. An empty list stands for all.
};

// Parallel-beam projections of the last two axes.
struct Radon {
  GivenArray angles;
  std::optional<Index> bins = std::nullopt;     // By default, enough for the image's diagonal.
  std::optional<double> center = std::nullopt;  // By default, the middle of the bins.
};

// y[p] = sum over q of kernel[q] x[p + origin - q], in the signal's shape or where a mask keeps it.
struct Convolution {
  GivenArray kernel;
  std::vector<Index> origin = {};  // By default, the middle of the kernel.
  bool periodic = false;
  std::optional<Mask> mask = std::nullopt;
};

// The pointwise product with factors that broadcast to the signal's shape.
struct Diagonal {
  GivenArray factors;
};

struct OperatorSpec;

// The operator on each pointwise product of the signal with a modulation, one after another.
struct Modulated {
  std::vector<OperatorSpec> inner;  // Exactly one.
  // One array of the signal's shape, or a stack of arrays that broadcast to it.
  GivenArray modulations;
};

// A product applies its last part first, a stack lists the measurements of each part in turn, and a
// sum adds them up.
enum class Combination : std::uint8_t { kProduct, kStack, kSum };

struct Composite {
  Combination combination = Combination::kProduct;
  std::vector<OperatorSpec> parts;
  std::vector<Shape> shapes = {};  // How each part sees its input. Where empty, as it comes.
};

struct OperatorSpec
    : std::variant<DenseMatrix, SparseMatrix, CompressedMatrix, RandomMatrix, SampledTransform,
                   SampledPolynomials, Nufft, Radon, Convolution, Diagonal, Modulated, Composite> {
  using variant::variant;
};

// What an operator will be, found without building it. Bytes are doubles, which cannot overflow.
struct OperatorOutline {
  Layout output;        // Its field is at least as wide as the input's.
  double bytes = 0;     // That building it allocates.
  bool stored = false;  // As in OperatorTraits.
};

absl::StatusOr<OperatorOutline> OutlineOperator(const OperatorSpec& spec, const Layout& input);

// For a description that has passed that. The operator maps exactly the input's space to the
// outline's.
//
// It leaves `spec` in a standard form. A transform's rows are listed, in its natural order. A
// SampledTransform at the root then always means distinct rows of the transform along every axis,
// which Prony's method and the theorems behind certificates assume; any other is wrapped in a
// product of one part.
absl::StatusOr<OperatorPtr> BuildOperator(OperatorSpec& spec, const Layout& input,
                                          const BuildContext& context);

// The nodes. An operator that Build returns may take a wider field than the input's.
absl::StatusOr<OperatorOutline> Outline(const DenseMatrix& matrix, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const DenseMatrix& matrix, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const SparseMatrix& matrix, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const SparseMatrix& matrix, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const CompressedMatrix& matrix, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const CompressedMatrix& matrix, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const RandomMatrix& recipe, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const RandomMatrix& recipe, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const SampledTransform& transform, const Layout& input);
absl::StatusOr<OperatorPtr> Build(SampledTransform& transform, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const SampledPolynomials& system, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const SampledPolynomials& system, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const Nufft& nufft, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const Nufft& nufft, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const Radon& radon, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const Radon& radon, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const Convolution& convolution, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const Convolution& convolution, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const Diagonal& diagonal, const Layout& input);
absl::StatusOr<OperatorPtr> Build(const Diagonal& diagonal, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const Modulated& modulated, const Layout& input);
absl::StatusOr<OperatorPtr> Build(Modulated& modulated, const Layout& input,
                                  const BuildContext& context);
absl::StatusOr<OperatorOutline> Outline(const Composite& composite, const Layout& input);
absl::StatusOr<OperatorPtr> Build(Composite& composite, const Layout& input,
                                  const BuildContext& context);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_SENSING_DESCRIPTION_H_
