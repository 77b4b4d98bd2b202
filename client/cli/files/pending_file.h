// Replaces files whole, or leaves them as they were.

#ifndef LACUNA_CLIENT_CLI_FILES_PENDING_FILE_H_
#define LACUNA_CLIENT_CLI_FILES_PENDING_FILE_H_

#include <cstdint>
#include <string>
#include <string_view>

namespace lacuna::cli {

// Fails, before any work, for a path that cannot be written.
void CheckWritable(const std::string& path);

void WriteFile(const std::string& path, std::string_view bytes);
bool WriteAll(int descriptor, std::string_view bytes);

// Keeps what the file now holds as NAME.bak, or as NAME.bak.2 and so on if that is taken. Returns
// the name.
std::string KeepBackup(const std::string& path);

// A file that takes the place of `path` on Commit, and otherwise leaves no trace.
class PendingFile {
 public:
  explicit PendingFile(std::string path);
  ~PendingFile();
  PendingFile(const PendingFile&) = delete;
  PendingFile& operator=(const PendingFile&) = delete;

  const std::string& temporary_path() const { return temporary_; }
  void StartFromPresent();  // With a copy of the file that it will replace, if there is one.
  void Write(std::int64_t offset, std::string_view bytes);
  void Commit();

 private:
  std::string path_;
  std::string temporary_;
  int descriptor_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_PENDING_FILE_H_
