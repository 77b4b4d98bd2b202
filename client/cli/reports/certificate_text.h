// Says what was proved, in sentences.

#ifndef LACUNA_CLIENT_CLI_REPORTS_CERTIFICATE_TEXT_H_
#define LACUNA_CLIENT_CLI_REPORTS_CERTIFICATE_TEXT_H_

#include <string>

#include "lacuna/v1/certify.pb.h"

namespace lacuna::cli {

// Leaves out the properties that `request` did not ask for.
std::string Findings(const v1::CertificateReport& report, const v1::CertifyRequest& request);
std::string Findings(const v1::SolutionReport& report);

std::string ProgressLine(const v1::CertificateReport& report);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_REPORTS_CERTIFICATE_TEXT_H_
