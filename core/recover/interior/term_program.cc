#include "core/recover/interior/term_program.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <utility>

#include "core/linalg/vectors.h"
#include "core/recover/interior/constraints.h"
#include "core/recover/proof/l1_problem.h"
#include "core/recover/proof/support.h"

namespace lacuna {
namespace {

constexpr double kStepShare = 0.99;  // Of the way to the boundary.
constexpr double kLeastCentring = 1e-4;
constexpr double kCentrality = 0.01;  // The least product of a pair, over the mean.
constexpr double kBacktracking = 0.85;
constexpr double kShortStep = 0.1;
constexpr double kLeastStep = 1e-8;
constexpr double kTypicalIterations = 20;

// A Newton step then takes a second or so, in about 100 MB.
constexpr Index kMostUnknowns = 2500;
constexpr Index kMostL1Unknowns =
    200;  // Plain l1 has a method of its own, and this is a second try.
constexpr double kMostEntries = 1 << 22;  // In the rows of the terms, and in a QR factorisation.
constexpr double kMostQrWork = 1e9;       // Rows times columns squared.
constexpr double kBytesPerPart = 600;

// The fit may be this much stiffer than the stiffest other part. The factorisation loses as many
// digits, and each step closes all but about the inverse of it of the fit's shortfall.
double FitStiffness(Factorisation factorisation) {
  return factorisation == Factorisation::kQr ? 1e12 : 1e4;
}

bool Suits(const Problem& problem) {
  return problem.unknowns() <= (IsL1(problem) ? kMostL1Unknowns : kMostUnknowns) &&
         std::ranges::all_of(problem.terms, [&](const Term& term) {
           return term.function->groups() != nullptr ||
                  !term.function->Parts(term.reals(problem.unknowns())).empty();
         });
}

void Column(const Term& term, Index real, std::span<double> column, Workspace& workspace) {
  std::ranges::fill(column, 0.0);
  if (!term.transform) {
    column[real] = 1;
    return;
  }
  const auto unit = workspace.Borrow<double>(term.transform->domain().reals());
  std::ranges::fill(unit, 0.0);
  unit[real] = 1;
  term.transform->Apply(unit, column, workspace);
}

class TermProgram final : public InteriorMethod {
 public:
  TermProgram(const Problem& problem, const TermRows& rows, const BalancedFit& fit, double x_scale,
              Factorisation factorisation, Monitor& monitor, Workspace& workspace)
      : problem_(problem),
        terms_(rows),
        fit_(fit),
        x_scale_(x_scale),
        stiffness_(FitStiffness(factorisation)),
        monitor_(monitor),
        workspace_(workspace),
        system_(problem.unknowns(), factorisation, monitor, workspace),
        x_(problem.unknowns(), 0.0),
        fixed_(problem.unknowns(), false) {
    AddTerms();
    if (problem.bounds) AddBounds(*problem.bounds);
    AddPins();
    RowBlock& matrix =
        own_rows_.emplace_back(RowBlock{std::ssize(fit.b), Counting(problem.unknowns()), {}});
    for (const Index j : matrix.columns)
      matrix.values.insert(matrix.values.end(), fit.matrix + j * fit.stride,
                           fit.matrix + j * fit.stride + matrix.height);
    Add(MakeFitConstraint(fit, give_), matrix);
  }

  bool Start() override {
    Evaluate();
    if (!Factor()) return false;
    AddScaled(1, SolveFor(0, 0), x_);
    predicted_ = x_;
    Evaluate();
    if (problem_.bounds && fit_.misfit.penalised())
      bound_force_ = std::max(bound_force_, PullAtBounds());
    // Every pair starts with the same product, which is safely above what any part costs.
    double product = kLeastStep;
    for (const Part& part : parts_)
      product = std::max(product, 2 * part.constraint->Size(Of(values_, part)));
    if (!std::isfinite(product)) return false;
    for (const Part& part : parts_) part.constraint->Start(Of(values_, part), product);
    return true;
  }

  bool Step() override {
    if (!Factor()) return false;
    Buffer<double> affine = SolveFor(0, 0);
    const double reach = std::min(1.0, Direct(affine));
    const double product = ProductsAfter(0).sum / degree_;
    Buffer<double> step = SolveFor(std::max(kLeastCentring, std::pow(1 - reach, 3)) * product,
                                   reach < kShortStep ? reach : 1);
    double length = CentralLength(step);
    if (length < kShortStep) {  // The point is off centre, so the prediction has misled.
      step = SolveFor(product, 0);
      length = CentralLength(step);
    }
    if (!(length > kLeastStep) || !std::isfinite(Norm(step))) return false;

    predicted_ = std::move(affine);
    AddScaled(1, x_, predicted_);
    AddScaled(length, step, x_);
    for (const Part& part : parts_) part.constraint->Advance(length);
    Evaluate();
    return true;
  }

