// What is said about files, beside the results.

#ifndef LACUNA_CLIENT_CLI_FILES_REMARKS_H_
#define LACUNA_CLIENT_CLI_FILES_REMARKS_H_

#include <string>

namespace lacuna::cli {

class Remarks {
 public:
  virtual ~Remarks() = default;

  virtual void Note(const std::string& note) = 0;  // Of what was done.
  virtual void Warn(const std::string& warning) = 0;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_REMARKS_H_
