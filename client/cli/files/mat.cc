// MATLAB files from version 4 to 7.3, through matio.

#include <matio.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>
#include <vector>

#include "client/cli/files/failure.h"
#include "client/cli/files/fault_guard.h"
#include "client/cli/files/formats.h"

namespace lacuna::cli {
namespace {

using File = std::unique_ptr<mat_t, int (*)(mat_t*)>;
using Variable = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

// matio reports some damage only through its log.
std::string& Complaint() {
  static std::string complaint;
  return complaint;
}

void ListenToComplaints() {
  Complaint().clear();
  Mat_LogInitFunc("lacuna",
                  [](int level, char* message) {  // NOLINT(readability-non-const-parameter)
                    if (level <= MATIO_LOG_LEVEL_WARNING && Complaint().empty())
                      Complaint() = message;
                  });
}

bool IsNumeric(const matvar_t& variable) {
  return variable.class_type >= MAT_C_SPARSE && variable.class_type <= MAT_C_UINT64;
}

template <typename Stored>
double At(const void* data, std::size_t i) {
  return static_cast<double>(static_cast<const Stored*>(data)[i]);
}

auto ReaderOf(matio_types type) {
  switch (type) {
    case MAT_T_DOUBLE:
      return At<double>;
    case MAT_T_SINGLE:
      return At<float>;
    case MAT_T_INT8:
      return At<std::int8_t>;
    case MAT_T_UINT8:
      return At<std::uint8_t>;
    case MAT_T_INT16:
      return At<std::int16_t>;
    case MAT_T_UINT16:
      return At<std::uint16_t>;
    case MAT_T_INT32:
      return At<std::int32_t>;
    case MAT_T_UINT32:
      return At<std::uint32_t>;
    case MAT_T_INT64:
      return At<std::int64_t>;
    case MAT_T_UINT64:
      return At<std::uint64_t>;
    default:
      Refuse("the variable is stored in a type that is not a number");
  }
}

std::vector<double> Values(const matvar_t& variable, const void* data, std::size_t count) {
  if (count == 0) return {};
  if (data == nullptr) Refuse("the variable is damaged");
  const auto read = ReaderOf(variable.data_type);
  const auto* split =
      variable.isComplex != 0 ? static_cast<const mat_complex_split_t*>(data) : nullptr;
  std::vector<double> values;
  for (std::size_t i = 0; i < count; ++i) {
    values.push_back(read(split != nullptr ? split->Re : data, i));
    if (split != nullptr) values.push_back(read(split->Im, i));
  }
  return values;
}

NdArray Convert(const matvar_t& variable) {
  NdArray array{.shape = Shape(variable.dims, variable.dims + variable.rank),
                .complex = variable.isComplex != 0,
                .values = {}};
  if (variable.class_type != MAT_C_SPARSE) {
    array.values = Values(variable, variable.data, EntryCount(array.shape));
    return FromColumnMajor(std::move(array));
  }
  const auto* sparse = static_cast<const mat_sparse_t*>(variable.data);
  if (sparse == nullptr || array.shape.size() != 2 || sparse->njc != array.shape[1] + 1)
    Refuse("the sparse matrix is damaged");
  array.positions.emplace();
  for (std::int64_t column = 0; column < array.shape[1]; ++column) {
    for (std::size_t k = sparse->jc[column]; k < sparse->jc[column + 1]; ++k) {
      if (k != array.positions->size() || k >= std::min(sparse->nir, sparse->ndata) ||
          sparse->ir[k] >= array.shape[0])
        Refuse("the sparse matrix is damaged");
      array.positions->push_back(sparse->ir[k] * array.shape[1] + column);
    }
  }
  array.values = Values(variable, sparse->data, array.positions->size());
  return array;
}

constexpr std::uintmax_t kHeaderBytes = 128;

// Where each element of a version 5 file begins, and where the last ends. matio would fill in what
// the file lacks with zeros, so this refuses one that is cut short.
std::vector<std::uintmax_t> ElementBounds(const std::string& path) {
  const std::uintmax_t size = std::filesystem::file_size(path);
  std::ifstream file(path, std::ios::binary);
  const bool big_endian = file.seekg(kHeaderBytes - 2).get() == 'M';
  std::vector<std::uintmax_t> bounds = {kHeaderBytes};
  for (std::array<char, 8> tag{}; file.seekg(bounds.back()).read(tag.data(), tag.size());) {
    std::uintmax_t length = 0;
    for (int i = 0; i < 4; ++i)
      length = 256 * length + static_cast<unsigned char>(tag[big_endian ? 4 + i : 7 - i]);
    const std::uintmax_t end = bounds.emplace_back(bounds.back() + tag.size() + length);
    if (end > size) Refuse("the file is cut short: it needs ", end, " bytes, and holds ", size);
  }
  return bounds;
}

FaultGuard GuardReading(const std::string& path) {
  constexpr std::uintmax_t kBytesPerSecond = 10'000;  // Leaves time for the best compression.
  std::error_code unknown;
  const std::uintmax_t size = std::filesystem::file_size(path, unknown);
  return {path + ": the file is damaged",
          5 + static_cast<std::int64_t>(unknown ? 0 : size / kBytesPerSecond)};
}

// Finds the variable to read, and refuses it if the file could not hold it.
std::string ChooseVariable(mat_t* file, const std::string& path, const std::string& name) {
  constexpr double kBestCompression = 1032;
  std::vector<Variable> variables;
  std::vector<std::string> numeric;
  while (Variable variable{Mat_VarReadNextInfo(file), Mat_VarFree}) {
    if (variable->name == nullptr || variable->name[0] == '\0') continue;
    if (IsNumeric(*variable)) numeric.emplace_back(variable->name);
    variables.push_back(std::move(variable));
  }
  const std::string known = numeric.empty()
                                ? "it holds no numeric array"
                                : "its numeric arrays are " + absl::StrJoin(numeric, ", ");
  if (name.empty() && numeric.empty())
    Refuse(known, Complaint().empty() ? " (cells, structs and text cannot be read)"
                                      : ", or is damaged: " + Complaint());
  if (name.empty() && numeric.size() > 1)
    Refuse(known, "; choose one, as in ", path, ":", numeric[0]);
  std::string chosen = name.empty() ? numeric[0] : name;
  const auto found = std::ranges::find_if(
      variables, [&](const Variable& variable) { return variable->name == chosen; });
  if (found == variables.end()) Refuse("there is no variable ", chosen, "; ", known);
  if (!IsNumeric(**found)) Refuse(chosen, " is a cell, a struct or text; ", known);
  double entries = 1;
  for (int axis = 0; axis < (*found)->rank; ++axis)
    entries *= static_cast<double>((*found)->dims[axis]);
  if ((*found)->class_type != MAT_C_SPARSE &&
      entries > kBestCompression * static_cast<double>(std::filesystem::file_size(path))) {
    Refuse("the file is cut short: it cannot hold the ", entries, " entries of ", chosen);
  }
  return chosen;
}

}  // namespace

NdArray ReadMat(const std::string& path, const std::string& name) {
  const FaultGuard guard = GuardReading(path);
  ListenToComplaints();
  const File file(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  if (!file) Refuse("this is not a MATLAB file, or it is damaged");
  if (Mat_GetVersion(file.get()) == MAT_FT_MAT5) ElementBounds(path);
  const std::string chosen = ChooseVariable(file.get(), path, name);
  Complaint().clear();
  const Variable variable(Mat_VarRead(file.get(), chosen.c_str()), Mat_VarFree);
  if (!variable || !Complaint().empty()) Refuse(chosen, " is damaged or cut short: ", Complaint());
  return Convert(*variable);
}

// They are copied as bytes, so that nothing is lost of the kinds that matio does not know.
std::string OtherMatVariables(const std::string& path, const std::string& name) {
  const FaultGuard guard = GuardReading(path);
  ListenToComplaints();
  const File file(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  std::vector<std::string> names;
  while (const Variable variable{file ? Mat_VarReadNextInfo(file.get()) : nullptr, Mat_VarFree})
    names.emplace_back(variable->name != nullptr ? variable->name : "");
  if (std::ranges::count(names, name) == std::ssize(names)) return "";

  std::ifstream stream(path, std::ios::binary);
  const bool plain = Mat_GetVersion(file.get()) == MAT_FT_MAT5 &&
                     stream.seekg(kHeaderBytes - 2).get() == 'I' &&
                     std::ranges::count(names, "") == 0;  // Objects hold offsets into the file.
  const std::vector<std::uintmax_t> bounds =
      plain ? ElementBounds(path) : std::vector<std::uintmax_t>();
  if (bounds.size() != names.size() + 1) {
    Fail("cannot write ", path,
         ": it holds other variables, which a file of its kind cannot keep. ", "Name a new file");
  }
  std::string kept;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names[i] == name) continue;
    const std::size_t length = bounds[i + 1] - bounds[i];
    kept.resize(kept.size() + length);
    if (!stream.seekg(bounds[i]).read(&kept[kept.size() - length], length))
      Fail("cannot read the other variables of ", path);
  }
  return kept;
}

void WriteMat(const std::string& path, const std::string& name, const NdArray& array,
              std::string_view others) {
  ListenToComplaints();
  const std::vector<double> values = ColumnMajorValues(array);
  std::vector<double> parts(values.size());
  for (std::int64_t i = 0; i < std::ssize(values); ++i)
    parts[i % array.width() * array.size() + i / array.width()] = values[i];
  mat_complex_split_t split{parts.data(), parts.data() + array.size()};
  std::vector<std::size_t> dimensions(array.shape.begin(), array.shape.end());
  if (dimensions.size() == 1) dimensions.push_back(1);
  const Variable variable(
      Mat_VarCreate(name.c_str(), MAT_C_DOUBLE, MAT_T_DOUBLE, std::ssize(dimensions),
                    dimensions.data(), array.complex ? static_cast<void*>(&split) : parts.data(),
                    MAT_F_DONT_COPY_DATA | (array.complex ? MAT_F_COMPLEX : 0)),
      Mat_VarFree);
  const bool large =
      values.size() * sizeof(double) >= (1U << 31) - 1024;  // More than version 5 holds.
  if (large && !others.empty()) Fail("the array is too large to join other MATLAB variables");
  File file(Mat_CreateVer(path.c_str(), nullptr, large ? MAT_FT_MAT73 : MAT_FT_MAT5), Mat_Close);
  const bool written = file && variable &&
                       Mat_VarWrite(file.get(), variable.get(), MAT_COMPRESSION_NONE) == 0 &&
                       Mat_Close(file.release()) == 0;
  if (!written || std::filesystem::file_size(path) < values.size() * sizeof(double))
    Fail("cannot write the MATLAB file: ", Complaint());
  std::ofstream stream(path, std::ios::binary | std::ios::app);
  if (!(stream << others).flush()) Fail("cannot write the MATLAB file");
}

}  // namespace lacuna::cli
