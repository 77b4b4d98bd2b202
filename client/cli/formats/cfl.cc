// BART's format: dimensions in a .hdr file, and column-major complex floats in a .cfl file.

#include <algorithm>
#include <cmath>
#include <cstring>
#include <string>
#include <vector>

#include "client/cli/formats/failure.h"
#include "client/cli/formats/formats.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {

NdArray ParseCfl(std::string_view header, std::string_view data) {
  const std::vector<std::string> lines = DecodeLines(header);
  const auto title = std::ranges::find(lines, "# Dimensions", Trimmed);
  if (title == lines.end() || title + 1 == lines.end())
    Refuse("its .hdr file has no \"# Dimensions\"");
  NdArray array{.shape = {}, .complex = true, .values = {}};
  double bytes = 2 * sizeof(float);
  for (const std::string_view word : Words(title[1])) {
    const double extent = ParseReal(word).value_or(0);
    if (extent < 1 || extent > 1e15 || extent != std::floor(extent))
      Refuse("its .hdr file has the dimension ", Quoted(word));
    bytes *= extent;
    array.details.bart_shape.push_back(static_cast<std::int64_t>(extent));
    if (extent > 1) array.shape.push_back(static_cast<std::int64_t>(extent));
  }
  if (bytes != static_cast<double>(data.size()))
    Refuse("its .hdr file announces ", bytes, " bytes, but it holds ", data.size());
  if (array.shape.empty()) array.shape = {1};
  std::vector<float> floats(data.size() / sizeof(float));
  std::memcpy(floats.data(), data.data(), data.size());
  array.values.assign(floats.begin(), floats.end());
  return FromColumnMajor(std::move(array));
}

CflFiles FormatCfl(const NdArray& array) {
  const std::vector<double> values = ColumnMajorValues(array);
  std::vector<float> floats(2 * array.size(), 0.0F);
  for (std::size_t i = 0; i < values.size(); ++i)
    floats[array.complex ? i : 2 * i] = static_cast<float>(values[i]);
  return {.header = absl::StrCat("# Dimensions\n", absl::StrJoin(array.shape, " "), "\n"),
          .data = std::string(reinterpret_cast<const char*>(floats.data()),
                              floats.size() * sizeof(float))};
}

}  // namespace lacuna::cli
