#include "core/recover/search.h"

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/reduce.h"

namespace lacuna {
namespace {

template <typename T>
void GatherEntries(std::span<const T> whole, std::span<const Index> entries, std::span<T> part) {
  const Index width = std::ssize(part) > std::ssize(entries) ? 2 : 1;
  for (Index i = 0; i < std::ssize(entries); ++i) {
    for (Index k = 0; k < width; ++k) part[i * width + k] = whole[entries[i] * width + k];
  }
}

template <typename T>
void ScatterEntries(std::span<const T> part, std::span<const Index> entries, std::span<T> whole) {
  const Index width = std::ssize(part) > std::ssize(entries) ? 2 : 1;
  std::ranges::fill(whole, T{0});
  for (Index i = 0; i < std::ssize(entries); ++i) {
    for (Index k = 0; k < width; ++k) whole[entries[i] * width + k] = part[i * width + k];
  }
}

template <typename T>
void ScaleEntries(std::span<const T> from, std::span<const double> scales, std::span<T> to) {
  WithWidth(from.size() > scales.size() ? Field::kComplex : Field::kReal, [&](auto width) {
    for (Index j = 0; j < std::ssize(scales); ++j) {
      for (Index k = 0; k < width; ++k)
        to[j * width + k] = from[j * width + k] * static_cast<T>(scales[j]);
    }
  });
}

class ScaledOperator final : public OperatorInBothPrecisions<ScaledOperator> {
 public:
  // `share` is the part of the whole operator that `op` is.
  ScaledOperator(OperatorPtr op, std::vector<double> scales, double share, Monitor& monitor)
      : OperatorInBothPrecisions(op->domain(), op->range()),
        op_(std::move(op)),
        scales_(std::move(scales)),
        share_(share),
        monitor_(monitor) {}

  bool has_orthonormal_rows() const override {
    return scales_.empty() && op_->has_orthonormal_rows();
  }

  OperatorPtr Restrict(std::span<const Index> entries) const override {
    OperatorPtr part = op_->Restrict(entries);
    if (!part) return nullptr;
    std::vector<double> scales(scales_.empty() ? 0 : entries.size());
    if (!scales_.empty()) GatherEntries<double>(scales_, entries, scales);
    const double share = share_ * std::ssize(entries) / domain().size;
    return std::make_shared<ScaledOperator>(std::move(part), std::move(scales), share, monitor_);
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    monitor_.CountPasses(share_);
    if (scales_.empty()) {
      op_->Apply(x, y, workspace);
      return;
    }
    const auto scaled = workspace.Borrow<T>(std::ssize(x));
    ScaleEntries<T>(x, scales_, scaled);
    op_->Apply(scaled, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    monitor_.CountPasses(share_);
    op_->ApplyAdjoint(y, x, workspace);
    if (!scales_.empty()) ScaleEntries<T>(x, scales_, x);
  }

 private:
  OperatorPtr op_;
  std::vector<double> scales_;
  double share_;
  Monitor& monitor_;
};

class PaddedOperator final : public OperatorInBothPrecisions<PaddedOperator> {
 public:
  PaddedOperator(const LinearOperator& whole, std::span<const Index> entries)
      : OperatorInBothPrecisions({std::ssize(entries), whole.domain().field}, whole.range()),
        whole_(whole),
        entries_(entries) {}

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    const auto padded = workspace.Borrow<T>(whole_.domain().reals());
    ScatterEntries<T>(x, entries_, padded);
    whole_.Apply(padded, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    const auto padded = workspace.Borrow<T>(whole_.domain().reals());
    whole_.ApplyAdjoint(y, padded, workspace);
    GatherEntries<T>(padded, entries_, x);
  }

 private:
  const LinearOperator& whole_;
  std::span<const Index> entries_;
};

std::vector<double> Reciprocals(std::span<const double> norms) {
  std::vector<double> scales(norms.size());
  const double largest = norms.empty() ? 0 : *std::ranges::max_element(norms);
  // A column that is zero but for rounding is left that way.
  std::ranges::transform(norms, scales.begin(), [largest](double norm) {
    return 1 / (norm > kRoundingLevel * largest ? norm : largest);
  });
  return scales;
}

}  // namespace

bool Search::Suits(const Problem& original) {
  const std::span<const double> norms = original.op->column_norms();
  if (norms.empty()) return true;
  const double largest = *std::ranges::max_element(norms);
  return largest > 1e-12 && largest < 1e12;
}

Search::Search(const Problem& original, Judge& judge, Monitor& monitor, Workspace& workspace)
    : scales_(Reciprocals(original.op->column_norms())),
      op_(std::make_shared<ScaledOperator>(OperatorPtr(OperatorPtr(), original.op), scales_, 1.0,
                                           monitor)),
      problem_(original),
      judge_(judge),
      monitor_(monitor),
      workspace_(workspace) {
  problem_.op = op_.get();
  problem_.weights = scales_;
}

Buffer<double> Search::Unscale(Buffer<double> x) const {
  if (!scales_.empty()) ScaleEntries<double>(x, scales_, x);
  return x;
}

bool Search::Submit(const Iterate& iterate, std::string_view method) const {
  return judge_.Submit(Unscale(iterate.x), iterate.h, method);
}

Subproblem::Subproblem(const Problem& whole, std::vector<Index> entries)
    : entries_(std::move(entries)), op_(whole.op->Restrict(entries_)), problem_(whole) {
  if (!op_) op_ = std::make_shared<PaddedOperator>(*whole.op, entries_);
  if (!whole.weights.empty()) {
    weights_.resize(entries_.size());
    GatherEntries<double>(whole.weights, entries_, weights_);
  }
  problem_.op = op_.get();
  problem_.weights = weights_;
}

Buffer<double> Subproblem::Gather(std::span<const double> whole) const {
  Buffer<double> part(problem_.unknowns());
  GatherEntries<double>(whole, entries_, part);
  return part;
}

void Subproblem::Scatter(std::span<const double> part, std::span<double> whole) const {
  ScatterEntries<double>(part, entries_, whole);
}

bool RestrictsCheaply(const LinearOperator& op, Index count) {
  return 2 * count <= op.domain().size && op.Restrict({}) != nullptr;
}

}  // namespace lacuna
