#include "client/cli/shell/flag_names.h"

#include <vector>

#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"

namespace lacuna::cli {

namespace {

// A field in backquotes has the flag of its own name, with these exceptions.
std::string FlagOf(absl::string_view field) {
  if (field == "priors") return "--prior";
  if (field == "bases") return "--basis";
  if (field == "real_signal") return "--real";
  if (field == "modulations") return "--modulation";
  return "--" + absl::StrReplaceAll(field, {{"_", "-"}});
}

}  // namespace

std::string WithFlagNames(absl::string_view text) {
  std::vector<std::string> pieces = absl::StrSplit(text, '`');
  const auto is_field = [](const std::string& word) {
    return !word.empty() &&
           word.find_first_not_of("abcdefghijklmnopqrstuvwxyz_") == std::string::npos;
  };
  std::string message = pieces[0];
  for (std::size_t i = 1; i < pieces.size(); ++i) {
    const bool quoted = i + 1 < pieces.size() && is_field(pieces[i]);
    message += quoted ? FlagOf(pieces[i]) + pieces[i + 1] : "`" + pieces[i];
    if (quoted) ++i;
  }
  // A field whose name is also an ordinary word is listed with the words around it.
  return absl::StrReplaceAll(message, {{"model.bases", "--basis"},
                                       {"model.bases.shift_invariant", "--shift-invariant"},
                                       {"model.real_signal", "--real"},
                                       {"row_counts", "--at"},
                                       {"give distortion, rows", "give --distortion, --rows"},
                                       {"or give rows", "or give --rows"},
                                       {"raise rows", "raise --rows"}});
}

}  // namespace lacuna::cli
