// DrawPattern.

#include <memory>

#include "core/plan/pattern.h"
#include "core/runtime/turn.h"
#include "lacuna/v1/pattern.pb.h"
#include "server/calls/handlers.h"
#include "server/translate/array_reader.h"
#include "server/translate/array_writer.h"

namespace lacuna::server {
namespace {

absl::StatusOr<PatternKind> ReadKind(v1::PatternKind kind) {
  switch (kind) {
    case v1::PATTERN_KIND_VARIABLE_DENSITY:
      return PatternKind::kVariableDensity;
    case v1::PATTERN_KIND_POISSON_DISC:
      return PatternKind::kPoissonDisc;
    case v1::PATTERN_KIND_LINES:
      return PatternKind::kLines;
    case v1::PATTERN_KIND_POISSON_GAP:
      return PatternKind::kPoissonGap;
    case v1::PATTERN_KIND_RADIAL:
      return PatternKind::kRadial;
    case v1::PATTERN_KIND_SPIRAL:
      return PatternKind::kSpiral;
    default:
      return UnknownKind("kind", kind);
  }
}

absl::StatusOr<PatternSpec> ReadSpec(const v1::DrawPatternRequest& request) {
  PatternSpec spec;
  LACUNA_ASSIGN_OR_RETURN(spec.kind, ReadKind(request.kind()));
  spec.shape.assign(request.shape().begin(), request.shape().end());
  spec.seed = request.seed();
  spec.centered = request.centered();
  spec.golden = request.golden();
  if (request.has_count()) spec.count = request.count();
  if (request.has_acceleration()) spec.acceleration = request.acceleration();
  if (request.has_full_center()) spec.full_center = request.full_center();
  if (request.has_decay()) spec.decay = request.decay();
  if (request.has_frames()) spec.frames = request.frames();
  if (request.has_points()) spec.points = request.points();
  if (request.has_turns()) spec.turns = request.turns();
  return spec;
}

Replies WritePattern(const PatternOutline& outline, const Pattern& pattern) {
  Replies replies;
  ArrayWriter arrays(ChunkEvents<v1::DrawPatternResponse>(replies));
  v1::DrawPatternResponse last;
  v1::Pattern& answer = *last.mutable_answer();
  answer.mutable_shape()->Assign(outline.shape.begin(), outline.shape.end());
  if (IsTrajectory(outline.recipe.kind)) {
    arrays.Write(pattern.trajectory, Field::kReal, {outline.samples, std::ssize(outline.shape)},
                 *answer.mutable_trajectory());
  } else {
    arrays.WriteIndices(pattern.indices, *answer.mutable_indices());
  }
  answer.set_samples(outline.samples);
  answer.set_count(outline.recipe.count);
  answer.set_acceleration(outline.acceleration);
  answer.set_coherence(pattern.coherence);
  replies.push_back(last.SerializeAsString());
  return replies;
}

absl::StatusOr<Replies> ServeDrawPattern(const v1::DrawPatternRequest& request, Call& call,
                                         Workspace& workspace) {
  constexpr double kReplyBytesPerSample = 3 * sizeof(double);
  constexpr double kBriefBytes = 1 << 20;  // A pattern that takes less is drawn in a moment.
  LACUNA_ASSIGN_OR_RETURN(const PatternSpec spec, ReadSpec(request));
  LACUNA_ASSIGN_OR_RETURN(const PatternOutline outline, OutlinePattern(spec));
  const double bytes = outline.bytes + kReplyBytesPerSample * outline.samples;
  Resources& resources = call.resources();
  if (bytes > kBriefBytes && bytes <= resources.options.max_memory_bytes) Turn::ExpectLongWork();
  LACUNA_ASSIGN_OR_RETURN(const Reservation memory, call.memory().Reserve("this pattern", bytes));
  return WritePattern(outline, DrawPattern(outline, workspace));
}

}  // namespace

std::unique_ptr<Handler> HandleDrawPattern(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::DrawPatternRequest>>(call, ServeDrawPattern);
}

}  // namespace lacuna::server
