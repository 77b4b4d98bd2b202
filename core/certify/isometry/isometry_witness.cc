#include "core/certify/isometry/isometry_witness.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/linalg/random.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr Index kStarts = 64;
constexpr int kPatience = 3;
constexpr int kLongestClimb = 200;

// A truncated power method. It grows a support from one column, each time taking in the columns
// that would weigh most in the extreme eigenvector, and then trades columns while that helps.
class IsometryLocalSearch final : public BoundSearch {
 public:
  explicit IsometryLocalSearch(const Inquiry& inquiry)
      : inquiry_(inquiry), a_(inquiry.dictionary), image_(a_.height()) {}

  bool Step() override {
    if (support_.empty() && !Start()) return false;
    const double value = Evaluate();
    const Index size = std::ssize(support_);
    inquiry_.findings.NoteEigenvalue(end_, value - EigenvalueError(a_, size), support_);
    if (size == target_) {
      failures_ = value > best_ + 1e-6 * std::abs(value) ? 0 : failures_ + 1;
      best_ = std::max(best_, value);
    }
    if (failures_ >= kPatience || ++steps_ > kLongestClimb) {
      support_.clear();
    } else if (!inquiry_.budget.spent()) {
      // The report's own order is not stepped over.
      const Index stop = size < order_ ? order_ : target_;
      Move(value, std::min(stop, size + 1 + size / 4));
    }
    return true;
  }

 private:
  bool Start() {
    const Findings& findings = inquiry_.findings;
    if (order_ != findings.order()) started_ = 0;
    order_ = findings.order();
    while (started_ < 4 * std::min(kStarts, a_.size())) {
      const Index turn = started_++;
      end_ = kEnds[turn % 2];
      target_ = turn % 4 < 2 ? order_ : findings.doubled_order();
      if (IsEigenvalueSettled(inquiry_, end_, target_)) continue;
      const std::vector<Index>& pair = findings.coherence().witness.support;
      support_ = {turn < 4 && !pair.empty() ? pair.front() : random_.Below(a_.size())};
      x_.assign(a_.domain().reals(), 0.0);
      x_[support_.front() * a_.width()] = 1;
      best_ = -kInfinity;
      failures_ = steps_ = 0;
      return true;
    }
    return false;
  }

  // Makes x a unit vector, the best on its support if that is cheap, and returns its signed energy.
  double Evaluate() {
    if (a_.written_out() && std::ssize(support_) * a_.width() <= kLargestEigenproblem &&
        std::ssize(support_) * a_.height() <= 1 << 20) {
      x_ = ScatterEntries(EigenpairOn(a_, support_, end_, inquiry_.workspace).vector, support_,
                          a_.domain());
    }
    SetScaled(1 / Norm(x_), x_, x_);
    a_.Apply(x_, image_, inquiry_.workspace);
    return SignOf(end_) * Dot(image_, image_);
  }

  void Move(double value, Index size) {
    Buffer<double> pull(x_.size());
    a_.ApplyAdjoint(image_, pull, inquiry_.workspace);
    const double energy = std::abs(value);
    const double top = inquiry_.findings.eigenvalue_witness(End::kTop, target_).value;
    const double reach = std::max({top, energy, kEpsilon});
    // A newcomer's weight in the eigenvector of the two-by-two problem that it makes with x.
    const std::vector<double> overlaps = Magnitudes(pull, a_.field());
    for (Index i = 0; i < std::ssize(x_); ++i) {
      const Index j = i / a_.width();
      if (x_[j * a_.width()] != 0 || x_[(j + 1) * a_.width() - 1] != 0) {
        pull[i] = x_[i] + SignOf(end_) * (pull[i] - energy * x_[i]) / reach;
        continue;
      }
      const double square = a_.norms().empty() ? static_cast<double>(a_.height()) / x_.size()
                                               : a_.norms()[j] * a_.norms()[j];
      const double gap = std::max(0.0, value - SignOf(end_) * square) / 2;
      pull[i] *= SignOf(end_) / (gap + std::sqrt(gap * gap + overlaps[j] * overlaps[j]) + kEpsilon);
    }
    std::vector<double> weights = Magnitudes(pull, a_.field());
    if (size > std::ssize(support_)) {
      for (const Index j : support_) weights[j] = kInfinity;
    }
    support_ = Largest(weights, size);
    x_ = ScatterEntries(GatherEntries(pull, support_, a_.field()), support_, a_.domain());
  }

  Inquiry inquiry_;
  const Dictionary& a_;
  RandomStream random_{1, RandomUse::kSearch};
  Index order_ = 0;
  Index started_ = 0;
  End end_ = End::kTop;
  Index target_ = 0;
  std::vector<Index> support_;
  Buffer<double> x_;
  Buffer<double> image_;
  double best_ = 0;
  int failures_ = 0;
  int steps_ = 0;
};

}  // namespace

Eigenpair EigenpairOn(const Dictionary& dictionary, std::span<const Index> support, End end,
                      Workspace& workspace) {
  return ExtremeEigenpair(dictionary.Columns(support, workspace), dictionary.height(), SignOf(end));
}

double EigenvalueError(const Dictionary& dictionary, Index order) {
  const auto columns = static_cast<double>(order * dictionary.width());
  const double norm = dictionary.largest_norm();
  const double energy = dictionary.flat_level().value_or(columns * norm * norm);
  return 4 * columns * norm * dictionary.ProductError(norm) +
         kEpsilon * (8 * columns + static_cast<double>(dictionary.height())) * energy;
}

bool IsEigenvalueSettled(const Inquiry& inquiry, End end, Index order) {
  return inquiry.findings.eigenvalue_bound(end, order).value <=
         inquiry.findings.eigenvalue_witness(end, order).value +
             8 * EigenvalueError(inquiry.dictionary, order);
}

bool NeedsDoubledOrder(const Findings& findings) {
  const Index order = findings.order();
  if (findings.GuaranteedSparsity() >= order ||
      findings.share_witness(order).share >= kFailingShare) {
    return false;
  }
  const double top = findings.eigenvalue_witness(End::kTop, findings.doubled_order()).value;
  const double bottom = -findings.eigenvalue_witness(End::kBottom, findings.doubled_order()).value;
  return !(top - bottom >= kSharpIsometry * (top + bottom));
}

std::unique_ptr<BoundSearch> MakeIsometryLocalSearch(const Inquiry& inquiry) {
  return std::make_unique<IsometryLocalSearch>(inquiry);
}

}  // namespace lacuna
