// What a recovery is asked to minimise. A is the operator, B the basis and c the coefficients.

#ifndef LACUNA_CORE_MODEL_FIT_H_
#define LACUNA_CORE_MODEL_FIT_H_

#include <cstdint>
#include <variant>
#include <vector>

#include "core/runtime/space.h"

namespace lacuna {

// Basis pursuit: minimise l1(c) with A B c = y.
struct ExactFit {};

// Minimise l1(c) with norm(A B c - y) <= epsilon. A radius of 0 is the exact fit.
struct RadiusFit {
  double epsilon = 0;
};

// The same, at the radius that Gaussian noise of this size per sample rarely exceeds.
struct NoiseFit {
  double sigma = 0;
};

// The Lasso: minimise 0.5 norm(A B c - y)^2 + lambda l1(c). At 0 it is least squares.
struct PenalisedFit {
  double lambda = 0;
};

inline constexpr Index kMostPenalties = 1000;

// Penalties for the Lasso: those listed, or else `count` of them, evenly spaced in their logarithm
// from the least that gives zero down to a thousandth of it.
struct PenaltyList {
  Index count = 0;
  std::vector<double> values = {};

  Index size() const { return values.empty() ? count : std::ssize(values); }
};

// The Lasso at each penalty, largest first.
struct PathFit {
  PenaltyList penalties;
};

// The Lasso, with the lambda that best predicts held-out measurements.
struct CrossValidatedFit {
  // A label for each measurement; a negative one is never held out. If empty, the seed deals them.
  std::vector<Index> folds = {};
  std::uint64_t seed = 0;
  bool one_standard_error = false;  // Takes the largest lambda that is that close to the best.
  PenaltyList candidates = {};      // If there are none, it searches.
};

enum class SparseMethod : std::uint8_t {
  kAutomatic,
  kMatchingPursuit,
  kCosamp,
  kHardThresholding,
  kProny,
  kExhaustive
};

// A small residual with at most `terms` non-zero coefficients. Matching pursuit and the exhaustive
// search also stop within a radius. With one, or in that search, 0 means as many terms as it takes.
struct SparsityFit {
  Index terms = 0;
  SparseMethod method = SparseMethod::kAutomatic;
  std::variant<ExactFit, RadiusFit, NoiseFit> within = {};
  bool raw_correlations = false;  // Matching pursuit does not allow for the norms of the columns.
};

// Least squares on the listed coefficients.
struct SupportFit {
  std::vector<Index> entries;
};

using Fit = std::variant<ExactFit, RadiusFit, NoiseFit, PenalisedFit, CrossValidatedFit, PathFit,
                         SparsityFit, SupportFit>;

inline bool IsPenalised(const Fit& fit) {
  return std::holds_alternative<PenalisedFit>(fit) ||
         std::holds_alternative<CrossValidatedFit>(fit) || std::holds_alternative<PathFit>(fit);
}

inline bool IsConvex(const Fit& fit) {
  return !std::holds_alternative<SparsityFit>(fit) && !std::holds_alternative<SupportFit>(fit);
}

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_FIT_H_
