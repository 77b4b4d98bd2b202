#include "core/recover/paths/folds.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <functional>
#include <set>
#include <span>
#include <variant>

#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/reduce.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr Index kMostLabelledFolds = 200;
constexpr Index kNeverHeld = -1;

// A regression's rows are few and each counts. An instrument's are many, and a solve is dear.
constexpr Index kAmpleRows = 5000;
constexpr Index kAmpleComputedEquations = 1000;

std::set<Index> HeldLabels(std::span<const Index> labels) {
  std::set<Index> held;
  for (const Index label : labels) {
    if (label >= 0) held.insert(label);
  }
  return held;
}

// Rows that are held out together, as each would all but give the others away: a position in all
// coils, or a whole view of a projection.
struct Units {
  Index count = 0;
  Index run = 1;

  Index Of(Index row) const { return row / run % count; }
};

Units UnitsOf(const Model& model) {
  const Index rows = model.outline.measurements.size;
  const auto* modulated = std::get_if<Modulated>(&model.spec.sensing);
  if (modulated != nullptr && modulated->modulations.shape.size() > model.spec.shape.size())
    return {rows / modulated->modulations.shape[0]};
  const Index run = std::holds_alternative<Radon>(model.spec.sensing)
                        ? model.outline.measurement_shape.back()
                        : 1;
  return {rows / run, run};
}

// The squared norm of the weighted measurements in each unit, or -1 where none has a weight.
std::vector<double> Energies(const PosedProblem& whole, Units units) {
  const Index rows = whole.given().single.outline.measurements.size;
  const Index width = whole.given().model.sensing->range().reals() / rows;
  std::vector<double> energies(units.count, -1);
  for (Index row = 0; row < rows; ++row) {
    const std::span<const double> values = whole.problem().y.subspan(row * width, width);
    double& energy = energies[units.Of(row)];
    if (whole.weight(row) > 0) energy = std::max(energy, 0.0) + Dot(values, values);
  }
  return energies;
}

// A few positions, such as the middle of k-space, may hold most of the energy, and nothing else can
// predict them. In a single fold they would drown the rest. The bright part of a picture is wider,
// and must be held out like the rest.
double MostEnergyToHold(std::vector<double> energies) {
  constexpr double kOutstanding = 25;  // Five times the median's norm.
  constexpr Index kFew = 50;           // One position in so many.
  std::erase(energies, -1.0);
  std::ranges::sort(energies, Cancellation::Checking(std::less<>()));
  const double few = L1Norm(std::span(energies).last(energies.size() / kFew), Field::kReal);
  const double most =
      std::max(kOutstanding * energies[energies.size() / 2], energies[energies.size() * 3 / 4]);
  return most > 0 && 2 * few > L1Norm(energies, Field::kReal) ? most : energies.back();
}

// Deals the units out in an order that depends only on their number and the seed.
std::vector<Index> DealLabels(const PosedProblem& whole, std::uint64_t seed, bool single) {
  const Index rows = whole.given().single.outline.measurements.size;
  Units units = UnitsOf(whole.given().single);
  std::vector<double> energies = Energies(whole, units);
  if (std::ssize(energies) - std::ranges::count(energies, -1.0) < kFolds)
    energies = Energies(whole, units = {rows});
  const double most = single ? MostEnergyToHold(energies) : std::ranges::max(energies);
  std::vector<Index> dealt;
  std::vector<Index> labels(energies.size(), kNeverHeld);
  RandomStream random(seed, RandomUse::kSearch);
  for (Index position = 0; position < std::ssize(energies); ++position) {
    if (energies[position] < 0 || energies[position] > most) continue;
    const Index fold = std::ssize(dealt) % kFolds;
    dealt.push_back(position);
    const Index other = dealt[random.Below(std::ssize(dealt))];
    labels[position] = labels[other];
    labels[other] = single && fold > 0 ? kNeverHeld : fold;
  }
  std::vector<Index> of_rows(rows);
  for (Index row = 0; row < rows; ++row) of_rows[row] = labels[units.Of(row)];
  return of_rows;
}

