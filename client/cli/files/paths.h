// Takes apart the names of files on the command line.

#ifndef LACUNA_CLIENT_CLI_FILES_PATHS_H_
#define LACUNA_CLIENT_CLI_FILES_PATHS_H_

#include <string>

namespace lacuna::cli {

inline constexpr const char* kStandardStream = "-";

// As in problem.mat:A or table.csv:y.
struct Address {
  std::string file;
  std::string member;
};

// An input's colon counts wherever what comes before it is a file. As in BART, NAME stands for
// NAME.cfl if there is nothing else.
Address InputAddress(const std::string& path);
// An output's colon counts after the extension of a format that holds several arrays.
Address OutputAddress(const std::string& path);

std::string Extension(const std::string& path);  // In lower case, with its dot.
std::string WithExtension(const std::string& path, const char* extension);
bool IsSameFile(const std::string& first, const std::string& second);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_PATHS_H_
