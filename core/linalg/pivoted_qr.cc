#include "core/linalg/pivoted_qr.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr Index kEntriesPerPart = 1 << 15;
constexpr double kSpent = -1;  // The norm recorded for a column that has been a pivot.

void Reflect(std::span<const double> reflector, std::span<double> v) {
  const std::span<double> tail = v.last(reflector.size());
  AddScaled(-Dot(reflector, tail), reflector, tail);
}

}  // namespace

std::optional<PivotedQr> PivotedQr::Factor(Buffer<double> matrix, Index rows, double cutoff,
                                           Workspace& workspace,
                                           absl::FunctionRef<bool()> interrupted) {
  // A power of two brings the entries near 1, exactly, so that no square overflows.
  const double scale = PowerOfTwoNear(MaxNorm(matrix, Field::kReal));
  SetScaled(1 / scale, matrix, matrix);

  PivotedQr qr(std::move(matrix), rows);
  std::vector<double> norms(qr.columns());
  for (Index j = 0; j < qr.columns(); ++j) norms[j] = Norm(qr.Column(j));
  const double negligible = cutoff * *std::ranges::max_element(norms);
  while (qr.rank() < rows) {
    if (interrupted()) return std::nullopt;
    const auto largest = std::ranges::max_element(norms);
    if (!(*largest > negligible)) break;
    qr.Eliminate(largest - norms.begin(), norms, workspace);
  }
  qr.Balance(scale, workspace);
  return qr;
}

void PivotedQr::Eliminate(Index pivot, std::span<double> norms, Workspace& workspace) {
  const Index step = rank();
  const std::span<double> column = Column(pivot).subspan(step);
  const double top = -std::copysign(norms[pivot], column[0]);
  Buffer<double>& reflector = reflectors_.emplace_back(column.begin(), column.end());
  reflector[0] -= top;
  SetScaled(1 / std::sqrt(-top * reflector[0]), reflector, reflector);
  std::ranges::fill(column, 0.0);
  column[0] = top;
  norms[pivot] = kSpent;
  diagonal_.push_back(top);
  pivots_.push_back(pivot);

  // Norms are taken afresh while the column is in cache: downdating them loses small pivots.
  workspace.ForRanges(columns(), 1 + kEntriesPerPart / std::ssize(column),
                      [&](Index begin, Index end) {
                        for (Index j = begin; j < end; ++j) {
                          if (norms[j] == kSpent) continue;
                          Reflect(reflector, Column(j));
                          norms[j] = Norm(Column(j).subspan(step + 1));
                        }
                      });
}

void PivotedQr::Balance(double scale, Workspace& workspace) {
  workspace.ForRanges(columns(), 1 + kEntriesPerPart / rows_, [&](Index begin, Index end) {
    for (Index j = begin; j < end; ++j) {
      const std::span<double> column = Column(j);
      for (Index i = 0; i < rank(); ++i) column[i] /= diagonal_[i];
    }
  });
  SetScaled(scale, diagonal_, diagonal_);
}

void PivotedQr::Rotate(std::span<double> v) const {
  for (const Buffer<double>& reflector : reflectors_) Reflect(reflector, v);
}

void PivotedQr::RotateBack(std::span<double> v) const {
  for (Index step = rank() - 1; step >= 0; --step) Reflect(reflectors_[step], v);
}

Buffer<double> PivotedQr::Solve(std::span<const double> y) const {
  Buffer<double> rest(y.begin(), y.end());
  Rotate(rest);
  for (Index i = 0; i < rank(); ++i) rest[i] /= diagonal_[i];
  Buffer<double> x(columns(), 0.0);
  for (Index step = rank() - 1; step >= 0; --step) {
    const Index pivot = pivots_[step];
    x[pivot] = rest[step];
    AddScaled(-x[pivot], std::span(balanced_).subspan(pivot * rows_, step), rest);
  }
  return x;
}

Buffer<double> PivotedQr::SolveAdjoint(std::span<const double> products) const {
  Buffer<double> h(rows_, 0.0);
  for (Index step = 0; step < rank(); ++step) {
    const Index pivot = pivots_[step];
    h[step] = products[pivot] -
              Dot(std::span(balanced_).subspan(pivot * rows_, step), std::span(h).first(step));
  }
  for (Index i = 0; i < rank(); ++i) h[i] /= diagonal_[i];
  RotateBack(h);
  return h;
}

}  // namespace lacuna
