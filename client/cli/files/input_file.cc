#include "client/cli/files/input_file.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <functional>
#include <map>
#include <system_error>
#include <utility>

#include "client/cli/files/paths.h"
#include "client/cli/files/pending_file.h"
#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"

namespace lacuna::cli {
namespace {

using Sink = std::function<void(std::string_view)>;

int Spool(const std::function<void(const Sink&)>& produce) {
  const int descriptor = memfd_create("lacuna", MFD_CLOEXEC);
  produce([descriptor](std::string_view bytes) {
    if (!WriteAll(descriptor, bytes)) Fail("cannot hold it in memory: ", std::strerror(errno));
  });
  return descriptor;
}

int SpoolStream(int stream) {
  return Spool([stream](const Sink& take) {
    std::string block(1 << 16, '\0');
    for (ssize_t count = 0; (count = read(stream, block.data(), block.size())) != 0;) {
      if (count < 0) Refuse(std::strerror(errno));
      take(std::string_view(block).substr(0, count));
    }
  });
}

// A stream can be read only once, but several flags may name it.
int OpenSeekable(const std::string& file) {
  static std::map<std::string, int> spooled;
  if (!spooled.contains(file)) {
    const int descriptor =
        file == kStandardStream ? dup(STDIN_FILENO) : open(file.c_str(), O_RDONLY | O_CLOEXEC);
    struct stat about {};
    if (descriptor < 0 || fstat(descriptor, &about) != 0)
      Refuse("cannot open ", std::filesystem::path(file).filename().string(), ": ",
             std::strerror(errno));
    if (S_ISREG(about.st_mode) && file != kStandardStream) return descriptor;
    spooled.emplace(file, SpoolStream(descriptor));
    close(descriptor);
  }
  return dup(spooled[file]);
}

}  // namespace

InputFile::InputFile(const std::string& file) : extension_(Extension(file)) {
  Adopt(OpenSeekable(file));
  if (std::error_code irregular;
      file != kStandardStream && std::filesystem::is_regular_file(file, irregular))
    path_ = file;
  if (extension_ == ".gz") extension_ = Extension(WithExtension(file, ""));
  if (extension_ == ".cfl" || Read(0, kGzipMagic.size()) != kGzipMagic) return;
  Adopt(Spool([this](const Sink& take) { Gunzip(ReadAll(), take); }));
}

InputFile::~InputFile() {
  close(descriptor_);
  if (is_temporary_) unlink(path_.c_str());
}

const std::string& InputFile::path() {
  if (!path_.empty()) return path_;
  path_ = std::filesystem::temp_directory_path() / "lacuna-XXXXXX";
  const int copy = mkstemp(path_.data());
  is_temporary_ = copy >= 0;
  if (!is_temporary_ || !WriteAll(copy, ReadAll()) || close(copy) != 0)
    Fail("cannot write ", path_, ": ", std::strerror(errno));
  return path_;
}

void InputFile::Adopt(int descriptor) {
  if (descriptor_ >= 0) close(descriptor_);
  descriptor_ = descriptor;
  path_.clear();
  size_ = lseek(descriptor, 0, SEEK_END);
}

std::string InputFile::Read(std::int64_t offset, std::int64_t count) const {
  std::string bytes(std::clamp<std::int64_t>(size_ - offset, 0, count), '\0');
  for (std::int64_t filled = 0; filled < std::ssize(bytes);) {
    const ssize_t more = pread(descriptor_, &bytes[filled], bytes.size() - filled, offset + filled);
    if (more <= 0) Refuse(more < 0 ? std::strerror(errno) : "the file shrank while it was read");
    filled += more;
  }
  return bytes;
}

ByteStream InputFile::Stream() const {
  return [this, offset = std::int64_t{0}, block = std::string()](std::size_t count) mutable {
    block = Read(offset, static_cast<std::int64_t>(count));
    offset += std::ssize(block);
    if (block.size() < count) Refuse("the file is cut short");
    return std::string_view(block);
  };
}

}  // namespace lacuna::cli
