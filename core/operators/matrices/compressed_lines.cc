#include "core/operators/matrices/compressed_lines.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "core/runtime/cancellation.h"
#include "core/runtime/reduce.h"

namespace lacuna {
namespace {

// A counting sort. `for_each(visit)` calls visit(line, place, k) for each entry k in turn.
template <typename ForEach>
CompressedLines Sorted(Index count, Index length, Field field, std::span<const double> entries,
                       const ForEach& for_each) {
  CompressedLines lines{length,
                        field,
                        Buffer<Index>(count + 2, 0),
                        Buffer<std::int32_t>(entries.size() / Width(field)),
                        {}};
  Buffer<double> values(entries.size());
  // The sort scatters its writes over all the pages at once.
  TouchPages(lines.places.data(), std::span(lines.places).size_bytes());
  TouchPages(values.data(), entries.size_bytes());
  Index* const next = &lines.starts[1];
  for_each([&](Index line, Index /*place*/, Index /*k*/) { ++next[line + 1]; });
  std::partial_sum(lines.starts.begin(), lines.starts.end(), lines.starts.begin());
  WithWidth(field, [&](auto width) {
    for_each([&](Index line, Index place, Index k) {
      const Index to = next[line]++;
      lines.places[to] = static_cast<std::int32_t>(place);
      for (Index part = 0; part < width; ++part)
        values[to * width + part] = entries[k * width + part];
    });
  });
  lines.starts.pop_back();
  lines.entries = SharedValues::Adopt(std::move(values));
  return lines;
}

// Every place that fails to ascend must be the first of its line.
bool AscendsStrictly(const CompressedLines& lines) {
  const Buffer<std::int32_t>& places = lines.places;
  Index falls = 0;
  for (Index k = 1; k < std::ssize(places); ++k) falls += places[k] <= places[k - 1] ? 1 : 0;
  for (Index line = 0; line < lines.count(); ++line) {
    const Index k = lines.starts[line];
    if (k > 0 && k < lines.starts[line + 1]) falls -= places[k] <= places[k - 1] ? 1 : 0;
  }
  return falls == 0;
}

}  // namespace

CompressedLines RowsAt(std::span<const Index> positions, std::span<const double> entries,
                       Index rows, Index columns, Field field) {
  return Sorted(rows, columns, field, entries, [&](const auto& visit) {
    for (Index k = 0; k < std::ssize(positions); ++k) {
      Cancellation::CheckAt(k);
      visit(positions[k] / columns, positions[k] % columns, k);
    }
  });
}

CompressedLines Crossed(const CompressedLines& lines) {
  return Sorted(lines.length, lines.count(), lines.field, lines.entries.values,
                [&](const auto& visit) {
                  for (Index line = 0; line < lines.count(); ++line) {
                    for (Index k = lines.starts[line], end = lines.starts[line + 1]; k < end; ++k) {
                      Cancellation::CheckAt(k);
                      visit(lines.places[k], line, k);
                    }
                  }
                });
}

CompressedLines Canonical(CompressedLines lines) {
  if (AscendsStrictly(lines)) return lines;
  lines = Crossed(Crossed(lines));
  const Index width = Width(lines.field);
  Buffer<double> sums(lines.entries.values.size(), 0.0);
  Index kept = 0;
  for (Index line = 0; line < lines.count(); ++line) {
    for (Index k = std::exchange(lines.starts[line], kept); k < lines.starts[line + 1]; ++k) {
      Cancellation::CheckAt(k);
      if (kept == lines.starts[line] || lines.places[kept - 1] != lines.places[k])
        lines.places[kept++] = lines.places[k];
      for (Index part = 0; part < width; ++part)
        sums[(kept - 1) * width + part] += lines.entries.values[k * width + part];
    }
  }
  lines.starts.back() = kept;
  lines.places.resize(kept);
  sums.resize(kept * width);
  lines.entries = SharedValues::Adopt(std::move(sums));
  return lines;
}

}  // namespace lacuna
