// Simulated measurements, for `lacuna demo NAME`.

#ifndef LACUNA_CLIENT_CLI_COMMANDS_DEMO_SCENES_H_
#define LACUNA_CLIENT_CLI_COMMANDS_DEMO_SCENES_H_

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/shell/session.h"

namespace lacuna::cli {

// Simulates a noisy measurement, and saves its files in the folder. Returns the arguments with
// which `lacuna recover` finds the signal.
using Scene = std::vector<std::string> (*)(Session& session, const std::filesystem::path& folder);

std::vector<std::pair<std::string, Scene>> Scenes();

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_COMMANDS_DEMO_SCENES_H_
