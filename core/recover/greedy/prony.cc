// Consecutive Fourier samples of s spikes fill a Hankel matrix of rank s. Each of its null vectors
// is a polynomial that vanishes at the spikes, and one FFT evaluates it at every position. From 2s
// samples there is one such vector, Prony's; from more there are many, which is MUSIC (Schmidt,
// 1986).

#include <algorithm>
#include <cmath>
#include <complex>
#include <functional>
#include <limits>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <variant>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/linalg/vectors.h"
#include "core/operators/transforms/separable_transform.h"
#include "core/recover/greedy/methods.h"
#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

using Complex = std::complex<double>;
using Columns = std::vector<std::vector<Complex>>;
using Singular = std::vector<std::pair<double, std::vector<Complex>>>;

constexpr Index kMostTerms = 256;

// Where each measurement lies in the run of frequencies, or nothing if they are not one run.
std::optional<std::vector<Index>> PlacesInRun(std::vector<Index> rows, Index n) {
  std::vector<Index> sorted = rows;
  std::ranges::sort(sorted, Cancellation::Checking(std::less<>()));
  const auto gap = std::ranges::adjacent_find(sorted, [](Index a, Index b) { return b > a + 1; });
  const Index first = gap == sorted.end() ? sorted[0] : gap[1];
  for (Index& row : rows) row = (row - first + n) % n;
  return std::ranges::max(rows) < std::ssize(rows) ? std::optional(std::move(rows)) : std::nullopt;
}

double Squared(std::span<const Complex> v) {
  return std::accumulate(v.begin(), v.end(), 0.0,
                         [](double sum, Complex z) { return sum + std::norm(z); });
}

// One Jacobi rotation, which makes the first `height` entries of two columns orthogonal.
bool Rotate(std::vector<Complex>& u, std::vector<Complex>& v, Index height, double floor) {
  Complex product = 0;
  for (Index i = 0; i < height; ++i) product += std::conj(u[i]) * v[i];
  const double uu = Squared(std::span(u).first(height));
  const double vv = Squared(std::span(v).first(height));
  if (std::min(uu, vv) <= floor || std::norm(product) <= 1e-30 * uu * vv) return false;
  const double ratio = (vv - uu) / (2 * std::abs(product));
  const double tangent = std::copysign(1.0, ratio) / (std::abs(ratio) + std::hypot(1.0, ratio));
  const double cosine = 1 / std::hypot(1.0, tangent);
  const Complex sine = cosine * tangent * product / std::abs(product);
  for (std::size_t i = 0; i < u.size(); ++i) {
    u[i] = cosine * u[i] - std::conj(sine) * std::exchange(v[i], sine * u[i] + cosine * v[i]);
  }
  return true;
}

// The Hankel matrix's singular values, falling, with their right vectors (Hestenes' method).
Singular Decompose(std::span<const Complex> run, Index count, Monitor& monitor) {
  constexpr int kMostSweeps = 40;
  const Index height = std::ssize(run) - count + 1;
  Columns columns(count, std::vector<Complex>(height + count, 0));
  for (Index j = 0; j < count; ++j) {
    std::ranges::copy(run.subspan(j, height), columns[j].begin());
    columns[j][height + j] = 1;
  }
  const double floor = 1e-36 * Squared(run);
  for (int sweep = 0, rotations = 1; sweep < kMostSweeps && rotations > 0; ++sweep) {
    rotations = 0;
    for (Index p = 0; p < count && !monitor.Interrupted(); ++p) {
      for (Index q = p + 1; q < count; ++q)
        rotations += Rotate(columns[p], columns[q], height, floor) ? 1 : 0;
    }
  }
  Singular singular;
  for (const std::vector<Complex>& column : columns) {
    singular.emplace_back(std::sqrt(Squared(std::span(column).first(height))),
                          std::vector(column.begin() + height, column.end()));
  }
  std::ranges::sort(singular, std::greater<>(), [](const auto& pair) { return pair.first; });
  return singular;
}

// Noise can make a strong spike's neighbours score above a weak spike, while adjacent spikes share
// a peak. So both the highest scores and the highest peaks are tried.
Buffer<double> FitBestScores(const L1Problem& problem, const Buffer<double>& scores, Index terms,
                             double& residual, Monitor& monitor, Workspace& workspace) {
  const Index n = std::ssize(scores);
  Buffer<double> peaks = scores;
  for (Index t = 0; t < n; ++t) {
    if (scores[t] < std::max(scores[(t + 1) % n], scores[(t + n - 1) % n])) peaks[t] = 0;
  }
  Buffer<double> best;
  for (const std::span<const double> ranking :
       {std::span(scores), std::span<const double>(peaks)}) {
    Buffer<double> x(problem.unknowns(), 0.0);
    const double norm =
        Norm(FitOnEntries(problem, LargestEntries(ranking, 1, terms), x, monitor, workspace));
    if (!best.empty() && norm >= residual) continue;
    best = std::move(x);
    residual = norm;
  }
  // With fewer spikes than terms, the spare ones are rounding error.
  Buffer<double> fewer = best;
  const double spare = 1e-8 * MaxNorm(best, Field::kReal);
  std::ranges::replace_if(
      fewer, [spare](double value) { return std::abs(value) < spare; }, 0.0);
  const double norm = Norm(FitOnEntries(problem, LargestEntries(fewer, problem.width(), terms),
                                        fewer, monitor, workspace));
  if (norm > std::max(residual, 1e-13)) return best;
  residual = norm;
  return fewer;
}

