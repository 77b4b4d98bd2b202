// Turns the engine's vectors into the arrays of an answer.

#ifndef LACUNA_SERVER_TRANSLATE_ARRAY_WRITER_H_
#define LACUNA_SERVER_TRANSLATE_ARRAY_WRITER_H_

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/runtime/space.h"
#include "lacuna/v1/array.pb.h"

namespace lacuna::server {

class ArrayWriter {
 public:
  // Takes the pieces of large arrays, to be sent ahead of the message that names them.
  using ChunkSink = std::function<void(v1::Chunk)>;

  // With no sink, every array goes into its message whole.
  explicit ArrayWriter(ChunkSink sink = {}) : sink_(std::move(sink)) {}

  // Whether to write Array.values in place of Array.data.
  void set_plain(bool plain) { plain_ = plain; }

  // Whether an array that is mostly zeros may leave them out.
  void set_skips_zeros(bool skips) { skips_zeros_ = skips; }

  void Write(std::span<const double> values, Field field, const Shape& shape, v1::Array& array);
  void WriteIndices(std::span<const Index> indices, v1::Array& array);
  void WriteNonZeros(std::span<const double> values, Field field, const Shape& shape,
                     v1::SparseArray& array);

  // Sends the bytes as chunks, which `array` then names. Returns false, having done nothing, if
  // they belong in the message itself.
  bool Attach(std::string_view bytes, v1::Array& array);

 private:
  template <typename T>
  void WriteEntries(std::span<const T> entries, v1::Array& array);

  bool WriteIfSparse(std::span<const double> values, Field field, v1::Array& array) const;

  ChunkSink sink_;
  bool plain_ = false;
  bool skips_zeros_ = false;
  std::uint32_t attachments_ = 0;
};

// A sink that adds each chunk to `replies`, as a serialised `Response` with that event.
template <typename Response>
ArrayWriter::ChunkSink ChunkEvents(std::vector<std::string>& replies) {
  return [&replies](v1::Chunk chunk) {
    Response event;
    *event.mutable_chunk() = std::move(chunk);
    replies.push_back(event.SerializeAsString());
  };
}

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_ARRAY_WRITER_H_
