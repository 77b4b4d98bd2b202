// What the field `certify` adds to a recovery.

#ifndef LACUNA_SERVER_CALLS_ANSWER_CERTIFIER_H_
#define LACUNA_SERVER_CALLS_ANSWER_CERTIFIER_H_

#include "absl/status/statusor.h"
#include "core/certify/solution.h"
#include "core/recover/recover.h"
#include "lacuna/v1/recover.pb.h"
#include "server/translate/array_writer.h"
#include "server/translate/model_request.h"
#include "server/transport/call.h"

namespace lacuna::server {

class AnswerCertifier {
 public:
  // Refuses, by the name of the field, whatever has no certificate.
  static absl::StatusOr<AnswerCertifier> Read(const v1::RecoverRequest& request,
                                              const SideConditions& side, Call& call);

  // The memory that certifying takes once the solve has ended, and that the verdict takes.
  static double WorkBytes(const ModelOutline& outline);
  static double AnswerBytes(const ModelOutline& outline);

  absl::StatusOr<SolutionReport> Certify(const BuiltModel& built, const InputArray& measurements,
                                         const Recovery& recovery, Call& call,
                                         Workspace& workspace) const;

 private:
  SolutionOptions options_;
  SharedValues weights_;
  bool nonnegative_ = false;
};

// In a stream, a long report travels as the attachment `whole_report`.
void WriteVerdict(const SolutionReport& report, const ModelOutline& outline, ArrayWriter& arrays,
                  v1::SolutionReport& message);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_CALLS_ANSWER_CERTIFIER_H_
