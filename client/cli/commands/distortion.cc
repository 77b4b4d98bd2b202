#include "client/cli/commands/distortion.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace lacuna::cli {
namespace {

double SquaredDistance(const std::vector<double>& u, const std::vector<double>& v) {
  std::array<double, 8> sums{};
  std::size_t i = 0;
  for (; i + sums.size() <= u.size(); i += sums.size()) {
    for (std::size_t k = 0; k < sums.size(); ++k)
      sums[k] += (u[i + k] - v[i + k]) * (u[i + k] - v[i + k]);
  }
  for (; i < u.size(); ++i) sums[0] += (u[i] - v[i]) * (u[i] - v[i]);
  return std::reduce(sums.begin(), sums.end());
}

std::vector<double> PairDistances(const std::map<std::int64_t, std::vector<double>>& points) {
  std::vector<double> distances;
  for (auto first = points.begin(); first != points.end(); ++first) {
    for (auto second = points.begin(); second != first; ++second)
      distances.push_back(SquaredDistance(first->second, second->second));
  }
  return distances;
}

}  // namespace

DistortionMeter::DistortionMeter(RowReader& points) {
  constexpr double kWork = 4e9;
  constexpr double kMostValues = 1 << 24;
  constexpr double kMostPoints = 3000;
  const auto length = static_cast<double>(points.length());
  const double affordable =
      std::clamp(std::min(std::sqrt(kWork / length), kMostValues / length), 2.0, kMostPoints);
  const std::int64_t sample = std::min(points.count(), static_cast<std::int64_t>(affordable));
  for (std::int64_t i = 0; i < sample; ++i) {
    const std::int64_t point = i * points.count() / sample;
    images_[point] = points.Read(point).values;
  }
  distances_ = PairDistances(images_);
}

void DistortionMeter::Note(std::int64_t point, const std::vector<double>& image) {
  if (const auto found = images_.find(point); found != images_.end()) found->second = image;
}

double DistortionMeter::Worst() const {
  const std::vector<double> embedded = PairDistances(images_);
  double worst = 0;
  for (std::size_t i = 0; i < embedded.size(); ++i) {
    if (distances_[i] > 0) worst = std::max(worst, std::abs(embedded[i] / distances_[i] - 1));
  }
  return worst;
}

}  // namespace lacuna::cli
