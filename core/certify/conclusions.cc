#include "core/certify/conclusions.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <string>
#include <vector>

#include "core/certify/evidence/entries.h"

namespace lacuna {
namespace {

using std::numbers::sqrt2;

constexpr double kCandesIsometry = 0.41;  // Just under sqrt(2) - 1, where his constants blow up.

// The l2 null space constant that a restricted isometry constant below 1 implies.
double NullSpaceRatio(double delta) { return sqrt2 * delta / (1 - delta); }

void ConcludeIsometry(const Findings& findings, double scale, OperatorReport& report) {
  const Index k = report.sparsity;
  const EigenvalueBound top = findings.eigenvalue_bound(End::kTop, k);
  const EigenvalueBound bottom = findings.eigenvalue_bound(End::kBottom, k);
  const EigenvalueWitness& strongest = findings.eigenvalue_witness(End::kTop, k);
  const EigenvalueWitness& weakest = findings.eigenvalue_witness(End::kBottom, k);
  const auto above = [&](double value) { return value * scale * scale - 1; };
  const auto below = [&](double negated) { return 1 + negated * scale * scale; };

  Interval& rip = report.rip;
  const bool witness_is_top = above(strongest.value) >= below(weakest.value);
  rip.lower = std::clamp(std::max(above(strongest.value), below(weakest.value)) - kEpsilon, 0.0,
                         std::numeric_limits<double>::max());
  rip.upper = std::max(above(top.value), below(bottom.value)) + kEpsilon;
  rip.method = above(top.value) >= below(bottom.value) ? top.method : bottom.method;
  rip.witness.support = Padded((witness_is_top ? strongest : weakest).support, k);

  Interval& rescaled = report.rip_rescaled;
  const double high = strongest.value;
  const double low = std::max(0.0, -weakest.value);
  if (low == 0) {
    rescaled.lower = 1;
  } else if (high > low) {
    rescaled.lower = std::max(0.0, (high - low) / (high + low) - 4 * kEpsilon);
  }
  rescaled.upper = findings.RescaledIsometryBound(k);
  rescaled.method = bottom.method;
  rescaled.witness.support = Padded(strongest.support, k);
  report.weakest_support = Padded(weakest.support, k);
  if (high > 0 && std::isfinite(low)) report.best_scale = std::sqrt(2 / (high + low)) / scale;
}

void ConcludeNullSpace(const Findings& findings, OperatorReport& report) {
  const Index k = report.sparsity;
  const ShareBound bound = findings.share_bound(k);
  const ShareWitness witness = findings.share_witness(k);
  Interval& nsp = report.nsp;
  nsp = {witness.share, bound.share, std::string(bound.method), {}};
  if (witness.vector) nsp.witness = *witness.vector;

  const double delta = findings.RescaledIsometryBound(findings.doubled_order());
  const double ratio = delta < 1 ? NullSpaceRatio(delta) * (1 + 8 * kEpsilon) : kInfinity;
  double by_isometry = delta < 1 ? ratio / (1 + ratio) : 1;
  if (delta < kSharpIsometry) by_isometry = std::min(by_isometry, 0.5);
  if (by_isometry < nsp.upper) {
    nsp.upper = by_isometry;
    nsp.method = "restricted isometry";
  }
  nsp.upper = std::max(nsp.upper, nsp.lower);  // They can cross only within the rank tolerance.
  report.nsp_l2 = std::min(ratio, std::sqrt(static_cast<double>(k)) * nsp.upper / (1 - nsp.upper));
}

// A null vector is the difference of two signals with the same measurements: its K largest entries,
// and minus the rest.
void Refute(const Interval& nsp, Index sparsity, Field field, RecoveryGuarantee& recovery) {
  const std::vector<double> sizes = Magnitudes(nsp.witness.values, field);
  std::vector<bool> kept(sizes.size(), false);
  for (const Index i : Largest(sizes, sparsity)) kept[i] = true;
  double balance = 0;
  double total = 0;
  for (Index i = 0; i < std::ssize(sizes); ++i) {
    SparseVector& part = kept[i] ? recovery.failing_signal : recovery.rival;
    const double sign = kept[i] ? 1 : -1;
    part.support.push_back(nsp.witness.support[i]);
    for (Index c = 0; c < Width(field); ++c) {
      part.values.push_back(sign * nsp.witness.values[i * Width(field) + c]);
    }
    balance += sign * sizes[i];
    total += sizes[i];
  }
  recovery.verdict = Verdict::kRefuted;
  recovery.method = "null vector";
  recovery.tie = balance <= 2 * kTieTolerance * total;
}

void Prove(const Findings& findings, double scale, RecoveryGuarantee& recovery) {
  const Index k = findings.order();
  const Index doubled = findings.doubled_order();
  if (const double delta = findings.RescaledIsometryBound(doubled); delta < kSharpIsometry) {
    ErrorBound bound = IsometryErrorBound(delta, k);
    const double top = findings.eigenvalue_bound(End::kTop, doubled).value;
    const double bottom = -findings.eigenvalue_bound(End::kBottom, doubled).value;
    bound.noise *= std::sqrt(2 / (top + bottom)) / scale;  // Rescaling A rescales the noise.
    recovery.method = "restricted isometry";
    recovery.error_bounds.push_back(bound);
  }
  if (const ShareBound bound = findings.share_bound(k); bound.share < kFailingShare) {
    const double room = 1 - 2 * bound.share;
    recovery.method = bound.method;
    recovery.error_bounds.insert(
        recovery.error_bounds.begin(),
        {ErrorNorm::kL1, 2 / room, 4 * bound.noise / scale / room, "robust null space property"});
  }
  if (!recovery.error_bounds.empty()) recovery.verdict = Verdict::kProven;
}

}  // namespace

bool Interval::exact() const {
  return lower == upper || (std::isfinite(upper) && upper - lower <= 1e-7 * std::max(1.0, lower));
}

ErrorBound IsometryErrorBound(double delta, Index sparsity) {
  const double root = std::sqrt(static_cast<double>(sparsity));
  if (delta < kCandesIsometry) {
    const double ratio = NullSpaceRatio(delta);
    return {ErrorNorm::kL2, 2 * (1 + ratio) / (1 - ratio) / root,
            4 * std::sqrt(1 + delta) / ((1 - delta) * (1 - ratio)),
            "restricted isometry (Candes, 2008)"};
  }
  const double room = sqrt2 - 2 * delta;
  return {ErrorNorm::kL2, 2 * (1 + (sqrt2 * delta + std::sqrt(room * delta)) / room) / root,
          2 * std::sqrt(2 * (1 + delta)) / (1 - sqrt2 * delta),
          "restricted isometry (Cai and Zhang, 2014)"};
}

OperatorReport Conclude(const Findings& findings, double scale) {
  OperatorReport report;
  report.sparsity = findings.order();
  report.coherence = findings.coherence();
  report.welch_bound = findings.welch_bound();
  report.basis_coherence = findings.basis_coherence();
  report.guaranteed_sparsity = findings.GuaranteedSparsity();
  report.refuted_sparsity = findings.refuted_sparsity();
  report.spark = findings.spark();
  ConcludeIsometry(findings, scale, report);
  ConcludeNullSpace(findings, report);

  RecoveryGuarantee& recovery = report.recovery;
  if (report.nsp.lower >= kFailingShare) {
    Refute(report.nsp, report.sparsity, findings.domain().field, recovery);
  } else {
    Prove(findings, scale, recovery);
  }
  const double weakest = -findings.eigenvalue_witness(End::kBottom, findings.doubled_order()).value;
  recovery.least_noise_amplification = weakest > 0 ? 1 / (std::sqrt(weakest) * scale) : kInfinity;
  return report;
}

}  // namespace lacuna