bool RunsSideBySide(const Problem& problem, Workspace& workspace) {
  const std::optional<StoredColumns> kind = problem.op->Columns({}, workspace);
  return problem.own_groups() != nullptr && kind &&
         (!kind->dense || 1.0 * kind->height * problem.unknowns() <= kCachedEntries);
}

}  // namespace

absl::Status CheckFolds(const Model& model, const CrossValidatedFit& fit,
                        const SideConditions& side) {
  const Index rows = model.outline.measurements.size;
  const std::span<const double> weights = side.sample_weights.values;
  if (fit.folds.empty()) {
    const Index kept = rows - std::ranges::count(weights, 0.0);
    if (kept >= kFolds) return absl::OkStatus();
    return Invalid("choosing lambda needs at least ", kFolds,
                   " measurements to hold some out, but there are ", kept);
  }
  if (fit.seed != 0) return Invalid("`fold_seed` deals the folds, so it does not go with `folds`");
  if (std::ssize(fit.folds) != rows)
    return Invalid("`folds` has ", fit.folds.size(), " labels, but the operator has ", rows,
                   " rows");
  std::vector<Index> kept;
  for (Index row = 0; row < rows; ++row) {
    if (std::ssize(weights) != rows || weights[row] > 0) kept.push_back(fit.folds[row]);
  }
  const Index count = std::ssize(HeldLabels(kept));
  if (count == 0 || (count == 1 && std::ranges::min(kept) >= 0))
    return Invalid(
        "`folds` must hold some measurements out and leave others to fit: give two labels or more");
  if (count > kMostLabelledFolds)
    return Invalid("`folds` has ", count, " different labels, but may have at most ",
                   kMostLabelledFolds);
  if (count == 1 && fit.one_standard_error)
    return Invalid("`one_standard_error` needs at least two folds");
  return absl::OkStatus();
}

Index MostFolds(const CrossValidatedFit& fit, const ModelOutline& outline) {
  if (!fit.folds.empty()) return std::min(std::ssize(HeldLabels(fit.folds)), kMostLabelledFolds);
  return fit.one_standard_error || outline.measurements.size < 2 * kAmpleRows ? kFolds : 1;
}

bool IsLarge(const PosedProblem& whole) {
  const LinearOperator& op = *whole.given().single.sensing;
  const Index rows = whole.kept_rows() / whole.given().count;
  return op.sizes() != nullptr ? rows >= kAmpleRows
                               : rows * Width(op.range().field) >= kAmpleComputedEquations;
}

Folds::Folds(const PosedProblem& whole, const CrossValidatedFit& fit, const Iterate& start,
             Monitor& monitor, Workspace& workspace)
    : whole_(whole), monitor_(monitor), workspace_(workspace) {
  std::vector<Index> labels =
      fit.folds.empty() ? DealLabels(whole, fit.seed, IsLarge(whole) && !fit.one_standard_error)
                        : fit.folds;
  for (Index row = 0; row < std::ssize(labels); ++row)
    labels[row] = whole.weight(row) > 0 ? labels[row] : kNeverHeld;
  const std::set<Index> held = HeldLabels(labels);
  const bool side_by_side = held.size() > 1 && RunsSideBySide(whole.problem(), workspace);
  for (const Index label : held) {
    Fold& fold = folds_.emplace_back();
    for (const Index own : labels) fold.held.push_back(own == label);
    if (side_by_side) fold.monitor.emplace(monitor.Silent());
  }
  ForEach([&](Fold& fold, Monitor& own_monitor, Workspace& own) {
    if (own_monitor.Interrupted()) return;
    fold.posed.emplace(whole, fold.held, own);
    fold.path.emplace(fold.posed->problem(), start, own_monitor, own);
  });
}

void Folds::ForEach(absl::FunctionRef<void(Fold&, Monitor&, Workspace&)> function) {
  if (folds_.empty() || !folds_.front().monitor) {
    for (Fold& fold : folds_) function(fold, monitor_, workspace_);
    return;
  }
  workspace_.ForParts(kFolds, [&](Index part, int /*lane*/) {
    for (Index f = part; f < std::ssize(folds_); f += kFolds)
      function(folds_[f], *folds_[f].monitor, folds_[f].workspace);
  });
  for (Fold& fold : folds_) monitor_.Absorb(*fold.monitor);
}

