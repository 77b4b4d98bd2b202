// Turns the arrays of a request into what the engine takes.

#ifndef LACUNA_SERVER_TRANSLATE_ARRAY_READER_H_
#define LACUNA_SERVER_TRANSLATE_ARRAY_READER_H_

#include <cstdint>
#include <cstring>
#include <memory>
#include <string>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/runtime/buffer.h"
#include "core/runtime/space.h"
#include "lacuna/v1/array.pb.h"
#include "server/transport/call.h"

namespace lacuna::server {

// An array whose bytes have been found, and fit its shape and type.
struct InputArray {
  std::string name;  // For error messages.
  Shape shape;
  v1::DataType type = v1::DATA_TYPE_FLOAT64;  // Never unspecified.
  std::string_view bytes;
  std::shared_ptr<const void> owner;  // Of `bytes`, or null if they lie in the request.
  Reservation reservation;            // For an attachment.
  std::string ticket_key;             // For an upload that has a ticket.
  bool is_passing = false;  // Whether it is for this call only, so that no cache may keep it.
  bool is_attachment = false;
  bool is_plain = false;  // Whether it came as Array.values.

  Index size() const { return EntryCount(shape); }
  Field field() const;

  // The memory that Values allocates: none for uploaded or attached doubles.
  double CopyBytes() const;

  // The entries as doubles. The result does not depend on the request.
  SharedValues Values() const;

  // The same in the type in which they came, which must be T or pairs of T.
  template <typename T>
  Shared<T> As() const {
    const std::size_t count = bytes.size() / sizeof(T);
    if (owner) return {{reinterpret_cast<const T*>(bytes.data()), count}, owner};
    Buffer<T> copy(count);
    std::memcpy(copy.data(), bytes.data(), bytes.size());
    return Shared<T>::Adopt(std::move(copy));
  }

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
  explicit ArrayReader(Call& call) : call_(call) {}

  absl::Status AddChunk(const v1::Chunk& chunk);

  // The result may point into `array`.
  absl::StatusOr<InputArray> Read(std::string name, const v1::Array& array);

  // The same, for an array whose copies no cost of the work covers. It reserves their memory for as
  // long as the reader lives.
  absl::StatusOr<InputArray> ReadForCopying(std::string name, const v1::Array& array);

  // Once every array is read: refuses an attachment that none of them named.
  absl::Status CheckAllUsed() const;

 private:
  absl::Status FindBytes(const v1::Array& array, InputArray& input);
  absl::Status FindUpload(const v1::Array& array, InputArray& input);

  Call& call_;
  std::unordered_map<std::uint32_t, Inflow> attachments_;
  Reservation copies_;
};

// INVALID_ARGUMENT unless it is 32 to 64 hexadecimal digits.
absl::Status CheckTicket(const std::string& ticket);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_ARRAY_READER_H_
