// NumPy's .npy format, versions 1 to 3.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"

namespace lacuna::cli {
namespace {

static_assert(std::endian::native == std::endian::little);

struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const int exponent = bits >> 10 & 31;
    const int fraction = bits & 1023;
    const double finite =
        exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
    const double special = fraction == 0 ? INFINITY : NAN;
    return std::copysign(exponent == 31 ? special : finite, bits >> 15 == 0 ? 1 : -1);
  }
};

template <typename Stored>
void Widen(std::string_view data, bool swap, std::vector<double>& values) {
  std::array<char, sizeof(Stored)> bytes{};
  for (std::size_t i = 0; i < values.size(); ++i) {
    std::memcpy(bytes.data(), &data[i * sizeof(Stored)], sizeof(Stored));
    if (swap) std::ranges::reverse(bytes);
    Stored stored;
    std::memcpy(&stored, bytes.data(), sizeof(Stored));
    values[i] = static_cast<double>(stored);
  }
}

struct Type {
  std::string_view code;
  std::size_t bytes;  // Of a real part.
  void (*widen)(std::string_view, bool, std::vector<double>&);
};

template <typename Stored>
constexpr Type Of(std::string_view code) {
  return {code, sizeof(Stored), Widen<Stored>};
}

constexpr std::array kTypes = {
    Of<std::uint8_t>("b1"),  Of<std::int8_t>("i1"),   Of<std::int16_t>("i2"),
    Of<std::int32_t>("i4"),  Of<std::int64_t>("i8"),  Of<std::uint8_t>("u1"),
    Of<std::uint16_t>("u2"), Of<std::uint32_t>("u4"), Of<std::uint64_t>("u8"),
    Of<Half>("f2"),          Of<float>("f4"),         Of<double>("f8"),
    Of<long double>("f16"),  Of<float>("c8"),         Of<double>("c16"),
    Of<long double>("c32")};

// What follows a key of the header's dictionary.
std::string_view After(std::string_view header, std::string_view key) {
  const std::size_t colon = header.find(':', header.find(key));
  const std::size_t start =
      colon == std::string_view::npos ? colon : header.find_first_not_of(' ', colon + 1);
  if (start == std::string_view::npos) Refuse("the .npy header has no ", std::string(key));
  return header.substr(start);
}

Shape ParseShape(std::string_view text) {
  const std::size_t end = text.find(')');
  if (!text.starts_with('(') || end == std::string_view::npos)
    Refuse("the .npy header has a damaged shape");
  Shape shape;
  for (const absl::string_view word : absl::StrSplit(absl::string_view(text.data() + 1, end - 1),
                                                     absl::ByAnyChar(", L"), absl::SkipEmpty())) {
    std::int64_t extent = 0;
    if (!absl::SimpleAtoi(word, &extent) || extent < 0)
      Refuse("the .npy header has a damaged shape");
    shape.push_back(extent);
  }
  return shape.empty() ? Shape{1} : shape;
}

}  // namespace