  Estimate Assess() const override {
    Estimate estimate;
    double gap = ProductsAfter(0).sum;
    for (const Part& part : parts_) {
      estimate.objective += part.constraint->Cost(Of(values_, part));
      gap += part.constraint->Violation(Of(values_, part));
    }
    const std::span<const double> image = Of(values_, parts_.back());
    for (Index i = 0; i < std::ssize(image); ++i)
      estimate.residual_norm =
          std::hypot(estimate.residual_norm, (fit_.b[i] - image[i]) / fit_.slack[i]);
    estimate.gap = std::min(1.0, gap / estimate.objective);
    return estimate;
  }

  Iterate Current() const override {
    Iterate iterate{x_, Buffer<double>(fit_.b.size())};
    SetScaled(-1, parts_.back().constraint->force(), iterate.h);
    Multipliers<double>& multipliers = iterate.multipliers;
    for (const Term& term : problem_.terms)
      multipliers.p.emplace_back(term.reals(problem_.unknowns()), 0.0);
    if (problem_.bounds) multipliers.s.assign(x_.size(), 0.0);
    for (const Part& part : parts_) {
      const std::span<const double> force = part.constraint->force();
      for (Index k = 0; part.term >= 0 && k < std::ssize(force); ++k)
        multipliers.p[part.term][terms_[part.term][part.place].part.reals[k]] =
            force[k] / problem_.terms[part.term].weight;
      if (part.term == kBounds) multipliers.s[part.place] += force[0];
    }
    return iterate;
  }

  // A full affine step takes what is zero at the optimum very nearly there, and keeps the fit.
  Buffer<double> SparseX() override {
    const Multipliers<double> multipliers = Current().multipliers;
    Buffer<double> x = predicted_;
    for (const Part& part : parts_) {
      if (part.term != kBounds) continue;
      const bool lower = part.constraint->force()[0] < 0;
      const double limit =
          (lower ? problem_.bounds->lower(part.place) : problem_.bounds->upper(part.place)) /
          x_scale_;
      // Tapia's indicator: the affine step goes most of the way to a bound that will be touched.
      if (std::abs(x[part.place] - limit) < std::abs(x_[part.place] - limit))
        x[part.place] = limit + (lower ? -1 : 1) * kLeastStep * std::abs(limit);
    }
    SetScaled(x_scale_, x, x);
    x = Sparsify(problem_, x, multipliers, workspace_);
    SetScaled(1 / x_scale_, x, x);
    return x;
  }

 private:
  static constexpr Index kBounds = -1;
  static constexpr Index kOther = -2;

  struct Part {
    ConstraintPtr constraint;
    const RowBlock* rows;
    Index first;  // Among the rows of all parts.
    Index term;   // Whose multiplier its force is, and which part or real of that.
    Index place;
  };

  template <typename Vector>
  static auto Of(Vector& all, const Part& part) -> decltype(std::span(all).subspan(0)) {
    return std::span(all).subspan(part.first, part.rows->height);
  }

  void Add(ConstraintPtr constraint, const RowBlock& rows, Index term = kOther, Index place = 0) {
    degree_ += constraint->degree();
    parts_.push_back({std::move(constraint), &rows, std::ssize(values_), term, place});
    values_.resize(values_.size() + rows.height);
  }

  const RowBlock& UnitRow(Index real) { return own_rows_.emplace_back(RowBlock{1, {real}, {1.0}}); }

  void AddTerms() {
    for (Index j = 0; j < std::ssize(terms_); ++j) {
      for (Index g = 0; g < std::ssize(terms_[j]); ++g) {
        const auto& [part, rows] = terms_[j][g];
        const double weight = problem_.terms[j].weight * part.weight;
        if (weight == 0 || rows.columns.empty()) continue;
        Add(part.rows > 0 ? MakeNuclearCost(part, weight) : MakeNormCost(rows.height, weight), rows,
            j, g);
      }
    }
  }

