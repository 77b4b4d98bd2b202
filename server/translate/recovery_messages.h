// Translates the settings and the results of a recovery.

#ifndef LACUNA_SERVER_TRANSLATE_RECOVERY_MESSAGES_H_
#define LACUNA_SERVER_TRANSLATE_RECOVERY_MESSAGES_H_

#include <cstdint>
#include <optional>

#include "absl/time/time.h"
#include "core/recover/comparison.h"
#include "core/recover/recover.h"
#include "lacuna/v1/recover.pb.h"
#include "server/translate/array_writer.h"
#include "server/translate/model_request.h"

namespace lacuna::server {

absl::Duration ReadDuration(const google::protobuf::Duration& duration);
void WriteDuration(absl::Duration duration, google::protobuf::Duration& message);

// All of a request but its model and its measurements.
struct RecoverySettings {
  static absl::StatusOr<RecoverySettings> Read(const v1::RecoverRequest& request,
                                               ArrayReader& arrays);

  // The options with the arrays that depend on the model: of `signals` that share a support, or
  // of one item of a batch.
  absl::StatusOr<RecoverOptions> OptionsFor(const Model& model, Index signals,
                                            std::optional<std::int64_t> item = std::nullopt) const;

  // The size of one signal's dense arrays in an answer.
  double AnswerBytes(const ModelOutline& outline) const;

  Fit fit;
  RecoverOptions options;
  v1::Outputs outputs;
  bool joint = false;

  // An array, converted once for all the items of a batch.
  struct Given {
    Shape shape;
    Field field = Field::kReal;
    SharedValues values;
  };
  std::optional<Given> lower, upper, sample_weights, start;
};

// `shape`, after an axis for the signals if there are `joint` of them and not 0.
Shape WithSignals(Index joint, Shape shape);

void WriteAnswer(const Recovery& recovery, const BuiltModel& built, const v1::Outputs& outputs,
                 Index joint, ArrayWriter& arrays, v1::RecoverResponse& answer);

void WriteComparison(const Comparison& comparison, v1::Comparison& message);

// Without the preview.
void WriteProgress(const Progress& progress, v1::Progress& message);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_RECOVERY_MESSAGES_H_
