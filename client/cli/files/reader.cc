#include "client/cli/files/reader.h"

#include <algorithm>
#include <initializer_list>
#include <string_view>
#include <utility>

#include "client/cli/files/input_file.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/pixels.h"

namespace lacuna::cli {
namespace {

using std::string_view_literals::operator""sv;

NdArray ReadWhole(NdArray array, const Choice& choice) {
  if (!choice.wanted.empty())
    Refuse("this kind of file holds one array, so leave out :", choice.wanted);
  return array;
}

NdArray ReadFormat(InputFile file, const Choice& choice) {
  if (file.size() == 0) Refuse("the file is empty");
  const std::string start = file.Read(0, 1024);
  const auto begins = [&](std::initializer_list<std::string_view> marks) {
    return std::ranges::any_of(marks,
                               [&](std::string_view mark) { return start.starts_with(mark); });
  };
  const auto is_named = [&](std::initializer_list<std::string_view> extensions) {
    return std::ranges::count(extensions, file.extension()) > 0;
  };
  if (begins({"PK\3\4", "PK\5\6"})) return ParseNpz(file.ReadAll(), choice);
  if (begins({"\xFF\xD8\xFF"})) return ChooseChannel(ParseJpeg(file.ReadAll()), choice.wanted);
  if (begins({"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}))
    return ChooseChannel(ReadTiff(file.path()), choice.wanted);
  if (begins({"RIFF", "RIFX", "RF64"})) return ReadWhole(ReadWav(file.path()), choice);
  if (begins({"\x89PNG"})) return ChooseChannel(ParsePng(file.ReadAll()), choice.wanted);
  if (begins({"\x89HDF"})) return ReadHdf5(file.path(), choice);
  if (begins({"Octave-1-"}))
    Refuse("this is Octave's own binary format; save it with -v7 or -text");
  if (begins({kNpyMagic}) || is_named({".npy"})) {
    const ByteStream stream = file.Stream();
    return ReadWhole(ReadNpyEntries(stream, ReadNpyLayout(stream, file.size())), choice);
  }
  if (begins({"MATLAB "})) return ReadMat(file.path(), choice);
  if (IsOctaveText(start)) return ParseOctaveText(file.ReadAll(), choice);
  // These two have no mark at their start, or need not. MATLAB's `save -ascii` writes text.
  const bool is_binary = start.find('\0') != std::string::npos;
  if (is_binary && is_named({".mat"})) return ReadMat(file.path(), choice);
  if (is_binary && is_named({".h5", ".hdf5"})) return ReadHdf5(file.path(), choice);
  if (is_named({".png", ".jpg", ".jpeg", ".tif", ".tiff", ".wav", ".npz"}))
    Refuse("it does not begin as a ", file.extension(),
           " file does, so it is damaged or something else");
  if (begins({"%%MatrixMarket"}) || is_named({".mtx"}))
    return ReadWhole(ParseMatrixMarket(file.ReadAll()), choice);
  return ParseText(file.ReadAll(), choice);
}

NdArray ReadFile(const std::string& file, const Choice& choice) {
  if (Extension(file) != ".cfl" && Extension(file) != ".hdr")
    return ReadFormat(InputFile(file), choice);
  const std::string header = InputFile(WithExtension(file, ".hdr")).ReadAll();
  return ReadWhole(ParseCfl(header, InputFile(WithExtension(file, ".cfl")).ReadAll()), choice);
}

}  // namespace

NdArray Reader::Open(const std::string& path, const std::vector<std::string>& others) {
  const Address address = InputAddress(path);
  Choice choice{.path = address.file, .wanted = address.member};
  for (const std::string& each : others) {
    const Address other = InputAddress(each);
    if (!other.member.empty() && IsSameFile(other.file, address.file))
      choice.taken.push_back(other.member);
  }
  NdArray array = Naming(path, [&] {
    NdArray read = ReadFile(address.file, choice);
    if (EntryCount(read.shape) == 0) Refuse("the file holds no numbers");
    return read;
  });
  array.details.path = path == kStandardStream ? "standard input" : path;
  Record(path, array.details);
  return array;
}

void Reader::Record(const std::string& path, Details details) {
  sources_.push_back({InputAddress(path).file, std::move(details)});
}

NdArray Reader::Settle(NdArray array, const Fits& fits) {
  array = Settled(std::move(array), fits);
  Details& details = array.details;
  if (!details.notes.empty())
    remarks_.Note(details.path + ": " + absl::StrJoin(std::exchange(details.notes, {}), "; "));
  for (const std::string& warning : std::exchange(details.warnings, {}))
    remarks_.Warn(details.path + ": " + warning);
  return array;
}

NdArray Reader::Read(const std::string& path, const Fits& fits) {
  NdArray array = Settle(Open(path), fits);
  return Naming(path, [&array] { return Densified(std::move(array)); });
}

NdArray Reader::ReadReal(const std::string& path, const Fits& fits) {
  NdArray array = Read(path, fits);
  if (array.details.bart_shape.empty()) return array;
  std::vector<double> reals;
  for (std::int64_t i = 0; i < array.size(); ++i) {
    if (array.values[2 * i + 1] != 0) return array;  // Its user says what is wrong with that.
    reals.push_back(array.values[2 * i]);
  }
  array.values = std::move(reals);
  array.complex = false;
  return array;
}

bool IsList(const Shape& shape) { return Squeezed(shape).size() < 2; }

}  // namespace lacuna::cli
