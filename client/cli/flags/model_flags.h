// The flags that say where a signal is sparse.

#ifndef LACUNA_CLIENT_CLI_FLAGS_MODEL_FLAGS_H_
#define LACUNA_CLIENT_CLI_FLAGS_MODEL_FLAGS_H_

#include <optional>
#include <string>

#include "client/cli/shell/command.h"
#include "lacuna/v1/model.pb.h"

namespace lacuna::cli {

// Those that choose the basis and the signal's field.
class BasisFlags {
 public:
  void Declare(FlagSet& flags);
  v1::SparsityModel Read() const;

 private:
  std::optional<std::string> basis_;
  std::optional<int> levels_;
  bool shift_invariant_ = false;
  bool real_ = false;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_MODEL_FLAGS_H_
