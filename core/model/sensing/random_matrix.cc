// Draws the entries of a seeded matrix.

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>
#include <span>
#include <utility>

#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/model/sensing/matrices.h"
#include "core/operators/algebra/modulation.h"
#include "core/operators/transforms/sampled_transform.h"
#include "core/runtime/buffer.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/status.h"

namespace lacuna {

namespace {

// The non-zeros in each column of the sparse kind, if it has that many rows.
constexpr Index kSparseColumnEntries = 8;

constexpr Field FieldOf(RandomKind kind) {
  return kind == RandomKind::kComplexGaussian ? Field::kComplex : Field::kReal;
}

// Gram-Schmidt, to rows of the given norm. Later rows meet a few finished ones at a time, in cache.
void Orthogonalise(std::span<double> entries, Index rows, double norm, Workspace& workspace) {
  constexpr Index kBlock = 8;
  const Index length = std::ssize(entries) / rows;
  const auto row = [&](Index i) { return entries.subspan(i * length, length); };
  const auto project = [&](Index i, Index first, Index last) {
    for (Index k = first; k < last; ++k)
      AddScaled(-Dot(row(k), row(i)) / (norm * norm), row(k), row(i));
  };
  for (Index first = 0; first < rows; first += kBlock) {
    const Index last = std::min(first + kBlock, rows);
    for (Index i = first; i < last; ++i) {
      Cancellation::Check();
      project(i, first, i);
      SetScaled(norm / Norm(row(i)), row(i), row(i));
    }
    workspace.ForRanges(rows - last, kBlock, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) project(last + i, first, last);
    });
  }
}

// Column j comes from stream j of the seed: its rows, and then their signs.
OperatorPtr DrawSparse(const RandomMatrix& recipe, Index columns, Field field) {
  const Index count = std::min(recipe.rows, kSparseColumnEntries);
  SparseMatrix matrix{.rows = recipe.rows,
                      .columns = columns,
                      .field = Field::kReal,
                      .positions = {},
                      .entries = {}};
  Buffer<double> entries;
  entries.reserve(count * columns);
  matrix.positions.reserve(count * columns);
  for (Index j = 0; j < columns; ++j) {
    Cancellation::CheckAt(j);
    RandomStream random(recipe.seed, RandomUse::kMatrix, j);
    for (const Index row : random.Distinct(count, recipe.rows)) {
      matrix.positions.push_back(row * columns + j);
      entries.push_back(random.Sign() / std::sqrt(count));
    }
  }
  matrix.entries = SharedValues::Adopt(std::move(entries));
  return MakeSparseOperator(matrix, field);
}

// Random signs, and random rows of the Hadamard transform, or at other lengths of the DCT. Padding
// to a power of two would leave some rows dependent.
OperatorPtr DrawFast(const RandomMatrix& recipe, Index columns, Field field) {
  RandomStream random(recipe.seed, RandomUse::kMatrix);
  std::vector<double> signs(columns);
  for (double& sign : signs) sign = random.Sign() * std::sqrt(1.0 * columns / recipe.rows);
  TransformRows rows;
  rows.kind =
      std::has_single_bit<std::uint64_t>(columns) ? TransformKind::kHadamard : TransformKind::kDct;
  rows.rows = RandomStream(recipe.seed, RandomUse::kRows).Distinct(recipe.rows, columns);
  return Modulate(MakeSampledTransform(rows, {columns}, field), signs, Field::kReal);
}

// Row i comes from stream i of the seed.
DenseMatrix DrawMatrix(const RandomMatrix& recipe, Index columns, Workspace& workspace) {
  constexpr Index kGrain = 1 << 14;
  const Field field = FieldOf(recipe.kind);
  const Index reals = columns * Width(field);
  const double scale = 1 / std::sqrt(recipe.rows * Width(field));
  Buffer<double> entries(recipe.rows * reals);
  workspace.ForRanges(recipe.rows, std::max<Index>(1, kGrain / reals), [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      RandomStream random(recipe.seed, RandomUse::kMatrix, row);
      for (Index done = 0; done < reals; done += kGrain) {
        const std::span values(&entries[row * reals + done], std::min(kGrain, reals - done));
        if (recipe.kind == RandomKind::kRademacher) {
          for (double& value : values) value = scale * random.Sign();
        } else {
          random.FillNormal(values, scale);
        }
      }
    }
  });
  if (recipe.kind == RandomKind::kOrthogonal)
    Orthogonalise(entries, recipe.rows, std::sqrt(1.0 * columns / recipe.rows), workspace);
  return {.rows = recipe.rows,
          .columns = columns,
          .field = field,
          .entries = SharedValues::Adopt(std::move(entries)),
          .computed = true};
}

}  // namespace

absl::StatusOr<OperatorOutline> Outline(const RandomMatrix& recipe, const Layout& input) {
  const Index size = input.size();
  if (recipe.rows < 1 || recipe.rows > kMaxEntries) {
    return Invalid("rows is ", recipe.rows, ", but must be from 1 to 2^48");
  }
  if ((recipe.kind == RandomKind::kOrthogonal || recipe.kind == RandomKind::kFast) &&
      recipe.rows > size) {
    return Invalid("rows is ", recipe.rows, ", but this kind has at most one for each of the ",
                   size, " entries of the signal");
  }
  if (recipe.kind == RandomKind::kSparse && std::max(recipe.rows, size) > kMostSparseLines) {
    return Invalid("rows is ", recipe.rows, " and there are ", size,
                   " columns, but a sparse matrix must have fewer than 2^31 of each");
  }
  if (recipe.kind != RandomKind::kSparse && recipe.kind != RandomKind::kFast) {
    return OutlineDense(recipe.rows, size, FieldOf(recipe.kind), /*drawn=*/true);
  }
  // The fast kind takes less than the sparse one.
  return OperatorOutline{
      .output = {{recipe.rows}},
      .bytes = SparseBytes(recipe.rows, size, 1.0 * kSparseColumnEntries * size)};
}

absl::StatusOr<OperatorPtr> Build(const RandomMatrix& recipe, const Layout& input,
                                  const BuildContext& context) {
  if (recipe.kind == RandomKind::kSparse) return DrawSparse(recipe, input.size(), input.field);
  if (recipe.kind == RandomKind::kFast) return DrawFast(recipe, input.size(), input.field);
  return BuildDense(DrawMatrix(recipe, input.size(), context.workspace), input, context);
}

}  // namespace lacuna
