// Reads arrays in whichever format a file has.

#ifndef LACUNA_CLIENT_CLI_FILES_READER_H_
#define LACUNA_CLIENT_CLI_FILES_READER_H_

#include <string>
#include <vector>

#include "client/cli/files/paths.h"
#include "client/cli/files/readings.h"
#include "client/cli/files/remarks.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// The format is told from the contents, or else from the extension.
class Reader {
 public:
  explicit Reader(Remarks& remarks) : remarks_(remarks) {}

  // The array has at least one entry. It may be sparse, and its first row and column may be in
  // doubt. Columns that the paths of `others` pick from the same table are left out.
  NdArray Open(const std::string& path, const std::vector<std::string>& others = {});

  // Settles the doubts, and says what was left out.
  NdArray Settle(NdArray array, const Fits& fits = {});

  // Both of those, for a dense array. BART has only complex numbers, so the second drops its
  // imaginary parts if they are all zero.
  NdArray Read(const std::string& path, const Fits& fits = {});
  NdArray ReadReal(const std::string& path, const Fits& fits = {});

  // For a file that is read in some other way.
  void Record(const std::string& path, Details details);

  // Of every array so far.
  struct Source {
    std::string file;
    Details details;
  };
  const std::vector<Source>& sources() const { return sources_; }
  void ForgetLatest() { sources_.pop_back(); }

  Remarks& remarks() { return remarks_; }

 private:
  Remarks& remarks_;
  std::vector<Source> sources_;
};

// Puts the path in front of a failure's message.
template <typename Action>
auto Naming(const std::string& path, const Action& action) {
  try {
    return action();
  } catch (const Failure& failure) {
    throw Failure(failure.status(), absl::StrCat(path == kStandardStream ? "standard input" : path,
                                                 ": ", failure.what()));
  }
}

bool IsList(const Shape& shape);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_READER_H_
