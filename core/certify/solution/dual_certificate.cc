#include "core/certify/solution/dual_certificate.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/linalg/quasi_newton.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"
#include "core/recover/recover.h"

namespace lacuna {
namespace {

constexpr int kStepsPerLevel = 200;
constexpr int kStepsPerCheck = 10;

}  // namespace

DualProblem::DualProblem(const Examination& exam, Support& support, std::span<const double> x)
    : exam_(exam), support_(support), signs_(Signs(support.Gather(x), exam.a.field())) {}

DualCertificate DualProblem::Check(Buffer<double> h, const char* method) const {
  const Dictionary& a = exam_.a;
  const Buffer<double> u = exam_.Adjoint(h);
  const double length = SafeNorm(h);
  DualCertificate certificate{std::move(h), support_.alpha(), support_.beta(),
                              kInfinity,    kInfinity,        method};
  if (!std::isfinite(L1Norm(u, Field::kReal))) return certificate;
  const auto error = [&](Index j) {
    return 2 * (length * a.ProductError(a.written_out() ? a.norms()[j] : 0) + kEpsilon);
  };
  Buffer<double> miss = support_.Gather(u);
  for (Index i = 0; i < std::ssize(miss); ++i) {
    miss[i] = std::abs(miss[i] - signs_[i]) + error(support_.entries()[i / a.width()]);
  }
  std::vector<double> sizes = exam_.Pulls(u);
  for (Index j = 0; j < a.size(); ++j) sizes[j] += error(j);
  for (const Index j : support_.entries()) sizes[j] = 0;
  certificate.gamma = SafeNorm(miss) * (1 + 1e-12);
  certificate.theta = std::ranges::max(sizes);
  if (!certificate.holds() && certificate.theta < 1 - 1e-6) {
    support_.TightenBeta();
    certificate.beta = support_.beta();
  }
  return certificate;
}

Buffer<double> DualProblem::Interpolate(Buffer<double> h) const {
  for (int round = 0; round < 2; ++round) {
    Buffer<double> miss = signs_;
    AddScaled(-1, support_.Adjoint(h), miss);
    AddScaled(1, support_.Apply(support_.Solve(std::move(miss))), h);
  }
  return h;
}

// u minus the nearest vector that is the signs on the support and within `level` elsewhere.
Buffer<double> DualProblem::Excess(std::span<const double> u, double level) const {
  const Index width = exam_.a.width();
  const std::vector<double> sizes = exam_.Pulls(u);
  Buffer<double> excess(u.size(), 0.0);
  for (Index j = 0; j < std::ssize(sizes); ++j) {
    if (sizes[j] <= level) continue;
    for (Index i = j * width; i < (j + 1) * width; ++i) excess[i] = u[i] * (1 - level / sizes[j]);
  }
  for (Index i = 0; i < std::ssize(signs_); ++i) {
    const Index at = support_.entries()[i / width] * width + i % width;
    excess[at] = u[at] - signs_[i];
  }
  return excess;
}

DualCertificate DualProblem::Descend(Buffer<double> h) const {
  DualCertificate best = Check(Interpolate(h), "dual search");
  for (const double level : {0.9, 0.99, 0.999}) {
    QuasiNewton directions(std::ssize(h), exam_.workspace);
    Buffer<double> u = exam_.Adjoint(h);
    Buffer<double> direction(h.size());
    Buffer<double> excess = Excess(u, level);
    double distance = kInfinity;
    for (int step = 1; step <= kStepsPerLevel && !exam_.budget.spent(); ++step) {
      SetScaled(1, exam_.Apply(excess), directions.gradient());
      SetScaled(1, directions.Next(), direction);
      const Buffer<double> change = exam_.Adjoint(direction);
      const double slope = Dot(excess, change);
      if (!(slope < 0)) break;
      // The slope along the line is piecewise linear, so one secant step comes close to its zero.
      const double trial = std::max(directions.suggested_step(), -slope / Dot(change, change));
      Buffer<double> ahead = u;
      AddScaled(trial, change, ahead);
      const double length =
          trial * std::min(4.0, slope / std::min(slope - Dot(Excess(ahead, level), change), -0.0));
      directions.Take(length, h);
      AddScaled(length, change, u);
      excess = Excess(u, level);
      if (step % kStepsPerCheck != 0) continue;
      DualCertificate found = Check(Interpolate(h), "dual search");
      if (found.theta < best.theta) best = std::move(found);
      if (best.holds()) return best;
      if (Norm(excess) > 0.99 * std::exchange(distance, Norm(excess))) break;
    }
  }
  DualCertificate last = Check(Interpolate(h), "dual search");
  return last.theta < best.theta ? last : best;
}

DualCertificate DualProblem::Golf(Index rows, Index length, std::uint64_t seed) const {
  const Index width = exam_.a.height() / rows;
  const double sparsity = std::max<double>(1, support_.entries().size());
  const int blocks = 2 + static_cast<int>(std::ceil(std::log(sparsity) / 2));
  const double large = std::log(4.0 * exam_.a.size());  // The first two blocks, over the others.
  std::vector<double> draws(rows);
  RandomStream random(seed, RandomUse::kSearch);
  for (double& draw : draws) draw = random.Uniform();
  const std::vector<Index> dealt = Largest(draws, rows);

  Buffer<double> h(exam_.a.height(), 0.0);
  double weight = 0;
  Index begin = 0;
  for (int block = 0; block < blocks; ++block) {
    weight += block < 2 ? large : 1;
    const Index end = std::min<Index>(rows, std::lround(rows * weight / (2 * large + blocks - 2)));
    Buffer<double> miss = signs_;
    AddScaled(-1, support_.Adjoint(h), miss);
    const Buffer<double> image = support_.Apply(miss);
    for (Index i = begin * width; i < end * width; ++i) {
      const Index at = dealt[i / width] * width + i % width;
      h[at] = image[at] * exam_.a.scale() * exam_.a.scale() * length / (end - begin);
    }
    begin = end;
  }
  return Check(std::move(h), "golfing");
}

// With h0 the least-squares certificate and P the projection on h0 and on the complement of the
// support's columns, minimise l1(v) over v outside the support with P A v = h0 / norm(h0)^2. The
// optimum is 1 / theta.
std::optional<DualProblem::Optimum> DualProblem::Optimise() const {
  const Dictionary& a = exam_.a;
  if (!a.written_out() || a.field() == Field::kComplex || signs_.empty()) return std::nullopt;
  Buffer<double> axis = Interpolate(Buffer<double>(a.height(), 0.0));
  const double length = SafeNorm(axis);
  SetScaled(1 / length, axis, axis);
  const auto project = [&](Buffer<double> v) {
    const double along = Dot(axis, v);
    for (int round = 0; round < 2; ++round) {
      AddScaled(-1, support_.Apply(support_.Solve(support_.Adjoint(v))), v);
    }
    AddScaled(along, axis, v);
    return v;
  };

  const Index columns = a.domain().reals();
  Buffer<double> matrix(a.height() * columns, 0.0);
  for (Index j = 0; j < columns; ++j) {
    if (exam_.budget.spent()) return std::nullopt;
    if (std::ranges::binary_search(support_.entries(), j)) continue;
    const auto column = a.columns().subspan(j * a.height(), a.height());
    const Buffer<double> projected = project({column.begin(), column.end()});
    for (Index i = 0; i < a.height(); ++i) matrix[i * columns + j] = projected[i];
  }
  ModelSpec spec;
  spec.shape = {columns};
  spec.sensing =
      DenseMatrix{a.height(), columns, Field::kReal, SharedValues::Adopt(std::move(matrix))};
  const auto model = MakeModel(std::move(spec), exam_.workspace);
  if (!model.ok()) return std::nullopt;
  RecoverControl control;
  control.stop = exam_.budget.stop();
  RecoverOptions options{.tolerance = 1e-10, .time_limit = exam_.budget.remaining()};
  options.side.nonnegative = exam_.nonnegative;
  auto answer = Recover(*model, axis, ExactFit(), options, control, exam_.workspace);
  if (!answer.ok()) return std::nullopt;
  Buffer<double> h = std::move(answer->dual);
  if (answer->report.termination == Termination::kInfeasible) {
    // No other column pulls along the residual, so theta is zero.
    h.resize(axis.size());
    model->dictionary->Apply(answer->coefficients, h, exam_.workspace);
    AddScaled(-1, axis, h);
  }
  if (h.empty()) return std::nullopt;
  h = project(std::move(h));
  SetScaled(length / Dot(h, axis), h, h);
  Buffer<double>& direction = answer->coefficients;
  for (const Index j : support_.entries()) direction[j] = 0;
  AddScaled(-1, support_.Scatter(support_.Solve(support_.Adjoint(exam_.Apply(direction)))),
            direction);
  return Optimum{Check(Interpolate(std::move(h)), "linear programme"), std::move(direction)};
}

}  // namespace lacuna
