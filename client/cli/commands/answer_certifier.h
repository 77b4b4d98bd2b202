// What `lacuna recover --certify` adds to a recovery.

#ifndef LACUNA_CLIENT_CLI_COMMANDS_ANSWER_CERTIFIER_H_
#define LACUNA_CLIENT_CLI_COMMANDS_ANSWER_CERTIFIER_H_

#include <string>

#include "client/cli/shell/session.h"
#include "lacuna/v1/certify.pb.h"
#include "lacuna/v1/recover.pb.h"

namespace lacuna::cli {

class AnswerCertifier {
 public:
  // Refuses the models that have no certificate, and makes `request` ask for what one needs.
  explicit AnswerCertifier(v1::RecoverRequest& request);

  // Prints the answer's report, or `words` for it, together with the verdict.
  void Print(Session& session, v1::Array measurements, const v1::RecoverResponse& answer,
             const std::string& words) const;

 private:
  v1::CertifyRequest setup_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_COMMANDS_ANSWER_CERTIFIER_H_
