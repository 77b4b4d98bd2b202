// Reads and writes a table row by row. With .npy files that takes flat memory.

#ifndef LACUNA_CLIENT_CLI_FILES_ROWS_H_
#define LACUNA_CLIENT_CLI_FILES_ROWS_H_

#include <cstdint>
#include <optional>
#include <string>

#include "client/cli/files/input_file.h"
#include "client/cli/files/pending_file.h"
#include "client/cli/files/reader.h"
#include "client/cli/files/writer.h"
#include "client/cli/formats/formats.h"

namespace lacuna::cli {

// The rows lie along the first axis. Any file but a row-major .npy is read whole.
class RowReader {
 public:
  RowReader(Reader& reader, const std::string& path);

  std::int64_t count() const { return count_; }
  std::int64_t length() const { return length_; }

  NdArray Read(std::int64_t row);

 private:
  std::string path_;
  std::optional<InputFile> file_;
  std::optional<NpyLayout> layout_;
  NdArray whole_;
  std::int64_t count_ = 0;
  std::int64_t length_ = 0;
};

// Takes rows in any order. The file appears only on Commit.
class RowWriter {
 public:
  RowWriter(Writer& writer, const std::string& path, std::int64_t count);

  void Write(std::int64_t row, const NdArray& values);
  void Commit();

 private:
  Writer& writer_;
  std::string path_;
  std::optional<PendingFile> file_;
  std::int64_t header_bytes_ = 0;
  NdArray whole_;  // Holds values only for formats other than .npy.
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_ROWS_H_
