#include "core/operators/sizes.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/linalg/random.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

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
    for (Index i = 0; i < to.reals(); ++i) {
      double& norm = norms[i / width];
      const double squared = norm * norm + output[i] * output[i];
      norm = std::isnormal(squared) ? std::sqrt(squared) : std::hypot(norm, output[i]);
    }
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
  constexpr Index kLeastBatch = 32;
  constexpr Index kBatchEntries = 1 << 17;
  constexpr double kMostlyCancelled = 1e-4;  // Of a squared norm.
  if (op.sizes() != nullptr && op.sizes()->exact) return op.sizes()->columns;
  const std::vector<Index> all = Counting(op.domain().size);
  const Index width = Width(op.domain().field);
  const std::optional<StoredColumns> kind = op.Columns({}, workspace);
  const Index batch = kind && !kind->dense
                          ? std::ssize(all)
                          : std::max(kLeastBatch, kBatchEntries / op.range().reals());
  Buffer<double> column(width * op.range().reals());
  std::vector<double> norms(all.size());
  for (Index first = 0; first < std::ssize(all); first += batch) {
    const auto entries = std::span(all).subspan(first, std::min(batch, std::ssize(all) - first));
    const std::optional<StoredColumns> stored = op.Columns(entries, workspace);
    for (Index j = 0; j < std::ssize(entries); ++j) {
      if (stored) {
        const double whole = std::hypot(SafeNorm(stored->entries(j)), stored->own_of(j));
        const double kept =
            whole == 0 ? 1 : 1 - std::pow(SafeNorm(stored->shares_of(j)) / whole, 2);
        norms[first + j] = whole * std::sqrt(kept);
        if (kept > kMostlyCancelled) continue;
      }
      op.CopyColumns(entries.subspan(j, 1), column, workspace);
      norms[first + j] = SafeNorm(column) / std::sqrt(width);
    }
  }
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
