#include "client/cli/shell/flag_names.h"

#include "absl/strings/str_replace.h"

namespace lacuna::cli {

std::string WithFlagNames(absl::string_view message) {
  // A field whose name is also an ordinary word is listed with the words around it.
  return absl::StrReplaceAll(message, {{"fit.reweight", "--reweight"},
                                       {"model.bases", "--basis"},
                                       {"model.bases.shift_invariant", "--shift-invariant"},
                                       {"model.joint", "--joint"},
                                       {"model.nonnegative", "--nonnegative"},
                                       {"model.real_signal", "--real"},
                                       {"model.weights", "--weights"},
                                       {"row_counts", "--at"},
                                       {"give distortion, rows", "give --distortion, --rows"},
                                       {"or give rows", "or give --rows"},
                                       {"raise rows", "raise --rows"}});
}

}  // namespace lacuna::cli
