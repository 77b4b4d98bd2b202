#include "client/cli/files/pending_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <system_error>
#include <utility>

#include "client/cli/formats/failure.h"

namespace lacuna::cli {
namespace {

namespace fs = std::filesystem;

// A link is written through, so that it stays a link.
fs::path Destination(const std::string& path) {
  std::error_code unresolved;
  fs::path resolved = fs::weakly_canonical(fs::absolute(path), unresolved);
  return unresolved ? fs::absolute(path) : resolved;
}

}  // namespace

void CheckWritable(const std::string& path) {
  const fs::path destination = Destination(path);
  std::error_code ignored;
  const fs::file_status status = fs::status(destination, ignored);
  if (fs::exists(status) && !fs::is_regular_file(status))
    Fail("cannot write ", path, ": it is not a regular file");
  const fs::path folder = destination.parent_path() / "";
  if (access(folder.c_str(), W_OK | X_OK) != 0 ||
      (fs::exists(status) && access(destination.c_str(), W_OK) != 0)) {
    Fail("cannot write ", path, ": ", std::strerror(errno));
  }
}

bool WriteAll(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    if (written < 0) return false;
    bytes.remove_prefix(written);
  }
  return true;
}

std::string KeepBackup(const std::string& path) {
  std::string name = path + ".bak";
  std::error_code error;
  for (int number = 2; fs::exists(fs::symlink_status(name, error)); ++number)
    name = absl::StrCat(path, ".bak.", number);
  fs::create_hard_link(Destination(path), name, error);
  if (error && !fs::copy_file(path, name, error))
    Fail("cannot keep ", path, " as ", name, ": ", error.message());
  return name;
}

void WriteFile(const std::string& path, std::string_view bytes) {
  PendingFile pending(path);
  pending.Write(0, bytes);
  pending.Commit();
}

PendingFile::PendingFile(std::string path)
    : path_(std::move(path)),
      temporary_(absl::StrCat(Destination(path_).string(), ".", getpid(), ".tmp")),
      descriptor_(open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666)) {
  if (descriptor_ < 0) Fail("cannot write ", path_, ": ", std::strerror(errno));
}

PendingFile::~PendingFile() {
  if (descriptor_ >= 0) close(descriptor_);
  unlink(temporary_.c_str());
}

void PendingFile::StartFromPresent() {
  std::error_code error;
  if (fs::exists(path_, error) &&
      !fs::copy_file(path_, temporary_, fs::copy_options::overwrite_existing, error))
    Fail("cannot write ", path_, ": ", error.message());
}

void PendingFile::Write(std::int64_t offset, std::string_view bytes) {
  if (lseek(descriptor_, offset, SEEK_SET) < 0 || !WriteAll(descriptor_, bytes))
    Fail("cannot write ", path_, ": ", std::strerror(errno));
}

void PendingFile::Commit() {
  if (close(std::exchange(descriptor_, -1)) != 0 ||
      std::rename(temporary_.c_str(), Destination(path_).c_str()) != 0) {
    Fail("cannot write ", path_, ": ", std::strerror(errno));
  }
}

}  // namespace lacuna::cli
