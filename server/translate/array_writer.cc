#include "server/translate/array_writer.h"

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <limits>
#include <vector>

#include "core/linalg/vectors.h"
#include "core/runtime/buffer.h"

namespace lacuna::server {
namespace {

constexpr std::size_t kChunkBytes = 1 << 20;
constexpr std::size_t kMaxInlineBytes = kChunkBytes / 4;  // An answer holds several arrays.

}  // namespace

void ArrayWriter::Write(std::span<const double> values, Field field, const Shape& shape,
                        v1::Array& array) {
  array.mutable_shape()->Add(shape.begin(), shape.end());
  array.set_type(field == Field::kComplex ? v1::DATA_TYPE_COMPLEX128 : v1::DATA_TYPE_FLOAT64);
  if (!WriteIfSparse(values, field, array)) WriteEntries(values, array);
}

bool ArrayWriter::WriteIfSparse(std::span<const double> values, Field field,
                                v1::Array& array) const {
  constexpr Index kLeastSize =
      1 << 11;  // A reader spreads out fewer more slowly than it copies them.
  constexpr Index kSparseShare = 8;
  const Index size = std::ssize(values) / Width(field);
  if (!skips_zeros_ || plain_ || size < kLeastSize ||
      size > std::numeric_limits<std::uint32_t>::max())
    return false;
  const std::size_t entry_bytes = Width(field) * sizeof(double);
  Buffer<Index> places(size);
  const Index count = FindSupport(values, field, places);
  if (count * kSparseShare > size || count * entry_bytes > kMaxInlineBytes) return false;
  std::string& positions = *array.mutable_positions();
  std::string& data = *array.mutable_data();
  positions.resize(count * sizeof(std::uint32_t));
  data.resize(count * entry_bytes);
  for (Index i = 0; i < count; ++i) {
    const auto place = static_cast<std::uint32_t>(places[i]);
    std::memcpy(&positions[i * sizeof(place)], &place, sizeof(place));
    std::memcpy(&data[i * entry_bytes], &values[places[i] * Width(field)], entry_bytes);
  }
  return true;
}

void ArrayWriter::WriteIndices(std::span<const Index> indices, v1::Array& array) {
  static_assert(sizeof(Index) == sizeof(std::int64_t));
  array.add_shape(std::ssize(indices));
  array.set_type(v1::DATA_TYPE_INT64);
  WriteEntries(indices, array);
}

void ArrayWriter::WriteNonZeros(std::span<const double> values, Field field, const Shape& shape,
                                v1::SparseArray& array) {
  const Index width = Width(field);
  Buffer<Index> places(std::ssize(values) / width);
  const std::span<const Index> indices =
      std::span(places).first(FindSupport(values, field, places));
  Buffer<double> entries(std::ssize(indices) * width);
  for (Index i = 0; i < std::ssize(indices); ++i)
    std::copy_n(&values[indices[i] * width], width, &entries[i * width]);
  array.mutable_shape()->Add(shape.begin(), shape.end());
  WriteIndices(indices, *array.mutable_indices());
  Write(entries, field, {std::ssize(indices)}, *array.mutable_entries());
}

template <typename T>
void ArrayWriter::WriteEntries(std::span<const T> entries, v1::Array& array) {
  const std::string_view bytes(reinterpret_cast<const char*>(entries.data()), entries.size_bytes());
  if (bytes.empty() || Attach(bytes, array)) return;
  if (plain_) {
    array.mutable_values()->Add(entries.begin(), entries.end());
  } else {
    array.mutable_data()->assign(bytes);
  }
}

bool ArrayWriter::Attach(std::string_view bytes, v1::Array& array) {
  if (!sink_ || bytes.size() <= kMaxInlineBytes) return false;
  array.set_attachment(++attachments_);
  for (std::size_t offset = 0; offset < bytes.size(); offset += kChunkBytes) {
    v1::Chunk chunk;
    chunk.set_attachment(attachments_);
    chunk.set_total_bytes(std::ssize(bytes));
    chunk.mutable_data()->assign(bytes.substr(offset, kChunkBytes));
    sink_(std::move(chunk));
  }
  return true;
}

}  // namespace lacuna::server
