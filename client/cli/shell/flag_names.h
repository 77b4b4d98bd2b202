// The server's messages name fields of the API, and the command's user knows them as flags.

#ifndef LACUNA_CLIENT_CLI_SHELL_FLAG_NAMES_H_
#define LACUNA_CLIENT_CLI_SHELL_FLAG_NAMES_H_

#include <string>

#include "absl/strings/string_view.h"

namespace lacuna::cli {

std::string WithFlagNames(absl::string_view text);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_SHELL_FLAG_NAMES_H_
