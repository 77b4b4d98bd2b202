// How the command ends.

#ifndef LACUNA_CLIENT_CLI_FORMATS_FAILURE_H_
#define LACUNA_CLIENT_CLI_FORMATS_FAILURE_H_

#include <stdexcept>
#include <string>

#include "absl/strings/str_cat.h"

namespace lacuna::cli {

inline constexpr int kDone = 0;
inline constexpr int kFailed = 1;
inline constexpr int kBadInput = 2;
inline constexpr int kNotConverged = 3;

// Ends the command with a message for the user and an exit status.
class Failure : public std::runtime_error {
 public:
  Failure(int status, const std::string& message) : std::runtime_error(message), status_(status) {}

  int status() const { return status_; }

 private:
  int status_;
};

template <typename... Parts>
[[noreturn]] void Refuse(const Parts&... parts) {
  throw Failure(kBadInput, absl::StrCat(parts...));
}

template <typename... Parts>
[[noreturn]] void Fail(const Parts&... parts) {
  throw Failure(kFailed, absl::StrCat(parts...));
}

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_FAILURE_H_
