#include "core/recover/proof/penalty.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

#include "core/linalg/vectors.h"

namespace lacuna {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct Largest {
  double value = 0;

  void operator+=(const Largest& other) {
    if (std::isnan(other.value) || other.value > value) value = other.value;
  }
};

// Whether the plain l1 and maximum norms, which are vectorised, are all that is needed.
bool IsPlain(const Penalty& penalty) {
  return penalty.weights.empty() && !penalty.nonnegative && penalty.width <= 2;
}

Field FieldOf(const Penalty& penalty) {
  return penalty.width == 2 ? Field::kComplex : Field::kReal;
}

// Right at any scale.
double SafeMagnitude(std::span<const double> v, Index width, Index j) {
  if (width == 1) return std::abs(v[j]);
  const double plain = std::sqrt(Squared(width, v.data(), j));
  return plain > 1e-140 && plain < 1e140 ? plain : SafeNorm(v.subspan(j * width, width));
}

}  // namespace

double Penalty::LeastWeight() const {
  double least = kInfinity;
  for (const double value : weights) least = value > 0 ? std::min(least, value) : least;
  return std::isfinite(least) ? least : 1;
}

double Penalty::Value(std::span<const double> x, Workspace& workspace) const {
  return Reduce(workspace, std::ssize(x) / width, [&](Index begin, Index end) {
    if (IsPlain(*this))
      return L1Norm(x.subspan(begin * width, (end - begin) * width), FieldOf(*this));
    double sum = 0;
    for (Index j = begin; j < end; ++j) {
      const double size = SafeMagnitude(x, width, j);
      if (size != 0) sum += nonnegative && x[j] < 0 ? kInfinity : weight(j) * size;
    }
    return sum;
  });
}

double Penalty::Gauge(std::span<const double> u, Workspace& workspace) const {
  return Reduce(workspace, std::ssize(u) / width,
                [&](Index begin, Index end) {
                  if (IsPlain(*this))
                    return Largest{
                        MaxNorm(u.subspan(begin * width, (end - begin) * width), FieldOf(*this))};
                  Largest largest;
                  for (Index j = begin; j < end; ++j) {
                    if (weight(j) > 0)
                      largest += {(nonnegative ? u[j] : SafeMagnitude(u, width, j)) / weight(j)};
                  }
                  return largest;
                })
      .value;
}

}  // namespace lacuna
