// A recovery, in words.

#ifndef LACUNA_CLIENT_CLI_REPORTS_RECOVERY_TEXT_H_
#define LACUNA_CLIENT_CLI_REPORTS_RECOVERY_TEXT_H_

#include <string>
#include <vector>

#include "lacuna/v1/recover.pb.h"

namespace lacuna::cli {

// Whether the exit status can be 0.
bool EndedWell(const v1::RecoveryReport& report);

std::string ProgressLine(const v1::Progress& progress);

// What was solved, how well, and how long it took.
std::string Summary(const v1::RecoveryReport& report, bool least_squares = false);
// What every item says is said once, and no more than a screenful of the rest.
std::vector<std::string> BatchWarnings(const std::vector<v1::RecoveryReport>& reports);

std::string BatchSummary(const std::vector<v1::RecoveryReport>& reports, std::int64_t failures,
                         double seconds);

// A table with a line for each penalty of a path.
std::string PathHeading();
std::string PathLine(const v1::RecoveryReport& report);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_REPORTS_RECOVERY_TEXT_H_
