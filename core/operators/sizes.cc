#include "core/operators/sizes.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

// Each norm takes in `width` more values.
void AddInSquares(std::span<const double> values, Index width, std::span<double> norms) {
  for (Index i = 0; i < std::ssize(values); ++i) {
    Cancellation::CheckAt(i);
    double& norm = norms[i / width];
    const double squared = norm * norm + values[i] * values[i];
    norm = std::isnormal(squared) ? std::sqrt(squared) : std::hypot(norm, values[i]);
  }
}

// For a random z of unit variance, the mean square of an entry of A z is the squared norm of that
// row.
template <typename Product>
std::vector<double> ProbeNorms(Space from, Space to, int probes, const Product& product) {
  RandomStream random(0, RandomUse::kSearch);
  Buffer<double> input(from.reals());
  Buffer<double> output(to.reals());
  const Index width = Width(to.field);
  std::vector<double> norms(to.size, 0.0);
  for (int probe = 0; probe < probes; ++probe) {
    // Uniform numbers of unit variance are quicker to draw, and as unlikely to cancel.
    for (double& value : input) value = std::sqrt(12.0) * (random.Uniform() - 0.5);
    product(input, output);
    AddInSquares(output, width, norms);
  }
  SetScaled(1 / std::sqrt(probes * width), norms, norms);
  return norms;
}

}  // namespace

std::vector<double> ProbeColumnNorms(const LinearOperator& op, Workspace& workspace, int probes) {
  return ProbeNorms(op.range(), op.domain(), probes,
                    [&](const auto& y, auto& x) { op.ApplyAdjoint(y, x, workspace); });
}

std::vector<double> ProbeRowNorms(const LinearOperator& op, Workspace& workspace) {
  return ProbeNorms(op.domain(), op.range(), kSizeProbes,
                    [&](const auto& x, auto& y) { op.Apply(x, y, workspace); });
}

bool HasCheapColumns(const LinearOperator& op, Workspace& workspace) {
  constexpr double kFewEntries = 1 << 16;
  return op.traits().stored || 1.0 * op.domain().size * op.range().size <= kFewEntries ||
         op.Columns({}, workspace);
}

std::vector<double> ExactColumnNorms(const LinearOperator& op, Workspace& workspace) {
  constexpr Index kTile = 256;  // Rows and columns of a dense matrix that are read together.
  if (op.sizes() != nullptr && op.sizes()->exact) return op.sizes()->columns;
  const std::vector<Index> all = Counting(op.domain().size);
  const std::optional<StoredColumns> kind = op.Columns({}, workspace);
  if (!kind || kind->directions > 0) return ReadColumnNorms(op, all, workspace);
  const Index across = kind->dense ? kTile : std::ssize(all);
  const Index down = kind->dense ? kTile : kind->height;
  std::vector<double> norms(all.size(), 0.0);
  for (Index first = 0; first < std::ssize(all); first += across) {
    const auto entries = std::span(all).subspan(first, std::min(across, std::ssize(all) - first));
    for (Index top = 0; top < kind->height; top += down) {
      Cancellation::Check();
      const StoredColumns stored = *op.Columns({entries, top, top + down}, workspace);
      for (Index j = 0; j < stored.count(); ++j) {
        const double before = top == 0 ? stored.own_of(j) : norms[first + j];
        const double piece = SafeNorm(stored.entries(j));
        norms[first + j] = before == 0 ? piece : std::hypot(before, piece);
      }
    }
  }
  return norms;
}

std::vector<double> ReadColumnNorms(const LinearOperator& op, std::span<const Index> entries,
                                    Workspace& workspace) {
  constexpr Index kBatchReals = 1 << 17;
  constexpr Index kLeastStoredBatch = 16;  // Neighbours in a row share their cache lines.
  const Index width = Width(op.domain().field);
  const Index length = width * op.range().reals();
  const Index batch = std::max(op.traits().stored ? kLeastStoredBatch : 1, kBatchReals / length);
  const auto columns = workspace.Borrow<double>(std::min(batch, std::ssize(entries)) * length);
  std::vector<double> norms;
  for (Index first = 0; first < std::ssize(entries); first += batch) {
    Cancellation::Check();
    const Index count = std::min(batch, std::ssize(entries) - first);
    op.CopyColumns(entries.subspan(first, count), columns.first(count * length), workspace);
    for (Index j = 0; j < count; ++j)
      norms.push_back(SafeNorm(columns.subspan(j * length, length)) / std::sqrt(width));
  }
  return norms;
}

std::vector<double> ColumnNormsFromRows(const LinearOperator& op, Workspace& workspace) {
  const Index width = Width(op.domain().field);
  Buffer<double> unit(op.range().reals(), 0.0);
  Buffer<double> row(op.domain().reals());
  std::vector<double> norms(op.domain().size, 0.0);
  for (double& entry : unit) {
    entry = 1;
    op.ApplyAdjoint(unit, row, workspace);
    entry = 0;
    AddInSquares(row, width, norms);
  }
  SetScaled(1 / std::sqrt(width), norms, norms);
  return norms;
}

double Reach(const LinearOperator& op, Workspace& workspace) {
  if (op.traits().orthonormal_rows) return 1;
  const EntrySizes* sizes = op.sizes();
  const double reach =
      MaxNorm(sizes != nullptr ? sizes->columns : ProbeColumnNorms(op, workspace, 1), Field::kReal);
  return reach > 0 ? reach : 1;
}

std::vector<double> UnitScales(std::span<const double> norms, bool exact_entries) {
  const double peak = MaxNorm(norms, Field::kReal);
  const double largest = std::isnormal(peak) ? peak : 1;
  const double dust = exact_entries ? 0 : kDustLevel * largest;
  std::vector<double> scales(norms.size());
  std::ranges::transform(norms, scales.begin(), [=](double norm) {
    return 1 / (norm > dust && std::isnormal(norm) ? norm : largest);
  });
  return scales;
}

}  // namespace lacuna
