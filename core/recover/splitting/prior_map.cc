#include "core/recover/splitting/prior_map.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/recover/proof/dual_repair.h"

namespace lacuna {
namespace {

// Steps of the nested iteration in the first map. The dual problem of a transform with orthonormal
// columns is as well conditioned as can be, and that of differences is not.
constexpr int kStepsForFrames = 1;
constexpr int kStepsForDifferences = 7;

// Rough maps do at first, while the picture forms. But its proof needs exact ones, and an
// accelerated run of twice the length gets four times as far. So the steps grow by their first
// number with every so many maps, up to a limit. An exact fit's averaged steps forgive more.
constexpr double kMapsPerGrowth = 15;
constexpr double kMapsPerGrowthIfExact = 100;
constexpr double kMostGrowth = 6;
// The many steps for differences are most of the work, so they stay few for longer and then catch
// up.
constexpr double kMapsToDouble = 55;

constexpr Index kPiece = 2048;  // Reals that stay in the first-level cache through several passes.

constexpr int kMostDepth = 8;  // A further factor, for an iteration that has stalled.

}  // namespace

bool NestedEffort::Deepen() {
  if (depth >= kMostDepth) return false;
  depth *= 2;
  return true;
}

void PriorFigures::operator+=(const PriorFigures& other) {
  penalty += other.penalty;
  gauge = std::isnan(other.gauge) ? other.gauge : std::max(gauge, other.gauge);
  support += other.support;
  leftover += other.leftover;
}

template <typename T>
PriorMap<T>::PriorMap(const Problem& problem, const Multipliers<double>& start,
                      NestedEffort& effort, Monitor& monitor, Workspace& workspace)
    : problem_(problem), effort_(effort), monitor_(monitor), workspace_(workspace) {
  for (Index j = 0; j < std::ssize(problem.terms); ++j) {
    const Term& term = problem.terms[j];
    // Clipping after a term's own map is the map of both only if the term is separable.
    if (direct_ == nullptr && !term.transform && (!problem.bounds || term.function->block() == 1)) {
      direct_ = &term;
      continue;
    }
    const OperatorTraits traits = term.transform ? term.transform->traits() : kUnitary;
    Buffer<T> p(term.reals(problem.unknowns()), 0);
    if (j < std::ssize(start.p) && !start.p[j].empty()) SetScaled(1, start.p[j], p);
    nested_.push_back({j,
                       std::pow(*traits.norm_bound, 2),
                       term.function->groups() != nullptr && term.function->block() <= kPiece
                           ? LocalProducts::Of(term.transform.get())
                           : nullptr,
                       std::move(p),
                       {}});
    first_steps_ =
        std::max(first_steps_, traits.orthonormal_columns ? kStepsForFrames : kStepsForDifferences);
  }
}

template <typename T>
void PriorMap<T>::ApplyToPiece(double tau, std::span<const T> v, std::span<T> x,
                               Index first) const {
  if (direct_ != nullptr) direct_->function->Prox(tau * direct_->weight, v, x, first);
  if (problem_.bounds) problem_.bounds->Prox(tau, direct_ != nullptr ? x : v, x, first);
  if (direct_ == nullptr && !problem_.bounds && v.data() != x.data())
    std::ranges::copy(v, x.begin());
}

template <typename T>
PriorFigures PriorMap<T>::MeasurePiece(std::span<const T> x, std::span<const T> u,
                                       Index first) const {
  PriorFigures figures;
  std::array<T, kPassGrain> storage;  // With bounds the blocks are single reals, so pieces fit.
  if (problem_.bounds) {
    const std::span<T> rest = std::span(storage).first(u.size());
    // At a bound other than zero, the term pushes as hard as it can, and the bound takes the rest.
    const bool shares = direct_ != nullptr && !problem_.bounds->is_cone();
    if (shares) {
      Subgradient<T>(*direct_->function, x, rest, first);
      SetScaled(-direct_->weight, rest, rest);
      AddScaled(1, u, rest);
    }
    problem_.bounds->template Absorb<T>(x, shares ? rest : u, rest, first);
    figures.support = problem_.bounds->template Support<T>(rest, first);
    SetScaled(-1, rest, rest);
    AddScaled(1, u, rest);
    u = rest;
  }
  if (direct_ == nullptr) return {.gauge = 0, .support = figures.support, .leftover = Dot(u, u)};
  figures.penalty = direct_->weight * direct_->function->Value(x, first);
  figures.gauge = direct_->function->Gauge(u, first) / direct_->weight;
  return figures;
}

template <typename T>
void PriorMap<T>::ApplyDirect(double tau, std::span<const T> v, std::span<T> x) const {
  if (direct_ == nullptr && !problem_.bounds && v.data() == x.data()) return;
  ForBlocks(block(), std::ssize(v), workspace_, [&](Index first, Index count) {
    ApplyToPiece(tau, v.subspan(first, count), x.subspan(first, count), first);
  });
}

template <typename T>
void PriorMap<T>::Descend(double tau, std::span<const T> v, Buffer<T> Nested::*which,
                          bool then_direct, std::span<T> x) const {
  // Products that cannot be made piece by piece are made whole beforehand.
  const auto is_whole = [this](const Nested& nested) {
    return problem_.terms[nested.number].transform && nested.local == nullptr;
  };
  const auto backs = workspace_.Borrow<T>(std::ranges::count_if(nested_, is_whole) * std::ssize(x));
  std::vector<const T*> pushes;
  Index used = 0;
  for (const Nested& nested : nested_) {
    pushes.push_back(is_whole(nested) ? &backs[used] : (nested.*which).data());
    if (!is_whole(nested)) continue;
    problem_.terms[nested.number].transform->ApplyAdjoint(
        nested.*which, backs.subspan(used, x.size()), workspace_);
    used += std::ssize(x);
  }
  const bool fused = then_direct && kPiece % block() == 0;
  workspace_.ForRanges(std::ssize(x), kPassGrain, [&](Index begin, Index end) {
    alignas(kAlignment) std::array<T, kPiece> storage;
    for (Index first = begin; first < end; first += kPiece) {
      const std::span<T> piece = x.subspan(first, std::min(kPiece, end - first));
      const T* from = &v[first];
      T* to = piece.data();
      for (Index k = 0; k < std::ssize(nested_); ++k, from = to) {
        const Nested& nested = nested_[k];
        if (nested.local != nullptr)
          nested.local->ApplyAdjointPiece(nested.*which, first,
                                          std::span(storage).first(piece.size()));
        const T* push = nested.local != nullptr ? storage.data() : pushes[k] + first;
        const auto step = static_cast<T>(tau * problem_.terms[nested.number].weight);
#pragma omp simd
        for (std::size_t i = 0; i < piece.size(); ++i) to[i] = from[i] - step * push[i];
      }
      if (fused) ApplyToPiece(tau, piece, piece, first);
    }
  });
  if (then_direct && !fused) ApplyDirect(tau, x, x);
}

template <typename T>
void PriorMap<T>::Ascend(Nested& nested, double tau, std::span<const T> x, double momentum) {
  const Term& term = problem_.terms[nested.number];
  const ConvexFunction& function = *term.function;
  // The terms share the longest step that the dual problem's curvature allows.
  const double length = 1 / (tau * term.weight * nested.squared_norm * std::ssize(nested_));
  if (nested.local == nullptr) {
    const auto image = workspace_.Borrow<T>(term.transform ? std::ssize(nested.p) : 0);
    if (term.transform) term.transform->Apply(x, image, workspace_);
    return AscendDual<T>(function, length, term.transform ? image : x, momentum, nested.ahead,
                         nested.p, workspace_);
  }
  const Index most = kPiece / function.block() * function.block();
  workspace_.ForRanges(
      std::ssize(nested.p), kPassGrain / kPiece * most * 2, [&](Index begin, Index end) {
        alignas(kAlignment) std::array<T, kPiece> storage;
        for (Index first = begin; first < end; first += most) {
          const std::span<T> image = std::span(storage).first(std::min(most, end - first));
          nested.local->ApplyPiece(x, first, image);
          AscendPiece<T>(function, length, image, momentum, nested.ahead, nested.p, first);
        }
      });
}

template <typename T>
void PriorMap<T>::Apply(double tau, std::span<const T> v, std::span<T> x) {
  if (is_direct()) return ApplyDirect(tau, v, x);
  for (Nested& nested : nested_) nested.ahead = nested.p;
  Momentum momentum;
  const double maps = effort_.maps++;
  const double growth = 1 + (problem_.misfit.exact()           ? maps / kMapsPerGrowthIfExact
                             : first_steps_ == kStepsForFrames ? maps / kMapsPerGrowth
                                                               : std::pow(maps / kMapsToDouble, 3));
  const double steps = first_steps_ * effort_.depth * std::min(growth, kMostGrowth);
  for (int step = 0; step < steps && (step == 0 || !monitor_.Interrupted()); ++step) {
    Descend(tau, v, &Nested::ahead, /*then_direct=*/true, x);
    const double carry = momentum.Next();
    for (Nested& nested : nested_) Ascend(nested, tau, x, carry);
  }
  Descend(tau, v, &Nested::p, /*then_direct=*/true, x);
}

template <typename T>
PriorFigures PriorMap<T>::Assess(double tau, std::span<const T> v, std::span<const T> x,
                                 std::span<const T> u, int polish, double room) {
  const auto missing = workspace_.Borrow<T>(std::ssize(x));
  assessed_.p.resize(problem_.terms.size());
  assessed_.s.clear();
  for (const Nested& nested : nested_) assessed_.p[nested.number] = nested.p;
  if (direct_ != nullptr) {  // By Moreau's identity, its dual is the conjugate's map at its input.
    Buffer<T>& p = assessed_.p[direct_ - problem_.terms.data()];
    p.resize(x.size());
    Descend(tau, v, &Nested::p, /*then_direct=*/false, p);
    SetScaled(1 / (tau * direct_->weight), p, p);
    direct_->function->ProxConjugate(1 / (tau * direct_->weight), p, 0);
  }
  if (polish > 0) {  // With room to spare, the equation and the balls are likely to meet.
    SetScaled(1 / (1 + room), u, missing);
    Polish<T>(problem_, x, missing, polish, assessed_, monitor_, workspace_);
    for (Buffer<T>& p : assessed_.p) SetScaled(1 + room, p, p);
    SetScaled(1 + room, assessed_.s, assessed_.s);
  }
  FindMissing<T>(problem_, x, u, assessed_, missing, workspace_);
  return {.gauge = Repair<T>(problem_, missing, assessed_, workspace_),
          .support = problem_.bounds ? problem_.bounds->template Support<T>(assessed_.s, 0) : 0};
}

template <typename T>
Multipliers<double> PriorMap<T>::multipliers(bool raw) const {
  Multipliers<double> copy;
  if (is_direct()) return copy;
  copy.p.resize(problem_.terms.size());
  if (raw || assessed_.p.empty()) {
    for (const Nested& nested : nested_)
      copy.p[nested.number].assign(nested.p.begin(), nested.p.end());
    return copy;
  }
  for (Index j = 0; j < std::ssize(copy.p); ++j)
    copy.p[j].assign(assessed_.p[j].begin(), assessed_.p[j].end());
  copy.s.assign(assessed_.s.begin(), assessed_.s.end());
  return copy;
}

template <typename T>
double PriorMap<T>::FullDualSquared(std::span<const T> x, double overdrive) const {
  double squared = 0;
  for (const Term& term : problem_.terms) {
    const Groups* groups = term.function->groups();
    if (groups != nullptr && groups->weights.empty() && !term.transform) {
      squared += std::pow(term.weight, 2) * problem_.unknowns() / groups->width;
      continue;
    }
    const auto p = workspace_.Borrow<T>(term.reals(problem_.unknowns()));
    if (term.transform) term.transform->Apply(x, p, workspace_);
    const std::span<const T> image = term.transform ? p : x;
    const double factor = overdrive / TotalGauge<T>(*term.function, image, workspace_);
    if (!std::isnormal(static_cast<T>(factor))) continue;
    squared += ReduceBlocks(term.function->block(), std::ssize(p), workspace_,
                            [&](Index first, Index count) {
                              const std::span<T> piece = p.subspan(first, count);
                              SetScaled(factor, image.subspan(first, count), piece);
                              term.function->ProxConjugate(1, piece, first);
                              return std::pow(term.weight, 2) * Dot(piece, piece);
                            });
  }
  return squared;
}

template class PriorMap<float>;
template class PriorMap<double>;

}  // namespace lacuna