// `terms`, and then the orders at which the singular values fall most steeply, as they do where
// the spikes end and the noise begins. They descend.
std::vector<Index> LikelyOrders(const Singular& singular, Index terms) {
  constexpr Index kMostCuts = 4;
  const auto fall = [&](Index order) {
    return singular[order - 1].first / std::max(singular[order].first, 1e-300);
  };
  std::vector<Index> orders = Counting(terms);
  std::erase(orders, 0);
  std::ranges::stable_sort(orders, std::greater<>(), fall);
  orders.resize(std::min(std::ssize(orders), kMostCuts));
  orders.push_back(terms);
  std::ranges::sort(orders, std::greater<>());
  return orders;
}

// Schwarz's criterion for m complex samples. Each spike pays for its position among n and its
// amplitude, so one that only fits noise does not pay its way.
double DescriptionLength(double residual, Index spikes, Index m, Index n) {
  constexpr double kRounding = 1e-14;
  constexpr double kCaution = 1.5;  // Noise is seldom quite white.
  return 2.0 * m * std::log(std::max(residual, kRounding)) +
         kCaution * spikes * (std::log(n) + std::log(2.0 * m));
}

}  // namespace

absl::Status CheckProny(const Model& model, Index terms) {
  const auto* transform = std::get_if<SampledTransform>(&model.spec.sensing);
  const Index n = EntryCount(model.spec.shape);
  if (transform == nullptr || transform->kind != TransformKind::kFourier ||
      std::ranges::max(model.spec.shape) != n || model.synthesis) {
    return absl::InvalidArgumentError(
        "Prony's method needs Fourier samples of a signal with one axis that is itself sparse");
  }
  const std::vector<Index>& rows = std::get<0>(transform->rows);
  if (!PlacesInRun(rows, n))
    return absl::InvalidArgumentError(
        "Prony's method needs consecutive frequencies, but these have gaps");
  if (std::ssize(rows) < 2 * terms || terms > kMostTerms) {
    return absl::InvalidArgumentError(
        absl::StrFormat("Prony's method needs two samples for each spike and takes at most %d "
                        "spikes, but there are %d samples for %d",
                        kMostTerms, rows.size(), terms));
  }
  return absl::OkStatus();
}

Recovery SolveByProny(const Model& model, const L1Problem& problem, Index terms, Monitor& monitor,
                      Workspace& workspace) {
  const auto& transform = std::get<SampledTransform>(model.spec.sensing);
  const Index n = problem.entries();
  const std::vector<Index> places = *PlacesInRun(std::get<0>(transform.rows), n);
  const Index m = std::ssize(places);
  std::vector<Complex> run(m);
  for (Index i = 0; i < m; ++i) run[places[i]] = {problem.y[2 * i], problem.y[2 * i + 1]};
  const Index count = std::min(m / 2 + 1, std::max<Index>(2 * terms, 64));
  const auto singular = Decompose(std::span(run).first(std::min(m, 16 * count)), count, monitor);

  // The null vectors of a lower order include those of a higher one, so one pass scores them all.
  const OperatorPtr fourier = MakeFourierTransform({n}, {0});
  Buffer<double> padded(2 * n, 0.0);
  Buffer<double> values(2 * n);
  Buffer<double> misses(n, 1e-300);
  Recovery answer;
  RecoveryReport& report = answer.report;
  double residual = 0;
  double least_cost = std::numeric_limits<double>::infinity();
  Index next = count - 1;
  for (const Index order : LikelyOrders(singular, terms)) {
    for (; next >= order && !monitor.Interrupted(); --next) {
      std::copy_n(reinterpret_cast<const double*>(singular[next].second.data()), 2 * count,
                  padded.begin());
      fourier->Apply(padded, values, workspace);
      for (Index t = 0; t < n; ++t)
        misses[(t + (transform.centered ? n / 2 : 0)) % n] +=
            std::norm(Complex(values[2 * t], values[2 * t + 1]));
    }
    Buffer<double> scores = misses;
    for (double& score : scores) score = 1 / std::sqrt(score);
    double left = 0;
    Buffer<double> x = FitBestScores(problem, scores, order, left, monitor, workspace);
    const double cost = DescriptionLength(left, CountNonZeros(x, problem.width()), m, n);
    if (!answer.coefficients.empty() && cost >= least_cost) continue;
    least_cost = cost;
    residual = left;
    answer.coefficients = std::move(x);
  }
  monitor.Continue({.residual_norm = residual}, [&] { return answer.coefficients; });
  const Index found = std::ssize(LargestEntries(answer.coefficients, problem.width(), terms));
  report.method = m == 2 * terms ? "Prony" : "subspace (MUSIC)";
  report.termination = Termination::kCompleted;
  report.condition_number = found == 0 ? 1 : singular[0].first / singular[found - 1].first;

  // Errors in the samples move the roots by about this many positions. Spare samples average them
  // out.
  const double share = found == 0 ? 0 : residual / Norm(problem.y);
  if ((share + 1e-15) * report.condition_number * n / m >
      0.3 * std::sqrt(m / std::max(2.0 * found, 1.0))) {
    report.warnings.push_back(
        absl::StrFormat("the spikes' positions cannot be trusted: the condition number is %.1e, "
                        "and %.1e of the measurements is unexplained; "
                        "take more samples",
                        report.condition_number, share));
    if (m == 2 * terms) report.termination = Termination::kStalled;
  }
  return answer;
}

}  // namespace lacuna
