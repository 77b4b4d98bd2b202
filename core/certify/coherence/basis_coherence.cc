#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <utility>
#include <variant>
#include <vector>

#include "core/certify/evidence/entries.h"
#include "core/certify/evidence/search.h"
#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

// Transforms each vector of the sparsity basis in turn, with every row kept.
class BasisCoherenceScan final : public BoundSearch {
 public:
  BasisCoherenceScan(const Model& model, const Inquiry& inquiry)
      : inquiry_(inquiry),
        spec_(model.spec),
        length_(model.sensing->domain().size),
        root_(std::sqrt(static_cast<double>(length_))) {
    // Fourier and Hadamard vectors have entries of one magnitude.
    const bool flat = inquiry.dictionary.shift_invariant();
    const Index vectors = model.dictionary->domain().size;
    interval_ = {std::sqrt(static_cast<double>(length_) / vectors), root_, "none", {}};
    if (flat) interval_ = {1, 1, "entries of equal magnitude", {{0}, {}}};
    inquiry.findings.SetBasisCoherence(interval_);
  }

  bool Step() override {
    if (interval_.exact()) return false;
    if (whole_ == nullptr) {
      std::get<SampledTransform>(spec_.sensing).rows = FirstIndices(length_);
      auto model = MakeModel(spec_, inquiry_.workspace);
      if (!model.ok()) return false;
      whole_ = model->dictionary;
    }
    const Space domain = whole_->domain();
    const Space range = whole_->range();
    Buffer<double> column(range.reals() * Width(domain.field));
    const double end = inquiry_.budget.seconds_used() + 0.005;
    const double doubt = kTransformNoise * root_;
    do {
      whole_->CopyColumns(std::array{next_}, column, inquiry_.workspace);
      const double peak = root_ * MaxNorm(std::span(column).first(range.reals()), range.field);
      if (peak > largest_) {
        largest_ = peak;
        interval_.lower = std::max(interval_.lower, peak - doubt);
        interval_.witness.support = {next_};
      }
    } while (++next_ < domain.size && inquiry_.budget.seconds_used() < end);
    if (next_ == domain.size) interval_.upper = std::min(root_, largest_ + doubt);
    if (interval_.exact()) interval_.method = "every pair of basis vectors";
    inquiry_.findings.SetBasisCoherence(interval_);
    return true;
  }

 private:
  Inquiry inquiry_;
  ModelSpec spec_;
  Index length_;
  double root_;
  OperatorPtr whole_;
  Interval interval_;
  Index next_ = 0;
  double largest_ = 0;
};

}  // namespace

std::unique_ptr<BoundSearch> MakeBasisCoherenceScan(const Model& model, const Inquiry& inquiry) {
  if (!std::holds_alternative<SampledTransform>(model.spec.sensing)) return nullptr;
  return std::make_unique<BasisCoherenceScan>(model, inquiry);
}

}  // namespace lacuna