std::vector<Iterate> Folds::answers() const {
  std::vector<Iterate> answers;
  answers.reserve(folds_.size());
  for (const Fold& fold : folds_) answers.push_back(fold.path->last());
  return answers;
}

void Folds::StartAt(std::vector<Iterate> answers) {
  for (Index f = 0; f < std::ssize(folds_); ++f) folds_[f].path->StartAt(std::move(answers[f]));
}

// Leaves the fold without a report if a limit or a cancellation stops it.
void Folds::Solve(Fold& fold, double lambda, double tolerance, Monitor& monitor,
                  Workspace& workspace) const {
  // The misfit grows with the rows' weight, and the penalty must keep up to mean the same.
  const double kept_weight = fold.posed->total_weight();
  monitor.RenewIterations();
  fold.report = fold.path->Solve(lambda * kept_weight / whole_.total_weight(), tolerance);
  if (fold.report && fold.report->termination == monitor.limit_reached()) fold.report.reset();
  if (!fold.report) return;

  const Buffer<double> residual = fold.posed->ResidualAt(fold.path->last().x, workspace).values;
  monitor.CountPasses(1);
  const Index width = std::ssize(residual) / std::ssize(fold.held);
  fold.held_weight = fold.held_error = fold.held_squares = fold.training_error = 0;
  for (Index row = 0; row < std::ssize(fold.held); ++row) {
    const double squared = whole_.weight(row) * Squared(width, residual.data(), row);
    (fold.held[row] ? fold.held_error : fold.training_error) += squared;
    if (!fold.held[row]) continue;
    fold.held_weight += whole_.weight(row);
    fold.held_squares += Squared(width, whole_.problem().y.data(), row);
  }
  fold.held_error /= fold.held_weight;
  fold.training_error /= kept_weight;
}

std::optional<Folds::Trial> Folds::Try(double lambda, double tolerance) {
  std::atomic<bool> stopped = folds_.empty();
  monitor_.RenewIterations();
  ForEach([&](Fold& fold, Monitor& monitor, Workspace& workspace) {
    fold.report.reset();
    if (fold.path && !stopped) Solve(fold, lambda, tolerance, monitor, workspace);
    if (!fold.report) stopped = true;
  });
  if (stopped) return std::nullopt;
  const Fold& last = folds_.back();
  if (last.monitor) {
    monitor_.Continue(
        {last.report->objective, last.report->relative_gap, last.report->residual_norm},
        [&] { return last.path->last().x; });
  }
  if (monitor_.Interrupted() && monitor_.limit_reached() != Termination::kIterationLimit)
    return std::nullopt;

  std::vector<double> weights;
  std::vector<double> errors;
  double measured = 0;
  double training = 0;
  for (const Fold& fold : folds_) {
    weights.push_back(fold.held_weight);
    errors.push_back(fold.held_error);
    measured += fold.held_squares;
    training += fold.training_error / folds_.size();
  }
  const Index support =
      CountNonZeros(last.path->last().x,
                    whole_.problem().unknowns() / whole_.given().single.outline.unknown.size);
  const double total = L1Norm(weights, Field::kReal);
  const double mean = Dot(weights, errors) / total;
  const auto relative = [&](double mean_square) {
    return measured > 0 ? std::sqrt(mean_square * total / measured) : 0;
  };
  Trial trial{{.lambda = lambda, .held_out_error = relative(mean)}, relative(training), support};
  if (folds_.size() < 2) return trial;
  double variance = 0;
  for (Index f = 0; f < std::ssize(errors); ++f)
    variance += weights[f] / total * std::pow(errors[f] - mean, 2);
  trial.point.standard_error =
      relative(mean + std::sqrt(variance / (errors.size() - 1))) - relative(mean);
  return trial;
}

}  // namespace lacuna
