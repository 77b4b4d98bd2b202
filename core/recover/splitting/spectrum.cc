#include "core/recover/splitting/spectrum.h"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// Eigenvectors are looked for if the largest eigenvalue is this many times the mean, and kept if
// they make the steps this many times longer.
constexpr double kLeastSpread = 40;
constexpr double kLeastGain = 3;
constexpr double kMostGain = 1e5;  // Float products resolve no more.
constexpr Index kLeastEquations = 256;

// Lanczos' iteration runs in rounds that double, for as long as each gains this much more.
constexpr Index kFirstRound = 16;
constexpr Index kMostSteps = 64;
constexpr double kRoundGain = 1.5;
constexpr Index kMostValues = Index{1} << 24;

// What an eigenvector's residual may add to L, as a share, and the margin that makes up for it.
constexpr double kMostLeak = 0.02;
constexpr double kMargin = 1.15;

struct PowerEstimate {
  double mean = 0;  // The root mean square of the singular values.
  double stretch = 1;
  Buffer<float> leading;
};

// It starts from a vector that favours no row.
PowerEstimate RunPowerMethod(const LinearOperator& op, Workspace& workspace) {
  PowerEstimate estimate{.leading = Buffer<float>(op.range().reals())};
  Buffer<float>& left = estimate.leading;
  const auto right = workspace.Borrow<float>(op.domain().reals());
  for (Index i = 0; i < std::ssize(left); ++i)
    left[i] = static_cast<float>(i * 7919 % 257) - 128.3F;
  for (int step = 0; step < 2; ++step) {
    SetScaled(1 / Norm(left), left, left);
    op.ApplyAdjoint(left, right, workspace);
    if (step == 0) estimate.mean = Norm(right);
    SetScaled(1 / Norm(right), right, right);
    op.Apply(right, left, workspace);
  }
  if (Norm(left) > 0) estimate.stretch = Norm(left);
  return estimate;
}

// On A A*, with every vector made orthogonal to all the earlier ones.
class Lanczos {
 public:
  Lanczos(const LinearOperator& op, std::span<const float> start, Workspace& workspace)
      : op_(op), workspace_(workspace) {
    SetScaled(1 / Norm(start), start, basis_.emplace_back(start.size()));
  }

  Index steps() const { return std::ssize(diagonal_); }

  // Returns false if the vectors so far span all that A A* reaches from the start.
  bool Step() {
    const auto left = workspace_.Borrow<float>(op_.range().reals());
    const auto right = workspace_.Borrow<float>(op_.domain().reals());
    SetScaled(1, basis_.back(), left);
    op_.ApplyAdjoint(left, right, workspace_);
    op_.Apply(right, left, workspace_);
    Buffer<double> next(left.begin(), left.end());
    diagonal_.push_back(Dot(next, basis_.back()));
    for (Index k = steps() - 1; k >= 0; --k) AddScaled(-Dot(next, basis_[k]), basis_[k], next);
    beside_.push_back(Norm(next));
    if (!(beside_.back() * kMostGain > diagonal_[0] / 10)) return false;
    SetScaled(1 / beside_.back(), next, next);
    basis_.push_back(std::move(next));
    return true;
  }

  // With the leading Ritz pairs that have converged. `vectors` are only formed if asked for.
  Spectrum Bound(bool with_vectors) const {
    Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> ritz;
    ritz.computeFromTridiagonal(Eigen::Map<const Eigen::VectorXd>(diagonal_.data(), steps()),
                                Eigen::Map<const Eigen::VectorXd>(beside_.data(), steps() - 1));
    const auto value = [&](Index k) { return ritz.eigenvalues()[steps() - 1 - k]; };
    const auto part = [&](Index i, Index k) { return ritz.eigenvectors()(i, steps() - 1 - k); };
    const auto residual = [&](Index k) { return std::abs(beside_.back() * part(steps() - 1, k)); };
    Index count = 0;
    while (count + 1 < steps() && value(count + 1) * kMostGain > value(0) &&
           std::pow(residual(count), 2) < std::pow(kMostLeak, 2) * value(count) * value(count + 1))
      ++count;
    const double rest =
        std::min(value(count) + residual(count), value(std::max<Index>(count - 1, 0)));
    const Index length = op_.range().reals();
    Spectrum spectrum{.stretch = std::sqrt(rest),
                      .vectors = Buffer<double>(with_vectors ? count * length : 0, 0.0)};
    for (Index k = 0; k < count; ++k) {
      spectrum.ratios.push_back(kMargin * value(k) / rest);
      for (Index i = 0; with_vectors && i < steps(); ++i)
        AddScaled(part(i, k), basis_[i], std::span(spectrum.vectors).subspan(k * length, length));
    }
    return spectrum;
  }

 private:
  const LinearOperator& op_;
  Workspace& workspace_;
  std::vector<Buffer<double>> basis_;
  std::vector<double> diagonal_;
  std::vector<double> beside_;
};

double Gain(const Spectrum& spectrum) {
  return spectrum.ratios.empty() ? 1 : spectrum.ratios[0] / kMargin;
}

}  // namespace

Spectrum EstimateSpectrum(const LinearOperator& op, Monitor& monitor, Workspace& workspace) {
  if (op.traits().orthonormal_rows) return {};
  const PowerEstimate power = RunPowerMethod(op, workspace);
  const Index equations = op.range().reals();
  const Index most = std::min(kMostSteps, kMostValues / equations);
  if (equations < kLeastEquations || most < kFirstRound ||
      !(std::pow(power.stretch / power.mean, 2) > kLeastSpread))
    return {.stretch = power.stretch};

  Lanczos lanczos(op, power.leading, workspace);
  double gain = 1;
  for (Index round = kFirstRound; round <= most; round *= 2) {
    bool goes_on = true;
    while (goes_on && lanczos.steps() < round) goes_on = lanczos.Step() && !monitor.Interrupted();
    const double earlier = std::exchange(gain, Gain(lanczos.Bound(/*with_vectors=*/false)));
    if (!goes_on || gain < kRoundGain * earlier) break;
  }
  return gain >= kLeastGain ? lanczos.Bound(/*with_vectors=*/true)
                            : Spectrum{.stretch = power.stretch};
}

double SpectrumValues(double equations) {
  return equations * kFirstRound > kMostValues
             ? 0
             : 2 * std::min<double>(kMostValues, kMostSteps * equations);
}

}  // namespace lacuna
