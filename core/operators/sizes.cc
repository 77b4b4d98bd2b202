#include "core/operators/sizes.h"

#include <algorithm>
#include <cmath>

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
