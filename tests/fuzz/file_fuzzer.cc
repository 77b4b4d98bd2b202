// Feeds the parser of LACUNA_FORMAT with raw bytes, or with edits of a sound file. It must refuse
// them with a Failure, or give a consistent array that survives being written and read again.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/scipy_sparse.h"
#include "client/cli/formats/text_tools.h"
#include "tests/fuzz/choices.h"

namespace lacuna::cli {
namespace {

using std::string_literals::operator""s;

struct Format {
  std::function<NdArray(std::string_view)> parse;
  std::function<std::string(const NdArray&)> write;  // If the format is written.
  std::vector<std::string> samples;
  std::size_t choices = 1;  // See ParseChosen.
};

// The two files of BART's format travel as one, with a zero byte between them.
NdArray ParseJoinedCfl(std::string_view bytes) {
  const std::size_t end = std::min(bytes.find('\0'), bytes.size());
  return ParseCfl(bytes.substr(0, end), bytes.substr(std::min(end + 1, bytes.size())));
}

std::string FormatJoinedCfl(const NdArray& array) {
  const CflFiles files = FormatCfl(array);
  return files.header + '\0' + files.data;
}

constexpr std::array kWanted = {"", "", "a", "-a", "s.a"};

// The length of the file decides which of its arrays or columns is asked for.
template <NdArray (*kParse)(std::string_view, const Choice&)>
NdArray ParseChosen(std::string_view bytes) {
  return kParse(bytes, {.path = "file", .wanted = kWanted[bytes.size() % kWanted.size()]});
}

std::string FormatOctaveText(const NdArray& array) {
  std::string text =
      absl::StrCat("# name: a\n# type: ", array.complex ? "complex " : "",
                   "matrix\n# ndims: ", array.shape.size(), "\n", absl::StrJoin(array.shape, " "));
  for (const double value : ColumnMajorValues(array)) AppendNumber(value, text += '\n');
  return text;
}

// The format, and then a line for each array: its name, its shape, a colon and its values.
NdArray ParseScipyParts(std::string_view bytes) {
  const std::vector<std::string> lines = DecodeLines(bytes);
  return AssembleScipyMatrix(lines[0], [&](const std::string& name) -> std::optional<NdArray> {
    for (const std::string& line : lines) {
      const std::vector<std::string_view> words = Words(line);
      if (words.empty() || words[0] != name) continue;
      NdArray array;
      for (auto word = words.begin() + 1; word != words.end(); ++word) {
        if (*word == ":") {
          for (const double extent : std::exchange(array.values, {}))
            array.shape.push_back(extent >= 0 && extent < 9 ? static_cast<int>(extent) : 1);
          array.shape.resize(std::min<std::size_t>(array.shape.size(), 3));
        } else {
          array.values.push_back(ParseReal(*word).value_or(0));
        }
      }
      if (array.shape.empty()) array.shape = {array.size()};
      array.values.resize(EntryCount(array.shape));
      return array;
    }
    return std::nullopt;
  });
}

std::string Npy(const std::string& header) {
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + std::string(96, '?');
}

constexpr const char* kOctaveStruct =
    "# name: s\n# type: scalar struct\n# length: 2\n"
    "# name: c\n# type: cell\n# rows: 0\n# columns: 1\n"
    "# name: a\n# type: complex matrix\n# rows: 1\n# columns: 2\n (1,2) (3,4)\n";

std::map<std::string, Format> Formats() {
  const NdArray table{.shape = {2, 2}, .complex = true, .values = {1, -2, 3, 0.5, 5, 6, 7e9, 0}};
  const std::string banner = "%%MatrixMarket matrix ";
  return {
      {"npy",
       {ParseNpy,
        FormatNpy,
        {FormatNpy(table), Npy("{'descr': '>i2', 'fortran_order': True, 'shape': (2, 3, 4)}"),
         Npy("{'descr': '<f2', 'fortran_order': False, 'shape': ()}")}}},
      {"text",
       {ParseChosen<ParseText>,
        [](const NdArray& array) { return FormatText(array, '\t'); },
        {FormatText(table, ','),
         "\xEF\xBB\xBFTitle\r\na;b\r\n\"1,5\";2e3 # note\r\n\r\n-3;0,04\r\n", "1 2\n3 4D-1\n",
         "\xFF\xFE\x31\0,\0\x32\0\n\0"s, "(1+2j)|3i\n", ",a,\"b\n\xE9\"\n0,1.5,2\n1,3,4\n2,5,6\n",
         "\"a\" \"b\"\n\"S1\" 1 + 2im 3\n\"S2\" 4 5\n", "# id,a\n1,0.5\n2,7\n",
         "0\t1\t2\n0.5\t1\t7\n", "re,im\n1,2\n\"\"\n"},
        kWanted.size()}},
      {"octave",
       {ParseChosen<ParseOctaveText>,
        FormatOctaveText,
        {FormatOctaveText(table),
         "# name: a\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 3\n2 1 5\n",
         kOctaveStruct, "# name: a\n# type: double_range\n# base, limit, increment\n0 1 0.25\n",
         "# name: a\n# type: diagonal matrix\n# rows: 2\n# columns: 3\n1\n2\n"},
        kWanted.size()}},
      {"scipy_sparse",
       {ParseScipyParts,
        nullptr,
        {"csr\nshape 2 3\ndata 1 2\nindices 2 0\nindptr 0 1 2",
         "csc\nshape 3 1\ndata 1\nindices 2\nindptr 0 1",
         "coo\nshape 2 3\ndata 1 2\nrow 0 1\ncol 2 2", "coo\nshape 3\ndata 1\ncoords 2",
         "bsr\nshape 2 4\ndata 1 2 2 : 1 2 3 4\nindices 1\nindptr 0 1",
         "dia\nshape 2 2\ndata 1 2 : 1 2\noffsets -1"}}},
      {"matrix_market",
       {ParseMatrixMarket,
        FormatMatrixMarket,
        {FormatMatrixMarket(table), banner + "array real skew-symmetric\n3 3\n1\n2\n3\n",
         banner + "coordinate complex hermitian\n% note\n3 3 2\n2 1 1 2\n3 3 4 0\n",
         "%%MatrixMarket vector coordinate pattern general\n5 1\n4\n"}}},
      {"cfl",
       {ParseJoinedCfl,
        FormatJoinedCfl,
        {FormatJoinedCfl(table),
         "# Dimensions\n1 3 1 1\n# Command\nones\n\0"s + std::string(24, '?')}}}};
}

std::string Edited(std::string bytes, Choices& choices) {
  constexpr std::array kTokens = {"0", "1",  "-1", "4294967296", "1e308", "nan", "inf", ",",
                                  ";", "\n", " ",  "\"",         "\t",    "j",   "#",   "."};
  while (!choices.spent()) {
    const std::size_t place = choices.Below(bytes.size() + 1);
    const int edit = choices.Byte();
    bytes.replace(place, edit % 4, edit / 4 % 2 == 0 ? choices.From(kTokens) : choices.Bytes(1));
  }
  return bytes;
}

void Require(bool condition) {
  if (!condition) std::abort();
}

void Fuzz(Choices choices, std::size_t size) {
  static const Format format = Formats().at(LACUNA_FORMAT);
  const std::size_t sample = choices.Below(format.samples.size() + 1);
  const std::string bytes = sample < format.samples.size() ? Edited(format.samples[sample], choices)
                                                           : choices.Bytes(size - 1);
  NdArray array;
  try {
    array = format.parse(bytes);
  } catch (const Failure& failure) {
    Require(failure.status() == kBadInput && *failure.what() != '\0');
    return;
  }
  const std::int64_t places = EntryCount(array.shape);
  Require(array.size() == (array.positions ? std::ssize(*array.positions) : places));
  if (array.positions) {
    for (const std::int64_t place : *array.positions) Require(0 <= place && place < places);
    if (places > 10000) return;
    array = Densified(array);
  }
  const auto finite = [](double value) { return std::isfinite(value); };
  if (!format.write || array.values.empty() || places > 10000 ||
      !std::ranges::all_of(array.values, finite))
    return;
  std::string written = format.write(array);
  while (written.size() % format.choices != 0) written += ' ';
  const NdArray again = format.parse(written);
  Require(again.details.heading != Doubt::kLikely && again.details.notes.empty());
  Require(again.values == array.values && Squeezed(again.shape) == Squeezed(array.shape));
}

}  // namespace
}  // namespace lacuna::cli

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  setenv("LACUNA_MAX_EXPANDED_MIB", "1", 0);
  if (size > 0) lacuna::cli::Fuzz(lacuna::Choices({data, size}), size);
  return 0;
}
