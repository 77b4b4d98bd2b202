#include "client/cli/files/array_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <filesystem>
#include <memory>
#include <system_error>
#include <utility>

#include "absl/strings/ascii.h"
#include "client/cli/files/failure.h"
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
  if (!file) Refuse("cannot open ", fs::path(path).filename().string(), ": ", std::strerror(errno));
  std::error_code unknown;
  const std::uintmax_t expected = fs::file_size(path, unknown);
  std::string bytes;
  std::size_t filled = 0;
  for (std::size_t room = unknown ? kBlock : expected + 1; filled == bytes.size(); room = kBlock) {
    bytes.resize(filled + room);
    filled += std::fread(&bytes[filled], 1, room, file.get());
  }
  if (std::ferror(file.get()) != 0) Refuse(std::strerror(errno));
  bytes.resize(filled);
  return bytes;
}

// A file, and the MATLAB variable in it if one is named.
std::pair<std::string, std::string> SplitVariable(const std::string& path) {
  const std::size_t colon = path.rfind(':');
  if (colon == std::string::npos || Extension(path.substr(0, colon)) != ".mat") return {path, ""};
  return {path.substr(0, colon), path.substr(colon + 1)};
}

std::string OutputName(const std::string& variable) { return variable.empty() ? "x" : variable; }

std::string Sibling(const std::string& path, const char* extension) {
  return fs::path(path).replace_extension(extension);
}

NdArray Read(const std::string& path, const std::string& variable) {
  const std::string extension = Extension(path);
  if (extension == ".cfl" || extension == ".hdr")
    return ParseCfl(ReadBytes(Sibling(path, ".hdr")), ReadBytes(Sibling(path, ".cfl")));
  if (extension == ".mat" && access(path.c_str(), R_OK) == 0) return ReadMat(path, variable);
  const std::string bytes = ReadBytes(path);
  if (bytes.empty()) Refuse("the file is empty");
  if (bytes.starts_with(kNpyMagic) || extension == ".npy") return ParseNpy(bytes);
  if (bytes.starts_with(kPngMagic) || extension == ".png") return ParsePng(bytes);
  if (bytes.starts_with("MATLAB ")) return ReadMat(path, variable);
  if (bytes.starts_with("PK\3\4"))
    Refuse("this is a zip archive, such as .npz or .xlsx; save the one array as .npy or .csv");
  if (bytes.starts_with("%%MatrixMarket") || extension == ".mtx") return ParseMatrixMarket(bytes);
  return ParseText(bytes);
}

template <typename Reading>
NdArray Named(const std::string& path, const Reading& reading) {
  try {
    return reading();
  } catch (const Failure& failure) {
    Refuse(path, ": ", failure.what());
  }
}

// A link is written through, so that it stays a link.
fs::path Destination(const std::string& path) {
  std::error_code unresolved;
  fs::path resolved = fs::weakly_canonical(fs::absolute(path), unresolved);
  return unresolved ? fs::absolute(path) : resolved;
}

}  // namespace

NdArray ReadDenseOrSparse(const std::string& path) {
  return Named(path, [&path] {
    const auto [file, variable] = SplitVariable(path);
    NdArray array = Read(file, variable);
    if (array.values.empty() && (!array.positions || EntryCount(array.shape) == 0))
      Refuse("the file holds no numbers");
    return array;
  });
}

NdArray ReadArray(const std::string& path) {
  NdArray array = ReadDenseOrSparse(path);
  return Named(path, [&array] { return Densified(std::move(array)); });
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
  const auto [file, variable] = SplitVariable(path);
  const std::string extension = Extension(file);
  const auto is_one_of = [&](std::initializer_list<std::string_view> known) {
    return std::ranges::count(known, extension) > 0;
  };
  const bool flat = is_one_of({".png", ".txt", ".csv", ".tsv", ".mtx"});
  if (!flat && !is_one_of({".npy", ".mat", ".cfl"})) {
    Refuse("cannot tell the format for ", path,
           ": end its name in .npy, .mat, .mtx, .cfl, .png, .csv, .tsv or .txt");
  }
  if (flat && Squeezed(shape).size() > 2)
    Refuse(path, " can hold at most two axes, but this array has more: write .npy");
  CheckWritable(file);
  if (extension == ".cfl") CheckWritable(Sibling(file, ".hdr"));
  if (extension == ".mat") OtherMatVariables(file, OutputName(variable));
}

void WriteArray(const std::string& path, const NdArray& array) {
  CheckArrayOutput(path, array.shape);
  const auto [file, variable] = SplitVariable(path);
  const std::string extension = Extension(file);
  if (extension == ".npy") {
    WriteFile(file, FormatNpy(array));
  } else if (extension == ".png") {
    WriteFile(file, FormatPng(ToGreyLevels(array), 8));
  } else if (extension == ".mtx") {
    WriteFile(file, FormatMatrixMarket(array));
  } else if (extension == ".mat") {
    const std::string others = OtherMatVariables(file, OutputName(variable));
    PendingFile pending(file);
    WriteMat(pending.temporary_path(), OutputName(variable), array, others);
    pending.Commit();
  } else if (extension == ".cfl") {
    const CflFiles files = FormatCfl(array);
    PendingFile header(Sibling(file, ".hdr"));
    header.Write(0, files.header);
    WriteFile(file, files.data);
    header.Commit();
  } else {
    WriteFile(file, FormatText(array, extension == ".csv"   ? ','
                                      : extension == ".tsv" ? '\t'
                                                            : ' '));
  }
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

void PendingFile::Write(std::int64_t offset, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = pwrite(descriptor_, bytes.data(), bytes.size(), offset);
    if (written < 0) Fail("cannot write ", path_, ": ", std::strerror(errno));
    bytes.remove_prefix(written);
    offset += written;
  }
}

void PendingFile::Commit() {
  if (close(std::exchange(descriptor_, -1)) != 0 ||
      std::rename(temporary_.c_str(), Destination(path_).c_str()) != 0) {
    Fail("cannot write ", path_, ": ", std::strerror(errno));
  }
}

}  // namespace lacuna::cli
