#include "client/cli/files/paths.h"

#include <filesystem>
#include <system_error>

#include "absl/strings/ascii.h"

namespace lacuna::cli {
namespace {

namespace fs = std::filesystem;

bool Exists(const std::string& path) {
  std::error_code unknown;
  return path == kStandardStream || fs::exists(path, unknown);
}

Address SplitAfter(const std::string& path, bool (*is_file)(const std::string&)) {
  for (std::size_t colon = path.find(':'); colon != std::string::npos;
       colon = path.find(':', colon + 1)) {
    if (is_file(path.substr(0, colon))) return {path.substr(0, colon), path.substr(colon + 1)};
  }
  return {path, ""};
}

}  // namespace

Address InputAddress(const std::string& path) {
  if (Exists(path)) return {path, ""};
  if (Exists(path + ".cfl")) return {path + ".cfl", ""};
  Address found = SplitAfter(path, [](const std::string& file) {
    std::error_code unknown;
    return Exists(file) && !fs::is_directory(file, unknown);
  });
  if (found.file != path) return found;
  return SplitAfter(path, [](const std::string& file) { return !Extension(file).empty(); });
}

Address OutputAddress(const std::string& path) {
  return SplitAfter(path, [](const std::string& file) {
    const std::string extension = Extension(file);
    return extension == ".mat" || extension == ".npz" || extension == ".h5" || extension == ".hdf5";
  });
}

std::string Extension(const std::string& path) {
  return absl::AsciiStrToLower(fs::path(path).extension().string());
}

std::string WithExtension(const std::string& path, const char* extension) {
  return fs::path(path).replace_extension(extension);
}

bool IsSameFile(const std::string& first, const std::string& second) {
  std::error_code unknown;
  return first == second || fs::equivalent(first, second, unknown);
}

}  // namespace lacuna::cli
