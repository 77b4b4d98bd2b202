// The bytes of an input.

#ifndef LACUNA_CLIENT_CLI_FILES_INPUT_FILE_H_
#define LACUNA_CLIENT_CLI_FILES_INPUT_FILE_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "client/cli/formats/formats.h"

namespace lacuna::cli {

// Pipes, standard input and the contents of gzip files are first copied into memory, so that every
// reader gets a file that it can seek in.
class InputFile {
 public:
  explicit InputFile(const std::string& file);
  ~InputFile();
  InputFile(const InputFile&) = delete;
  InputFile& operator=(const InputFile&) = delete;

  const std::string& path();  // For a library to open. A copy in memory is first put on disk.
  const std::string& extension() const { return extension_; }  // What comes before any .gz.
  std::int64_t size() const { return size_; }

  std::string Read(std::int64_t offset, std::int64_t count) const;  // Less at the end.
  std::string ReadAll() const { return Read(0, size_); }
  ByteStream Stream() const;  // From the start.

 private:
  void Adopt(int descriptor);

  std::string path_;
  std::string extension_;
  bool is_temporary_ = false;
  int descriptor_ = -1;
  std::int64_t size_ = 0;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_INPUT_FILE_H_