  void AddBounds(const Bounds& bounds) {
    for (Index i = 0; i < problem_.unknowns(); ++i) {
      fixed_[i] = bounds.is_fixed(i);
      if (fixed_[i]) {
        x_[i] = bounds.lower(i) / x_scale_;
        continue;
      }
      if (std::isfinite(bounds.lower(i)))
        Add(MakeBound(bounds.lower(i) / x_scale_, 1, bound_force_), UnitRow(i), kBounds, i);
      if (std::isfinite(bounds.upper(i)))
        Add(MakeBound(bounds.upper(i) / x_scale_, -1, bound_force_), UnitRow(i), kBounds, i);
    }
  }

  // The standard form has projected the open free directions out of the fit, so nothing holds them.
  void AddPins() {
    if (problem_.bounds || !problem_.blind) return;
    const Index count = problem_.blind->domain().reals();
    const Buffer<double> basis = AllColumns(*problem_.blind, workspace_);
    for (Index k = 0; k < count; ++k) {
      const std::span<const double> direction =
          std::span(basis).subspan(k * problem_.unknowns(), problem_.unknowns());
      // Holding one of its reals is enough, and keeps the rows sparse.
      Add(MakePin(1), UnitRow(std::ranges::max_element(direction) - direction.begin()));
    }
  }

  // The largest derivative of a penalised fit at the nearest point within the bounds. With a small
  // penalty it is far above the terms' forces, and an iteration that starts below it jams.
  double PullAtBounds() const {
    Buffer<double> x = x_;
    for (Index i = 0; i < std::ssize(x); ++i)
      x[i] = std::clamp(x[i], problem_.bounds->lower(i) / x_scale_,
                        problem_.bounds->upper(i) / x_scale_);
    const RowBlock& matrix = *parts_.back().rows;
    Buffer<double> pull(matrix.height);
    matrix.Multiply(x, pull);
    for (Index i = 0; i < matrix.height; ++i)
      pull[i] = (fit_.b[i] - pull[i]) / (fit_.misfit.lambda * fit_.slack[i] * fit_.slack[i]);
    std::ranges::fill(x, 0.0);
    matrix.AddTransposed(pull, x);
    return MaxNorm(x, Field::kReal);
  }

  void Evaluate() {
    for (const Part& part : parts_) part.rows->Multiply(x_, Of(values_, part));
    monitor_.CountPasses(1);
  }

  cone::Products ProductsAfter(double length) const {
    cone::Products products;
    for (const Part& part : parts_) products += part.constraint->ProductsAfter(length);
    return products;
  }

  // The longest step after which no pair is much nearer its boundary than the rest. One that is
  // would block every later step.
  double CentralLength(std::span<const double> step) {
    double length = std::min(1.0, kStepShare * Direct(step));
    while (length > kLeastStep) {
      const cone::Products products = ProductsAfter(length);
      if (products.least * degree_ >= kCentrality * products.sum) break;
      length *= kBacktracking;
    }
    return length;
  }

  bool Factor() {
    weighed_.resize(parts_.size());
    std::vector<double> diagonal(x_.size(), 0.0);
    for (Index k = 0; k < std::ssize(parts_); ++k) {
      // The fit comes last, so that its give can follow the stiffness of the rest.
      if (k + 1 == std::ssize(parts_))
        give_ = 1 / (stiffness_ * std::max(std::ranges::max(diagonal), kLeastStep));
      RowBlock& rows = weighed_[k] = *parts_[k].rows;
      if (!parts_[k].constraint->Weigh(rows)) return false;
      for (Index c = 0; c < std::ssize(rows.columns); ++c) {
        const std::span<double> column = rows.column(c);
        if (fixed_[rows.columns[c]]) std::ranges::fill(column, 0.0);  // Its step comes out as zero.
        for (const double value : column) diagonal[rows.columns[c]] += value * value;
      }
    }
    return system_.Factor(weighed_);
  }

  Buffer<double> SolveFor(double product, double correction) {
    excess_.resize(values_.size());
    for (const Part& part : parts_)
      part.constraint->Aim(Of(values_, part), product, correction, Of(excess_, part));
    return system_.Solve(excess_);
  }

  // Returns the longest step that stays inside every cone.
  double Direct(std::span<const double> step) {
    Buffer<double> changes(values_.size());
    double longest = std::numeric_limits<double>::infinity();
    for (const Part& part : parts_) {
      part.rows->Multiply(step, Of(changes, part));
      longest = std::min(longest, part.constraint->Direct(Of(changes, part), Of(excess_, part)));
    }
    return longest;
  }

