// Turns the arrays of a request into what the engine takes.

#ifndef LACUNA_SERVER_TRANSLATE_ARRAY_READER_H_
#define LACUNA_SERVER_TRANSLATE_ARRAY_READER_H_

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "absl/status/statusor.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "lacuna/v1/array.pb.h"
#include "server/resources/resources.h"

namespace lacuna::server {

// An array whose bytes have been found, and fit its shape and type.
struct InputArray {
  std::string name;  // For error messages.
  Shape shape;
  v1::DataType type = v1::DATA_TYPE_FLOAT64;  // Never unspecified.
  std::string_view bytes;
  std::shared_ptr<const Blob> blob;  // Owns `bytes`, or is null if they lie in the request.
  Reservation reservation;           // For an attachment.
  bool is_attachment = false;
  bool is_plain = false;  // Whether it came as Array.values.

  Index size() const { return EntryCount(shape); }
  Field field() const;

  // The memory that Values allocates: none for uploaded or attached doubles.
  double CopyBytes() const;

  // The entries as doubles. The result does not depend on the request.
  SharedValues Values() const;

  // The entries, which must be whole numbers.
  absl::StatusOr<std::vector<Index>> Indices() const;

  // The flat positions of the entries that are not zero.
  absl::StatusOr<std::vector<Index>> NonZeroPositions() const;

  // Passes if it is laid out as a signal of this shape, or as a vector of as many entries.
  absl::Status CheckSignalShape(const Shape& signal) const;
};

// For an enum field whose value names nothing.
absl::Status UnknownKind(absl::string_view field, int value);

// Finds the arrays of one call. Use it from one thread at a time.
class ArrayReader {
 public:
  explicit ArrayReader(Resources& resources) : resources_(resources) {}

  absl::Status AddChunk(const v1::Chunk& chunk);

  // The result may point into `array`.
  absl::StatusOr<InputArray> Read(std::string name, const v1::Array& array);

  // Once every array is read: refuses an attachment that none of them named.
  absl::Status CheckAllUsed() const;

 private:
  struct Attachment {
    Reservation reservation;
    std::shared_ptr<Blob> blob;
  };

  absl::Status FindBytes(const v1::Array& array, InputArray& input);

  Resources& resources_;
  std::unordered_map<std::uint32_t, Attachment> attachments_;
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_ARRAY_READER_H_
