#include "core/recover/splitting/search.h"

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/operators/algebra/scaling.h"

namespace lacuna {
namespace {

class CountedOperator final : public OperatorInBothPrecisions<CountedOperator> {
 public:
  // `share` is the part of the whole operator that `op` is.
  CountedOperator(OperatorPtr op, double share, Monitor& monitor)
      : OperatorInBothPrecisions(op->domain(), op->range()),
        op_(std::move(op)),
        share_(share),
        monitor_(monitor) {}

  bool has_orthonormal_rows() const override { return op_->has_orthonormal_rows(); }

  OperatorPtr Restrict(std::span<const Index> entries) const override {
    OperatorPtr part = op_->Restrict(entries);
    if (!part) return nullptr;
    return std::make_shared<CountedOperator>(
        std::move(part), share_ * std::ssize(entries) / domain().size, monitor_);
  }

  template <typename T>
  void Map(std::span<const T> x, std::span<T> y, Workspace& workspace) const {
    monitor_.CountPasses(share_);
    op_->Apply(x, y, workspace);
  }

  template <typename T>
  void MapBack(std::span<const T> y, std::span<T> x, Workspace& workspace) const {
    monitor_.CountPasses(share_);
    op_->ApplyAdjoint(y, x, workspace);
  }

 private:
  OperatorPtr op_;
  double share_;
  Monitor& monitor_;
};

}  // namespace

std::vector<double> UnitScales(std::span<const double> norms) {
  std::vector<double> scales(norms.size());
  const double peak = MaxNorm(norms, Field::kReal);
  const double largest = peak > 0 ? peak : 1;
  // A column that is zero but for rounding is left that way.
  std::ranges::transform(norms, scales.begin(), [largest](double norm) {
    return 1 / (norm > kRoundingLevel * largest ? norm : largest);
  });
  return scales;
}

bool Search::Suits(const Problem& original) {
  const std::span<const double> norms = original.op->column_norms();
  const double largest = MaxNorm(norms, Field::kReal);
  return norms.empty() || (largest > 1e-12 && largest < 1e12);
}

Search::Search(const Problem& original, Judge& judge, Monitor& monitor, Workspace& workspace)
    : op_(OperatorPtr(), original.op),
      problem_(original),
      judge_(judge),
      monitor_(monitor),
      workspace_(workspace) {
  if (!original.analysis && !original.op->column_norms().empty()) {
    weights_ = scales_ = UnitScales(original.op->column_norms());
    ScaleEntries(weights_, original.penalty.weights, weights_);
    op_ = ScaleColumns(op_, scales_);
    problem_.penalty.weights = weights_;
  }
  op_ = std::make_shared<CountedOperator>(op_, 1.0, monitor);
  problem_.op = op_.get();
}

Buffer<double> Search::Unscale(Buffer<double> x) const {
  ScaleEntries(x, scales_, x);
  return x;
}

Buffer<double> Search::Rescale(Buffer<double> x) const {
  for (Index i = 0; !scales_.empty() && i < std::ssize(x); ++i)
    x[i] /= scales_[i / problem_.width()];
  return x;
}

bool Search::Submit(Iterate iterate, std::string_view method) const {
  iterate.x = Unscale(std::move(iterate.x));
  return judge_.Submit(std::move(iterate), method);
}

// Two steps of the power method, from a start that favours no column.
double EstimateStretch(const LinearOperator& op, Workspace& workspace) {
  if (op.has_orthonormal_rows()) return 1;
  const auto left = workspace.Borrow<float>(op.range().reals());
  const auto right = workspace.Borrow<float>(op.domain().reals());
  for (Index i = 0; i < std::ssize(left); ++i)
    left[i] = static_cast<float>(i * 7919 % 257) - 128.3F;
  double stretch = 0;
  for (int step = 0; step < 2; ++step) {
    SetScaled(1 / Norm(left), left, left);
    op.ApplyAdjoint(left, right, workspace);
    SetScaled(1 / Norm(right), right, right);
    op.Apply(right, left, workspace);
    stretch = Norm(left);
  }
  return stretch > 0 ? stretch : 1;
}

}  // namespace lacuna
