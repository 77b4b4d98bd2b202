#include "client/cli/files/array_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <system_error>

#include "absl/strings/ascii.h"
#include "client/cli/failure.h"
#include "client/cli/files/formats.h"

namespace lacuna::cli {
namespace {

namespace fs = std::filesystem;

std::string Extension(const std::string& path) {
  return absl::AsciiStrToLower(fs::path(path).extension().string());
}

std::string ReadBytes(const std::string& path) {
  constexpr std::size_t kBlock = 1 << 20;
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             std::fclose);
  if (!file) Refuse("cannot read ", path, ": ", std::strerror(errno));
  std::error_code unknown;
  const std::uintmax_t expected = fs::file_size(path, unknown);
  std::string bytes;
  std::size_t filled = 0;
  for (std::size_t room = unknown ? kBlock : expected + 1; filled == bytes.size(); room = kBlock) {
    bytes.resize(filled + room);
    filled += std::fread(&bytes[filled], 1, room, file.get());
  }
  if (std::ferror(file.get()) != 0) Refuse("cannot read ", path, ": ", std::strerror(errno));
  bytes.resize(filled);
  return bytes;
}

NdArray Parse(std::string_view bytes, const std::string& extension) {
  if (bytes.empty()) Refuse("the file is empty");
  if (bytes.starts_with(kNpyMagic) || extension == ".npy") return ParseNpy(bytes);
  if (bytes.starts_with(kPngMagic) || extension == ".png") return ParsePng(bytes);
  return ParseText(bytes);
}

// A link is written through, so that it stays a link.
fs::path Destination(const std::string& path) {
  std::error_code unresolved;
  fs::path resolved = fs::weakly_canonical(fs::absolute(path), unresolved);
  return unresolved ? fs::absolute(path) : resolved;
}

bool WriteAll(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    bytes.remove_prefix(std::max<ssize_t>(written, 0));
  }
  return true;
}

}  // namespace

NdArray ReadArray(const std::string& path) {
  const std::string bytes = ReadBytes(path);
  try {
    NdArray array = Parse(bytes, Extension(path));
    if (array.values.empty()) Refuse("the file holds no numbers");
    return array;
  } catch (const Failure& failure) {
    Refuse(path, ": ", failure.what());
  }
}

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

void CheckArrayOutput(const std::string& path, const Shape& shape) {
  const std::string extension = Extension(path);
  const bool flat =
      extension == ".png" || extension == ".txt" || extension == ".csv" || extension == ".tsv";
  if (!flat && extension != ".npy") {
    Refuse("cannot tell the format for ", path, ": end its name in .npy, .png, .csv, .tsv or .txt");
  }
  if (flat && Squeezed(shape).size() > 2) {
    Refuse(path, " can hold at most two axes, but the array is ", ShapeText(shape), ": write .npy");
  }
  CheckWritable(path);
}

void WriteArray(const std::string& path, const NdArray& array) {
  CheckArrayOutput(path, array.shape);
  const std::string extension = Extension(path);
  if (extension == ".npy") {
    WriteFile(path, FormatNpy(array));
  } else if (extension == ".png") {
    WriteFile(path, FormatPng(ToGreyLevels(array), 8));
  } else {
    WriteFile(path, FormatText(array, extension == ".csv"   ? ','
                                      : extension == ".tsv" ? '\t'
                                                            : ' '));
  }
}

void WriteFile(const std::string& path, std::string_view bytes) {
  const fs::path destination = Destination(path);
  const fs::path temporary = destination.parent_path() / absl::StrCat(".lacuna-", getpid(), ".tmp");
  const int descriptor = open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor < 0) Fail("cannot write ", path, ": ", std::strerror(errno));
  const bool written = WriteAll(descriptor, bytes);
  if (close(descriptor) != 0 || !written ||
      std::rename(temporary.c_str(), destination.c_str()) != 0) {
    const int cause = errno;
    unlink(temporary.c_str());
    Fail("cannot write ", path, ": ", std::strerror(cause));
  }
}

}  // namespace lacuna::cli
