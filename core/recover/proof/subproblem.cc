#include "core/recover/proof/subproblem.h"

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace lacuna {
namespace {

template <typename T>
void GatherEntries(std::span<const T> whole, std::span<const Index> entries, Index width,
                   std::span<T> part) {
  for (Index i = 0; i < std::ssize(entries); ++i) {
    for (Index k = 0; k < width; ++k) part[i * width + k] = whole[entries[i] * width + k];
  }
}

template <typename T>
void ScatterEntries(std::span<const T> part, std::span<const Index> entries, Index width,
                    std::span<T> whole) {
  std::ranges::fill(whole, T{0});
  for (Index i = 0; i < std::ssize(entries); ++i) {
    for (Index k = 0; k < width; ++k) whole[entries[i] * width + k] = part[i * width + k];
  }
}

class PaddedOperator final : public OperatorInBothPrecisions<PaddedOperator> {
 public:
  PaddedOperator(const LinearOperator& whole, std::span<const Index> entries, Index width)
      : OperatorInBothPrecisions(
            {std::ssize(entries) * width / Width(whole.domain().field), whole.domain().field},
            whole.range()),
        whole_(whole),
        entries_(entries),
        width_(width) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto padded = workspace.Borrow<T>(whole_.domain().reals());
    ScatterEntries<T>(x, entries_, width_, padded);
    whole_.Apply(padded, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto padded = workspace.Borrow<T>(whole_.domain().reals());
    whole_.ApplyAdjoint(y, padded, workspace);
    GatherEntries<T>(padded, entries_, width_, x);
  }

 private:
  const LinearOperator& whole_;
  std::span<const Index> entries_;
  Index width_;
};

}  // namespace

Subproblem::Subproblem(const Problem& whole, std::vector<Index> entries)
    : entries_(std::move(entries)), problem_(whole) {
  if (whole.width() == Width(whole.field())) op_ = whole.op->Restrict(entries_);
  if (!op_) op_ = std::make_shared<PaddedOperator>(*whole.op, entries_, whole.width());
  if (!whole.penalty.weights.empty()) {
    weights_.resize(entries_.size());
    GatherEntries<double>(whole.penalty.weights, entries_, 1, weights_);
  }
  problem_.op = op_.get();
  problem_.penalty.weights = weights_;
}

Buffer<double> Subproblem::Gather(std::span<const double> whole) const {
  Buffer<double> part(problem_.unknowns());
  GatherEntries<double>(whole, entries_, problem_.width(), part);
  return part;
}

void Subproblem::Scatter(std::span<const double> part, std::span<double> whole) const {
  ScatterEntries<double>(part, entries_, problem_.width(), whole);
}

bool RestrictsCheaply(const LinearOperator& op, Index count) {
  return 2 * count <= op.domain().size && op.Restrict({}) != nullptr;
}

}  // namespace lacuna