  const Problem& problem_;
  const TermRows& terms_;
  const BalancedFit& fit_;
  const double x_scale_;
  const double stiffness_;
  Monitor& monitor_;
  Workspace& workspace_;
  std::deque<RowBlock> own_rows_;
  std::vector<Part> parts_;
  std::vector<RowBlock> weighed_;
  NewtonSystem system_;
  double degree_ = 0;
  double give_ = 0;
  double bound_force_ = 1;  // The terms push with about this.
  Buffer<double> x_;
  Buffer<double> predicted_;  // Where the last affine step led.
  std::vector<bool> fixed_;
  Buffer<double> values_;  // G x, for all parts.
  Buffer<double> excess_;  // As NewtonSystem::Solve left it.
};

}  // namespace

std::optional<TermRows> WriteOutTerms(const Problem& problem, Monitor& monitor,
                                      Workspace& workspace) {
  if (!std::isfinite(TermProgramWork(problem, workspace))) return std::nullopt;
  TermRows rows;
  double entries = 0;
  for (const Term& term : problem.terms) {
    Buffer<double> column(term.reals(problem.unknowns()));
    std::vector<PartRows>& parts = rows.emplace_back();
    for (NormPart& part : term.function->Parts(std::ssize(column))) {
      const Index height = std::ssize(part.reals);
      parts.push_back({std::move(part), {height, {}, {}}});
    }
    for (Index real = 0; real < problem.unknowns(); ++real) {
      if (monitor.Interrupted() || entries > kMostEntries) return std::nullopt;
      Column(term, real, column, workspace);
      for (auto& [part, block] : parts) {
        if (std::ranges::all_of(part.reals, [&](Index i) { return column[i] == 0; })) continue;
        block.columns.push_back(real);
        for (const Index i : part.reals) block.values.push_back(column[i]);
        entries += block.height;
      }
    }
  }
  return rows;
}

bool AffordsQr(const Problem& problem) {
  double height = std::min(problem.equations(), problem.unknowns()) +
                  (problem.bounds ? 2.0 : 1.0) * problem.unknowns();
  for (const Term& term : problem.terms) height += term.reals(problem.unknowns());
  return height * problem.unknowns() <= kMostEntries &&
         height * problem.unknowns() * problem.unknowns() <= kMostQrWork;
}

double TermProgramWork(const Problem& problem, Workspace& workspace) {
  constexpr double kWorkPerPart = 3e3;
  if (!Suits(problem)) return std::numeric_limits<double>::infinity();
  const auto unknowns = static_cast<double>(problem.unknowns());
  double work =
      unknowns * unknowns * (unknowns / 6 + std::min<double>(unknowns, problem.equations()));
  double entries = 0;
  for (const Term& term : problem.terms) {
    // One column in the middle stands for all.
    Buffer<double> column(term.reals(problem.unknowns()));
    Column(term, problem.unknowns() / 2, column, workspace);
    const double own =
        unknowns * term.function->block() * CountNonZeros(column, term.function->block());
    const double per_row = own / std::ssize(column);
    work += own * std::min(4 * per_row, unknowns) + kWorkPerPart * std::ssize(column);
    entries += own;
  }
  return entries <= kMostEntries ? kTypicalIterations * work
                                 : std::numeric_limits<double>::infinity();
}

double TermProgramBytes(double unknowns, double coefficients, double equations,
                        bool has_priors_or_bounds) {
  if (unknowns > (has_priors_or_bounds ? kMostUnknowns : kMostL1Unknowns)) return 0;
  // The terms' rows and the fit's are held as given and as weighed, with an index for each column.
  const double entries = std::min(kMostEntries, unknowns * coefficients);
  const double factors = std::max(
      unknowns * unknowns, 2 * std::min(kMostEntries, unknowns * (coefficients + 3 * unknowns)));
  return sizeof(double) * (6 * entries + 2 * unknowns * std::min(unknowns, equations) + factors) +
         kBytesPerPart * (coefficients + 2 * unknowns);
}

std::unique_ptr<InteriorMethod> MakeTermProgram(const Problem& problem, const TermRows& rows,
                                                const BalancedFit& fit, double x_scale,
                                                Factorisation factorisation, Monitor& monitor,
                                                Workspace& workspace) {
  return std::make_unique<TermProgram>(problem, rows, fit, x_scale, factorisation, monitor,
                                       workspace);
}

}  // namespace lacuna
