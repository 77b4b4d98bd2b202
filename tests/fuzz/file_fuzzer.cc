// Feeds the parser of LACUNA_FORMAT with raw bytes, or with edits of a sound file. It must refuse
// them with a Failure, or give a consistent array that survives being written and read again.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/failure.h"
#include "client/cli/files/formats.h"
#include "tests/fuzz/choices.h"

namespace lacuna::cli {
namespace {

using std::string_literals::operator""s;

struct Format {
  std::function<NdArray(std::string_view)> parse;
  std::function<std::string(const NdArray&)> write;
  std::vector<std::string> samples;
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

std::string Npy(const std::string& header) {
  return "\x93NUMPY\1\0"s + static_cast<char>(header.size()) + '\0' + header + std::string(96, '?');
}

std::map<std::string, Format> Formats() {
  const NdArray table{.shape = {2, 2}, .complex = true, .values = {1, -2, 3, 0.5, 5, 6, 7e9, 0}};
  const std::string banner = "%%MatrixMarket matrix ";
  return {{"npy",
           {ParseNpy,
            FormatNpy,
            {FormatNpy(table), Npy("{'descr': '>i2', 'fortran_order': True, 'shape': (2, 3, 4)}"),
             Npy("{'descr': '<f2', 'fortran_order': False, 'shape': ()}")}}},
          {"text",
           {ParseText,
            [](const NdArray& array) { return FormatText(array, '\t'); },
            {FormatText(table, ','),
             "\xEF\xBB\xBFTitle\r\na;b\r\n\"1,5\";2e3 # note\r\n\r\n-3;0,04\r\n", "1 2\n3 4D-1\n",
             "\xFF\xFE\x31\0,\0\x32\0\n\0"s, "(1+2j)|3i\n"}}},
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
  if (array.values.empty() || !std::ranges::all_of(array.values, finite)) return;
  const NdArray again = format.parse(format.write(array));
  Require(again.values == array.values && Squeezed(again.shape) == Squeezed(array.shape));
}

}  // namespace
}  // namespace lacuna::cli

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size > 0) lacuna::cli::Fuzz(lacuna::Choices({data, size}), size);
  return 0;
}
