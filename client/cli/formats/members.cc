#include "client/cli/formats/members.h"

#include <algorithm>

#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {

std::string NameList(const std::vector<std::string>& names) {
  constexpr std::size_t kMost = 30;
  std::string list;
  for (std::size_t i = 0; i < std::min(names.size(), kMost); ++i)
    absl::StrAppend(&list, i == 0 ? "" : ", ", Printable(names[i]));
  if (names.size() > kMost) absl::StrAppend(&list, " and ", names.size() - kMost, " more");
  return list;
}

std::string ChooseMember(const std::vector<std::string>& names, const std::string& wanted,
                         const std::string& path) {
  if (names.empty()) Refuse("it holds no numeric array (text, cells and records cannot be read)");
  if (wanted.empty() && names.size() == 1) return names[0];
  if (wanted.empty())
    Refuse("its numeric arrays are ", NameList(names), "; choose one, as in ", path, ":",
           Printable(names[0]));
  if (std::ranges::count(names, wanted) > 0) return wanted;
  const auto plain = [](const std::string& name) {
    return absl::StrReplaceAll(absl::StripPrefix(name, "/"), {{"/", "."}});
  };
  const auto found = std::ranges::find(names, plain(wanted), plain);
  if (found == names.end())
    Refuse("there is no numeric array ", wanted, "; its numeric arrays are ", NameList(names));
  return *found;
}

}  // namespace lacuna::cli