NpyLayout ReadNpyLayout(const ByteStream& read, std::size_t file_size) {
  constexpr std::size_t kPrefix = 8;
  constexpr std::size_t kLongestHeader = 1 << 20;
  const std::string prefix(read(std::min(kPrefix, file_size)));
  if (!prefix.starts_with(kNpyMagic) || file_size < kPrefix + 4) Refuse("this is not a .npy file");
  const std::size_t length_bytes = prefix[kNpyMagic.size()] == 1 ? 2 : 4;
  std::uint32_t length = 0;
  std::memcpy(&length, read(length_bytes).data(), length_bytes);
  const std::size_t offset = kPrefix + length_bytes + length;
  if (offset > file_size || length > kLongestHeader) Refuse("the file is cut short in its header");
  const std::string_view header = read(length);

  std::string_view description = After(header, "descr").substr(1);
  description = description.substr(0, description.find_first_of("'\""));
  const auto* type = std::ranges::find(
      kTypes, description.substr(std::min<std::size_t>(1, description.size())), &Type::code);
  if (type == kTypes.end())
    Refuse("it holds objects, text, dates or records, and not an array of numbers");

  const auto decode = [type, swap = description[0] == '>'](std::string_view data) {
    std::vector<double> values(data.size() / type->bytes);
    type->widen(data, swap, values);
    return values;
  };
  NpyLayout layout{.shape = ParseShape(After(header, "shape")),
                   .complex = type->code[0] == 'c',
                   .column_major = After(header, "fortran_order").starts_with("True"),
                   .data_offset = static_cast<std::int64_t>(offset),
                   .real_bytes = static_cast<std::int64_t>(type->bytes),
                   .decode = decode};
  auto claimed = static_cast<double>(type->bytes * (layout.complex ? 2 : 1));
  double reach = 1;
  for (const std::int64_t extent : layout.shape) {
    claimed *= static_cast<double>(extent);
    reach *= static_cast<double>(std::max<std::int64_t>(extent, 1));
  }
  if (reach > 1e18) Refuse("the .npy header has a damaged shape");
  if (claimed > static_cast<double>(file_size - offset)) {
    Refuse("the file is cut short: its shape ", ShapeText(layout.shape), " needs ", claimed,
           " bytes, and it holds ", file_size - offset);
  }
  return layout;
}

NdArray ReadNpyEntries(const ByteStream& read, const NpyLayout& layout) {
  constexpr std::int64_t kBlock = 1 << 16;
  NdArray array{.shape = layout.shape, .complex = layout.complex, .values = {}};
  const std::int64_t reals = EntryCount(array.shape) * array.width();
  array.values.reserve(reals);
  if (layout.column_major) array.values.resize(reals);
  Shape place(array.shape.size(), 0);
  std::int64_t to = 0;
  for (std::int64_t first = 0; first < reals; first += kBlock) {
    const std::vector<double> block =
        layout.decode(read(std::min(kBlock, reals - first) * layout.real_bytes));
    if (!layout.column_major) {
      array.values.insert(array.values.end(), block.begin(), block.end());
      continue;
    }
    for (std::size_t i = 0; i < block.size(); i += array.width()) {
      std::copy_n(&block[i], array.width(), &array.values[to]);
      std::int64_t stride = reals;
      for (std::size_t axis = 0; axis < place.size(); ++axis) {
        to += stride /= array.shape[axis];
        if (++place[axis] < array.shape[axis]) break;
        to -= stride * std::exchange(place[axis], 0);
      }
    }
  }
  return array;
}

NdArray ParseNpy(std::string_view bytes) {
  const std::size_t size = bytes.size();
  const ByteStream read = [&bytes](std::size_t count) {
    return std::exchange(bytes, bytes.substr(count)).substr(0, count);
  };
  return ReadNpyEntries(read, ReadNpyLayout(read, size));
}

std::string NpyHeader(std::string_view type, const Shape& shape) {
  constexpr std::size_t kPrefix = 10;
  constexpr std::size_t kAlignment = 64;
  std::string header =
      absl::StrCat("{'descr': '", std::string(type), "', 'fortran_order': False, 'shape': (",
                   absl::StrJoin(shape, ", "), shape.size() == 1 ? ",), }" : "), }");
  header.append(kAlignment - 1 - (kPrefix + header.size()) % kAlignment, ' ').push_back('\n');
  std::string bytes(kNpyMagic);
  bytes += {1, 0, static_cast<char>(header.size() % 256), static_cast<char>(header.size() / 256)};
  return bytes + header;
}

std::string FormatNpy(const NdArray& array) {
  std::string bytes = NpyHeader(array.complex ? "<c16" : "<f8", array.shape);
  bytes.append(reinterpret_cast<const char*>(array.values.data()),
               array.values.size() * sizeof(double));
  return bytes;
}

}  // namespace lacuna::cli
