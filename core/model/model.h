// Describes how a signal was measured and where it is sparse, and builds the operators for it.

#ifndef LACUNA_CORE_MODEL_MODEL_H_
#define LACUNA_CORE_MODEL_MODEL_H_

#include <cstdint>
#include <optional>
#include <stop_token>
#include <variant>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/operators/linear_operator.h"
#include "core/operators/matrices/dense_matrix.h"
#include "core/operators/matrices/sparse_matrix.h"
#include "core/operators/sparsity/analysis.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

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

enum class TransformKind : std::uint8_t { kFourier, kDct, kHadamard, kSample };

// `count` distinct rows, drawn uniformly from the seed, in ascending order.
struct SeededRows {
  Index count = 0;
  std::uint64_t seed = 0;
};

// Rows of a unitary transform of the signal.
struct SampledTransform {
  TransformKind kind = TransformKind::kFourier;
  // Listed rows are flat, 0-based and distinct; the measurements follow their order.
  std::variant<std::vector<Index>, SeededRows> rows;
  bool centered = false;  // Fourier only: fftshift(fft(ifftshift(x))).
  bool sequency = false;  // Hadamard only: along each axis, row j has j sign changes.
};

// The transform's rows of each pointwise product of the signal with a modulation, one after
// another.
struct ModulatedTransform {
  SampledTransform transform;
  Index count = 0;
  Field field = Field::kReal;
  SharedValues modulations;  // `count` arrays of the signal's shape.
};

enum class PolynomialKind : std::uint8_t { kTrigonometric, kChebyshev };

// Column j is exp(2 pi i j t), or the Chebyshev polynomial of degree j (times sqrt(2) if j > 0), at
// the m times t, over sqrt(m).
struct SampledPolynomials {
  PolynomialKind kind = PolynomialKind::kTrigonometric;
  SharedValues times;
};

using OperatorSpec = std::variant<DenseMatrix, SparseMatrix, RandomMatrix, SampledTransform,
                                  ModulatedTransform, SampledPolynomials>;

// Whether the operator is stored as a dense matrix.
bool IsDense(const OperatorSpec& sensing);

enum class BasisKind : std::uint8_t {
  kIdentity,
  kFourier,
  kDct,
  kHadamard,
  kDaubechies,
  kTotalVariation,
  kUnion
};

struct BasisSpec {
  BasisKind kind = BasisKind::kIdentity;
  int order = 1;                      // Daubechies only: vanishing moments, from 1 (Haar) to 10.
  std::optional<int> levels;          // Daubechies only; the default is PyWavelets' dwt_max_level.
  bool shift_invariant = false;       // Daubechies only.
  std::vector<BasisSpec> parts = {};  // Union only: two or more orthonormal bases.
};

struct ModelSpec {
  Shape shape;  // Of the signal: 1 to 3 axes.
  OperatorSpec sensing;
  BasisSpec basis;
  // The field of the data that comes with the request: measurements, or a signal to measure.
  Field data_field = Field::kReal;
  // The signal is complex when the operator, the basis or the data is, unless this is set. The
  // coefficients of a real signal in the Fourier basis stay complex.
  bool real_signal = false;
};

// Immutable, and so safe to cache and to share between threads.
struct Model {
  ModelSpec spec;          // As given, but with rows listed in natural order and levels filled in.
  OperatorPtr sensing;     // A: signal to measurements.
  OperatorPtr synthesis;   // B: coefficients to signal. Null for the identity or an analysis model.
  OperatorPtr dictionary;  // A B, in the form that is fastest to solve with.
  std::optional<Analysis> analysis;  // For total variation and shift-invariant wavelets.
};

// What a model will be, found without building it.
struct ModelOutline {
  Space coefficients;
  Space signal;
  Space measurements;        // Complex when the operator, the signal or the data is.
  double bytes = 0;          // That building it allocates. A double, so that it cannot overflow.
  bool is_explicit = false;  // Whether the dictionary is a stored matrix.
  // The signal's shape, after an axis for the parts of a union or the shift-invariant bands, or
  // before one for the differences of total variation.
  Shape coefficient_shape = {};
  Shape measurement_shape = {};  // One axis, after one for the modulations if there are any.
};

// Checks kinds, shapes and counts. It allocates nothing large and reads no matrix entry.
absl::StatusOr<ModelOutline> OutlineModel(const ModelSpec& spec);

// Also checks every entry and index. Returns CANCELLED soon after `stop` is requested.
absl::StatusOr<Model> MakeModel(ModelSpec spec, Workspace& workspace,
                                const std::stop_token& stop = {});

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_MODEL_H_
