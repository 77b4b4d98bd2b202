// Picks one array out of a file that can hold several.

#ifndef LACUNA_CLIENT_CLI_FORMATS_MEMBERS_H_
#define LACUNA_CLIENT_CLI_FORMATS_MEMBERS_H_

#include <string>
#include <vector>

namespace lacuna::cli {

// `wanted` is what followed the colon, and may be empty if there is only one name. Dots and slashes
// in nested names stand for each other. `path` is for the message, which lists the names.
std::string ChooseMember(const std::vector<std::string>& names, const std::string& wanted,
                         const std::string& path);

// For a message: the first few, made printable.
std::string NameList(const std::vector<std::string>& names);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_MEMBERS_H_
