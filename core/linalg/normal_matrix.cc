#include "core/linalg/normal_matrix.h"

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

using View = Eigen::Map<Eigen::MatrixXd, Eigen::Unaligned, Eigen::OuterStride<>>;
using ConstView = Eigen::Map<const Eigen::MatrixXd, Eigen::Unaligned, Eigen::OuterStride<>>;

constexpr Index kPanel = 48;
constexpr Index kTile = 128;

// The lower triangle of `target` gains sign * C C*, in tiles.
void UpdateLower(View target, const ConstView& c, double sign, Workspace& workspace) {
  const Index size = target.rows();
  const Index tiles = (size + kTile - 1) / kTile;
  workspace.ForParts(tiles * tiles, [&](Index part, int /*lane*/) {
    const Index top = part % tiles * kTile;
    const Index left = part / tiles * kTile;
    if (top < left) return;
    const Index rows = std::min(kTile, size - top);
    const Index columns = std::min(kTile, size - left);
    target.block(top, left, rows, columns).noalias() +=
        sign * c.middleRows(top, rows) * c.middleRows(left, columns).transpose();
  });
}

}  // namespace

void NormalMatrix::Clear() { std::ranges::fill(entries_, 0.0); }

void NormalMatrix::AddOuterProducts(std::span<const double> columns, Index height,
                                    Workspace& workspace) {
  UpdateLower(View(entries_.data(), height, height, size_),
              ConstView(columns.data(), height, std::ssize(columns) / height, height), 1,
              workspace);
}

void NormalMatrix::FactorPanel(Index begin, Index end, std::span<const double> diagonal) {
  constexpr double kLost = 4 * std::numeric_limits<double>::epsilon();
  for (Index j = begin; j < end; ++j) {
    const std::span<double> column(&At(j, j), size_ - j);
    for (Index k = begin; k < j; ++k) {
      AddScaled(-At(j, k), std::span<const double>(&At(j, k), column.size()), column);
    }
    const double pivot = column[0] > kLost * diagonal[j] ? std::sqrt(column[0])
                                                         : std::numeric_limits<double>::infinity();
    SetScaled(1 / pivot, column, column);
    column[0] = pivot;
  }
}

bool NormalMatrix::Factor(Workspace& workspace, absl::FunctionRef<bool()> interrupted) {
  const auto diagonal = workspace.Borrow<double>(size_);
  for (Index j = 0; j < size_; ++j) diagonal[j] = At(j, j);
  for (Index begin = 0; begin < size_; begin += kPanel) {
    if (interrupted()) return false;
    const Index end = std::min(begin + kPanel, size_);
    FactorPanel(begin, end, diagonal);
    const Index rest = size_ - end;
    if (rest == 0) break;
    UpdateLower(View(&At(end, end), rest, rest, size_),
                ConstView(&At(end, begin), rest, end - begin, size_), -1, workspace);
  }
  return true;
}

void NormalMatrix::Solve(std::span<double> v) const {
  const auto below = [this](Index j) {
    return std::span(entries_).subspan(j * size_ + j + 1, size_ - j - 1);
  };
  for (Index j = 0; j < size_; ++j) {
    v[j] /= entries_[j * size_ + j];
    AddScaled(-v[j], below(j), v.subspan(j + 1));
  }
  for (Index j = size_ - 1; j >= 0; --j) {
    v[j] = (v[j] - Dot(below(j), v.subspan(j + 1))) / entries_[j * size_ + j];
  }
}

}  // namespace lacuna
