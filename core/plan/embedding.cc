#include "core/plan/embedding.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/model/measure.h"
#include "core/plan/plan.h"
#include "core/plan/tasks.h"

namespace lacuna {
namespace {

// If one draw in two holds, all ten fail once in a thousand times.
constexpr int kMostDraws = 10;

// Limits of the sample. They decide which draw is accepted, so a change would change what a seed
// gives.
constexpr double kSampleWork = 4e9;         // Points, squared, times their length: about a second.
constexpr double kSampleEntries = 1 << 24;  // 128 MiB of real points.
constexpr double kMostSamplePoints = 3000;  // Their distances take 36 MB.
constexpr Index kMostPoints = Index{1} << 50;  // Spacing the sample among more would overflow.

std::vector<Index> ChooseSample(Index count, Index length) {
  const auto entries = static_cast<double>(length);
  const double affordable = std::clamp(
      std::min(std::sqrt(kSampleWork / entries), kSampleEntries / entries), 2.0, kMostSamplePoints);
  const Index size = std::min(count, static_cast<Index>(affordable));
  std::vector<Index> sample(size);
  for (Index i = 0; i < size; ++i) sample[i] = i * count / size;
  return sample;
}

absl::StatusOr<Index> ChooseRows(Index count, Index length, const EmbeddingOptions& options) {
  if (!options.distortion) {
    if (!options.rows) return absl::InvalidArgumentError("give distortion, rows or both");
    return *options.rows;
  }
  const auto plan = PlanEmbedding({.points = count, .distortion = *options.distortion});
  if (!plan.ok()) return plan.status();
  if (!options.rows && plan->recommended >= length) {
    return absl::InvalidArgumentError(
        absl::StrCat("a distortion of ", *options.distortion, " needs ", plan->recommended,
                     " dimensions, and the points have only ", length,
                     ": there is nothing to gain. Allow more distortion, or give rows"));
  }
  return options.rows.value_or(plan->recommended);
}

}  // namespace

absl::StatusOr<EmbeddingOutline> OutlineEmbedding(Index count, Index length,
                                                  const EmbeddingOptions& options) {
  if (count < 1 || count > kMostPoints) {
    return absl::InvalidArgumentError(
        absl::StrCat("count is ", count, ", but must be from 1 to ", kMostPoints));
  }
  if (length < 1) {
    return absl::InvalidArgumentError(absl::StrCat("length is ", length, ", but must be positive"));
  }
  const absl::StatusOr<Index> rows = ChooseRows(count, length, options);
  if (!rows.ok()) return rows.status();
  return EmbeddingOutline{.rows = *rows, .sample = ChooseSample(count, length)};
}

absl::StatusOr<Embedding> DrawEmbedding(const Points& sample, const EmbeddingOptions& options,
                                        MatrixSource matrices, const std::stop_token& stop,
                                        Workspace& workspace) {
  const auto meter = DistortionMeter::Make(sample, stop, workspace);
  if (!meter.ok()) return meter.status();
  for (int draw = 1;; ++draw) {
    const absl::StatusOr<const Model*> matrix = matrices(options.seed + draw - 1);
    if (!matrix.ok()) return matrix.status();
    auto images = EmbedPoints(**matrix, sample, stop, workspace);
    if (!images.ok()) return images.status();
    const auto distortion = meter->Distortion({*images, sample.count}, stop, workspace);
    if (!distortion.ok()) return distortion.status();
    const bool exceeds = options.distortion && *distortion > *options.distortion;
    if (exceeds && draw < kMostDraws) continue;

    Embedding embedding{*std::move(images), *distortion, exceeds, draw, {}};
    if (exceeds) {
      embedding.warnings.push_back(absl::StrCat("none of ", draw,
                                                " draws kept the distortion within ",
                                                *options.distortion, "; raise rows"));
    }
    return embedding;
  }
}

absl::StatusOr<Buffer<double>> EmbedPoints(const Model& matrix, const Points& points,
                                           const std::stop_token& stop, Workspace& workspace) {
  const Index reals = matrix.sensing->range().reals();
  Buffer<double> images(points.count * reals);
  const auto embed = [&](Index point, Workspace& serial) {
    const absl::StatusOr<Buffer<double>> image = Measure(matrix, points[point], {}, serial);
    if (image.ok()) std::ranges::copy(*image, images.begin() + point * reals);
    return image.status();
  };
  if (absl::Status status = RunTasks(points.count, embed, stop, workspace); !status.ok())
    return status;
  return images;
}

double EmbeddingBytes(const ModelOutline& matrix, Index sample_size, int lanes) {
  constexpr double kScratchVectors = 4;  // Of each space, for one product with the matrix.
  const auto point = static_cast<double>(matrix.signal.reals());
  const auto image = static_cast<double>(matrix.measurements.reals());
  const double scratch = kScratchVectors * (point + image) * std::min<Index>(lanes, sample_size);
  return sizeof(double) * (scratch + image * sample_size) + DistortionMeter::Bytes(sample_size);
}

}  // namespace lacuna
