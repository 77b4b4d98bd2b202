// Reads and writes arrays in whichever format a file has.

#ifndef LACUNA_CLIENT_CLI_FILES_ARRAY_FILE_H_
#define LACUNA_CLIENT_CLI_FILES_ARRAY_FILE_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "client/cli/files/nd_array.h"

namespace lacuna::cli {

// The format is told from the contents or the extension; file.mat:name picks a variable. The array
// has at least one entry. Only the second leaves a sparse one sparse.
NdArray ReadArray(const std::string& path);
NdArray ReadDenseOrSparse(const std::string& path);

// Refuses, before any work, a path that cannot be written, or whose extension names no format that
// can hold this shape.
void CheckArrayOutput(const std::string& path, const Shape& shape);
void CheckWritable(const std::string& path);

// These replace the file whole, or leave it as it was.
void WriteArray(const std::string& path, const NdArray& array);
void WriteFile(const std::string& path, std::string_view bytes);

// A file that takes the place of `path` on Commit, and otherwise leaves no trace.
class PendingFile {
 public:
  explicit PendingFile(std::string path);
  ~PendingFile();
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;

  const std::string& temporary_path() const { return temporary_; }
  void Write(std::int64_t offset, std::string_view bytes);
  void Commit();

 private:
  std::string path_;
  std::string temporary_;
  int descriptor_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_ARRAY_FILE_H_
