// The flags that say where a signal is sparse.

#ifndef LACUNA_CLIENT_CLI_FLAGS_MODEL_FLAGS_H_
#define LACUNA_CLIENT_CLI_FLAGS_MODEL_FLAGS_H_

#include <optional>
#include <string>
#include <vector>

#include "client/cli/shell/command.h"
#include "lacuna/v1/model.pb.h"

namespace lacuna::cli {

// Those that choose the basis and the signal's field.
class BasisFlags {
 public:
  void Declare(FlagSet& flags);
  void DeclarePriors(FlagSet& flags);  // For the commands that take them.
  v1::SparsityModel Read() const;

 private:
  void ReadPriors(v1::SparsityModel& model) const;

  std::vector<std::string> priors_;
  std::optional<std::string> basis_;
  std::optional<int> levels_;
  bool shift_invariant_ = false;
  bool real_ = false;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_MODEL_FLAGS_H_
