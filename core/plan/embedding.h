// Carries points into fewer dimensions with a random matrix (Johnson and Lindenstrauss), and draws
// the matrix again until it keeps their distances.

#ifndef LACUNA_CORE_PLAN_EMBEDDING_H_
#define LACUNA_CORE_PLAN_EMBEDDING_H_

#include <cstdint>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/plan/distortion.h"
#include "core/runtime/buffer.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct EmbeddingOptions {
  std::optional<double> distortion = std::nullopt;  // Of squared distances, in (0, 1).
  std::optional<Index> rows =
      std::nullopt;        // The default is what the distortion is proved to need.
  std::uint64_t seed = 0;  // Of the first draw.
};

// What can be settled before any point is seen.
struct EmbeddingOutline {
  Index rows = 0;
  // The points whose distances are checked: all of them if they are few, and otherwise as many,
  // evenly spaced, as a second or two of work allows.
  std::vector<Index> sample;
};

// For `count` points of `length` entries. Refuses a default dimension that gains nothing.
absl::StatusOr<EmbeddingOutline> OutlineEmbedding(Index count, Index length,
                                                  const EmbeddingOptions& options);

// Builds the random matrix of a seed, which must stay alive until the next call. The caller does
// this so that it can cache the matrix for the points that are not in the sample.
using MatrixSource = absl::FunctionRef<absl::StatusOr<const Model*>(std::uint64_t seed)>;

// The last draw.
struct Embedding {
  Buffer<double> images;  // Of the sample.
  double distortion = 0;
  bool exceeds_distortion = false;  // So did every earlier draw.
  int draws = 0;
  std::vector<std::string> warnings;
};

// Draws matrices from successive seeds until one keeps the distortion on `sample`, whose points
// must be finite. Running out of draws is not an error. A stop returns CANCELLED.
absl::StatusOr<Embedding> DrawEmbedding(const Points& sample, const EmbeddingOptions& options,
                                        MatrixSource matrices, const std::stop_token& stop,
                                        Workspace& workspace);

// The image of each point, exactly as Measure gives it.
absl::StatusOr<Buffer<double>> EmbedPoints(const Model& matrix, const Points& points,
                                           const std::stop_token& stop, Workspace& workspace);

// The most memory that DrawEmbedding takes beyond the matrix and the sample.
double EmbeddingBytes(const ModelOutline& matrix, Index sample_size, int lanes);

}  // namespace lacuna

#endif  // LACUNA_CORE_PLAN_EMBEDDING_H_
