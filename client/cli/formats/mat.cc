// MATLAB files from version 4 to 7.3, through matio.

#include <matio.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/cli/formats/expansion.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/fault_guard.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/members.h"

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

// A numeric array, which may lie within structs.
struct Found {
  std::string name;  // Such as data.A.
  const matvar_t* array;
};

// Also adds up the bytes that reading the whole variable takes.
void FindArrays(const matvar_t& variable, const std::string& name, int depth,
                std::vector<Found>& found, double& bytes) {
  constexpr int kDeepest = 16;
  double entries = 1;
  for (int axis = 0; axis < variable.rank; ++axis)
    entries *= static_cast<double>(variable.dims[axis]);
  if (IsNumeric(variable)) {
    found.push_back({name, &variable});
    if (variable.class_type != MAT_C_SPARSE) bytes += (variable.isComplex != 0 ? 16 : 8) * entries;
  }
  if (variable.class_type != MAT_C_STRUCT || entries != 1 || depth == kDeepest) return;
  auto* whole = const_cast<matvar_t*>(&variable);
  char* const* fields = Mat_VarGetStructFieldnames(whole);
  for (unsigned i = 0; fields != nullptr && i < Mat_VarGetNumberOfFields(whole); ++i) {
    if (const matvar_t* field = Mat_VarGetStructFieldByIndex(whole, i, 0))
      FindArrays(*field, absl::StrCat(name, ".", fields[i]), depth + 1, found, bytes);
  }
}

// Returns the names of the variable to read and of the array within it.
std::pair<std::string, std::string> ChooseVariable(mat_t* file, double file_bytes,
                                                   const Choice& choice) {
  std::map<std::string, std::pair<std::string, double>> holders;  // With their bytes.
  std::vector<std::string> names;
  std::vector<std::string> outermost;
  while (const Variable variable{Mat_VarReadNextInfo(file), Mat_VarFree}) {
    if (variable->name == nullptr || variable->name[0] == '\0') continue;
    if (IsNumeric(*variable)) outermost.emplace_back(variable->name);
    std::vector<Found> found;
    double bytes = 0;
    FindArrays(*variable, variable->name, 0, found, bytes);
    for (const Found& each : found)
      holders[names.emplace_back(each.name)] = {variable->name, bytes};
  }
  if (names.empty() && !Complaint().empty()) Refuse("the file is damaged: ", Complaint());
  const bool is_alone = choice.wanted.empty() && outermost.size() == 1;
  const std::string chosen =
      is_alone ? outermost[0] : ChooseMember(names, choice.wanted, choice.path);
  CheckExpansion(holders[chosen].second, file_bytes);
  return {holders[chosen].first, chosen};
}

}  // namespace

NdArray ReadMat(const std::string& path, const Choice& choice) {
  const FaultGuard guard(choice.path + ": the file is damaged", path);
  ListenToComplaints();
  const File file(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  if (!file) Refuse("this is not a MATLAB file, or it is damaged");
  if (Mat_GetVersion(file.get()) == MAT_FT_MAT5) ElementBounds(path);
  const auto [holder, chosen] =
      ChooseVariable(file.get(), static_cast<double>(std::filesystem::file_size(path)), choice);
  Complaint().clear();
  const Variable variable(Mat_VarRead(file.get(), holder.c_str()), Mat_VarFree);
  std::vector<Found> found;
  double bytes = 0;
  if (variable) FindArrays(*variable, holder, 0, found, bytes);
  const auto wanted = std::ranges::find(found, chosen, &Found::name);
  if (wanted == found.end() || !Complaint().empty())
    Refuse(chosen, " is damaged or cut short: ", Complaint());
  NdArray array = Convert(*wanted->array);
  array.details.member = chosen;
  return array;
}

// They are copied as bytes, so that nothing is lost of the kinds that matio does not know.
std::string OtherMatVariables(const std::string& path, const std::string& name) {
  std::ifstream stream(path, std::ios::binary);
  std::string start(kHeaderBytes, '\0');
  stream.read(start.data(), kHeaderBytes);
  if (IsOctaveText(start) || start.starts_with(kGzipMagic))
    Fail("cannot write ", path,
         ": it is in a format of Octave's, which cannot keep its other variables. Name a new file");
  const FaultGuard guard(path + ": the file is damaged", path);
  ListenToComplaints();
  const File file(Mat_Open(path.c_str(), MAT_ACC_RDONLY), Mat_Close);
  std::vector<std::string> names;
  while (const Variable variable{file ? Mat_VarReadNextInfo(file.get()) : nullptr, Mat_VarFree})
    names.emplace_back(variable->name != nullptr ? variable->name : "");
  if (std::ranges::count(names, name) == std::ssize(names)) return "";

  const bool plain = Mat_GetVersion(file.get()) == MAT_FT_MAT5 && start[kHeaderBytes - 2] == 'I' &&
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
