#include "client/cli/files/readings.h"

#include <algorithm>
#include <string>
#include <utility>

#include "client/cli/formats/text_layout.h"
#include "client/cli/formats/text_tools.h"

namespace lacuna::cli {
namespace {

struct Reading {
  bool has_heading;
  bool has_index;

  Shape Of(const Shape& shape) const {
    return has_heading || has_index
               ? Shape{shape[0] - (has_heading ? 1 : 0), shape[1] - (has_index ? 1 : 0)}
               : shape;
  }
};

std::vector<bool> Options(Doubt doubt) {
  if (doubt == Doubt::kNone) return {false};
  return {doubt == Doubt::kLikely, doubt != Doubt::kLikely};
}

std::vector<Reading> Readings(const Details& details) {
  std::vector<Reading> readings;
  for (const bool has_heading : Options(details.heading)) {
    for (const bool has_index : Options(details.index))
      readings.push_back({has_heading, has_index});
  }
  return readings;
}

void DropHeading(NdArray& table) {
  const std::vector<double> first = Slice(table, 0).values;
  table.values.erase(table.values.begin(), table.values.begin() + std::ssize(first));
  --table.shape[0];
  table.details.columns.clear();
  if (table.complex || CountsFrom(0, first)) return;
  for (const double number : first) AppendNumber(number, table.details.columns.emplace_back());
}

void DropIndex(NdArray& table) {
  const std::int64_t stride = table.shape[1]-- * table.width();
  std::int64_t kept = 0;
  for (std::int64_t i = 0; i < std::ssize(table.values); ++i) {
    if (i % stride >= table.width()) table.values[kept++] = table.values[i];
  }
  table.values.resize(kept);
  table.details.may_be_one_column = false;
  if (!table.details.columns.empty()) table.details.columns.erase(table.details.columns.begin());
}

}  // namespace

std::vector<Shape> PossibleShapes(const NdArray& array) {
  std::vector<Shape> shapes;
  for (const Reading& reading : Readings(array.details)) shapes.push_back(reading.Of(array.shape));
  return shapes;
}

NdArray Settled(NdArray array, const Fits& fits) {
  const auto suits = [&fits, whole = array.shape](const Reading& reading) {
    return !fits || fits(reading.Of(whole));
  };
  Details& details = array.details;
  const std::vector<Reading> readings = Readings(details);
  if (readings.size() == 1) return array;
  const auto found = std::ranges::find_if(readings, suits);
  const Reading chosen = found != readings.end() ? *found : readings[0];
  if (chosen.has_heading) {
    DropHeading(array);
    details.notes.emplace_back("left out the first row, which is a heading of numbers");
  } else if (details.heading >= Doubt::kPossible && suits({true, chosen.has_index})) {
    details.warnings.emplace_back(
        "its first row was kept as data, but could be a heading. If it is one, remove it or give "
        "it names");
  }
  if (chosen.has_index) {
    DropIndex(array);
    details.notes.emplace_back("left out column 1, which holds row numbers");
  } else if (details.index >= Doubt::kPossible && suits({chosen.has_heading, true})) {
    details.warnings.emplace_back(
        "column 1 counts the rows, and was kept, as it may be a trend. If it is an index, remove "
        "it or head it \"id\"");
  }
  details.heading = details.index = Doubt::kNone;
  return array;
}

}  // namespace lacuna::cli
