#include "core/functions/labelled_norm.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <vector>

#include "core/runtime/cancellation.h"

namespace lacuna {
namespace {

class LabelledNorm final : public FunctionInBothPrecisions<LabelledNorm> {
 public:
  LabelledNorm(std::span<const double> labels, Index width)
      : FunctionInBothPrecisions(std::ssize(labels) * width), width_(width) {
    std::map<double, Index> numbers;
    for (Index i = 0; i < block(); ++i) {
      Cancellation::CheckAt(i);
      const Index number = numbers.try_emplace(labels[i / width], numbers.size()).first->second;
      if (number == std::ssize(parts_)) parts_.emplace_back();
      parts_[number].reals.push_back(i);
    }
    for (NormPart& part : parts_) part.weight = std::sqrt(1.0 * std::ssize(part.reals) / width);
  }

  std::vector<NormPart> Parts(Index /*reals*/) const override { return parts_; }
  Index CountSupport(std::span<const double> v) const override { return CountNonZeros(v, width_); }

  template <typename T>
  double ValueOf(std::span<const T> v, Index /*first*/) const {
    double sum = 0;
    ForEachGroup(v, [&](const NormPart& part, double norm) { sum += part.weight * norm; });
    return sum;
  }

  // Each group shrinks towards zero by step times its weight.
  template <typename T>
  void ProxOf(double step, std::span<const T> v, std::span<T> out, Index /*first*/) const {
    ForEachGroup(v, [&](const NormPart& part, double norm) {
      const double kept = norm > step * part.weight ? 1 - step * part.weight / norm : 0;
      for (const Index i : part.reals) out[i] = static_cast<T>(kept * v[i]);
    });
  }

  template <typename T>
  void ProxConjugateOf(double /*step*/, std::span<T> p, Index /*first*/) const {
    ForEachGroup<T>(p, [&](const NormPart& part, double norm) {
      for (const Index i : part.reals)
        p[i] *= static_cast<T>(part.weight / std::max(norm, part.weight));
    });
  }

  template <typename T>
  double GaugeOf(std::span<const T> p, Index /*first*/) const {
    Maximum gauge;
    ForEachGroup(p, [&](const NormPart& part, double norm) { gauge += {norm / part.weight}; });
    return gauge.value;
  }

 private:
  template <typename T, typename Visit>
  void ForEachGroup(std::span<const T> v, const Visit& visit) const {
    std::vector<double> members;
    for (const NormPart& part : parts_) {
      members.clear();
      for (const Index i : part.reals) members.push_back(v[i]);
      visit(part, SafeNorm(members));
    }
  }

  Index width_;
  std::vector<NormPart> parts_;
};

}  // namespace

FunctionPtr MakeLabelledNorm(std::span<const double> labels, Index width) {
  return std::make_shared<LabelledNorm>(labels, width);
}

}  // namespace lacuna
