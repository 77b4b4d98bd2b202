#include "server/transport/raw_message.h"

#include <zlib.h>

#include <deque>
#include <new>
#include <optional>
#include <string>
#include <utility>

#include "absl/functional/function_ref.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/status.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/io/coded_stream.h"
#include "google/protobuf/io/zero_copy_stream_impl.h"
#include "google/protobuf/wire_format.h"

namespace lacuna::server {
namespace {

namespace io = google::protobuf::io;
using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;
using Wire = google::protobuf::internal::WireFormatLite;

// No request can begin like a gzip or a zlib stream: the first is no tag, and no request has a
// number as its field 15. gRPC's own decompression has no limit, and so is turned off.
bool IsCompressed(const RawMessage& raw) {
  for (const std::string_view piece : raw.pieces) {
    if (!piece.empty()) return piece[0] == '\x1f' || piece[0] == '\x78';
  }
  return false;
}

// Hands the decompressed bytes to `take`, a block at a time.
absl::Status Inflate(const RawMessage& raw, std::int64_t limit,
                     absl::FunctionRef<void(std::string_view)> take) {
  constexpr int kEitherHeader = 32;
  z_stream stream{};
  if (inflateInit2(&stream, MAX_WBITS + kEitherHeader) != Z_OK) throw std::bad_alloc();
  const std::unique_ptr<z_stream, int (*)(z_stream*)> closer(&stream, inflateEnd);
  std::string block(1 << 16, '\0');
  int state = Z_OK;
  for (const std::string_view piece : raw.pieces) {
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(piece.data()));
    stream.avail_in = piece.size();
    while (state == Z_OK && (stream.avail_in > 0 || stream.avail_out == 0)) {
      Cancellation::Check();
      stream.next_out = reinterpret_cast<Bytef*>(block.data());
      stream.avail_out = block.size();
      state = inflate(&stream, Z_NO_FLUSH);
      if (state == Z_BUF_ERROR) state = Z_OK;  // It needs the next piece.
      if (std::cmp_greater(stream.total_out, limit)) {
        return absl::ResourceExhaustedError(absl::StrCat(
            "the compressed message expands to more than ", BytesText(limit), " (--max-message)"));
      }
      take(std::string_view(block).substr(0, block.size() - stream.avail_out));
    }
  }
  return state == Z_STREAM_END
             ? absl::OkStatus()
             : Invalid("the request is not validly compressed, nor a valid message");
}

absl::StatusOr<Reservation> Hold(double bytes, const ParseLimits& limits, Use use,
                                 Account& account) {
  if (limits.may_wait) return account.Reserve("the request", bytes, use);
  return account.Charge(static_cast<std::int64_t>(bytes), use);
}

absl::StatusOr<RawMessage> Decompressed(const RawMessage& raw, const ParseLimits& limits,
                                        Account& account) {
  std::size_t size = 0;
  LACUNA_RETURN_IF_ERROR(
      Inflate(raw, limits.bytes, [&](std::string_view block) { size += block.size(); }));
  LACUNA_ASSIGN_OR_RETURN(Reservation charge, Hold(size, limits, Use::kReceived, account));
  const auto bytes = std::make_shared<std::string>();
  bytes->reserve(size);
  LACUNA_RETURN_IF_ERROR(
      Inflate(raw, limits.bytes, [&](std::string_view block) { *bytes += block; }));
  return RawMessage{{*bytes}, bytes, std::move(charge)};
}

class PieceStream {
 public:
  explicit PieceStream(const RawMessage& raw) {
    for (const std::string_view piece : raw.pieces)
      pointers_.push_back(&pieces_.emplace_back(piece.data(), static_cast<int>(piece.size())));
    whole_.emplace(pointers_.data(), static_cast<int>(pointers_.size()));
  }

  io::ZeroCopyInputStream* get() { return &*whole_; }

 private:
  std::deque<io::ArrayInputStream> pieces_;
  std::vector<io::ZeroCopyInputStream*> pointers_;
  std::optional<io::ConcatenatingInputStream> whole_;
};

// Walks the wire format, and adds up what the parsed form can take. Two bytes make an empty
// message, so that may be a hundred times the size received.
class Inspection {
 public:
  explicit Inspection(io::ZeroCopyInputStream* bytes) : input_(bytes) {}

  double bytes() const { return bytes_; }

  // Returns false if the bytes are malformed.
  // NOLINTNEXTLINE(misc-no-recursion): the stream limits how deeply messages nest.
  absl::StatusOr<bool> Walk(const Descriptor& type) {
    constexpr double kMessageBytes = 256;
    bytes_ += kMessageBytes;
    while (const std::uint32_t tag = input_.ReadTag()) {
      Cancellation::CheckAt(++fields_);
      const FieldDescriptor* field = type.FindFieldByNumber(Wire::GetTagFieldNumber(tag));
      const Wire::WireType wire = Wire::GetTagWireType(tag);
      const bool packed =
          field != nullptr && field->is_packable() && wire == Wire::WIRETYPE_LENGTH_DELIMITED;
      if (field == nullptr || (!packed && wire != WireTypeOf(*field))) {
        if (!Wire::SkipField(&input_, tag)) return false;
        return Invalid("the request sets field number ", Wire::GetTagFieldNumber(tag), " of ",
                       type.full_name(),
                       ", which this server does not know: upgrade the server, or leave it unset");
      }
      if (absl::StatusOr<bool> sound = WalkField(*field, tag, packed); !sound.ok() || !*sound)
        return sound;
    }
    return input_.ConsumedEntireMessage();
  }

 private:
  static Wire::WireType WireTypeOf(const FieldDescriptor& field) {
    return google::protobuf::internal::WireFormat::WireTypeForFieldType(field.type());
  }

  // NOLINTNEXTLINE(misc-no-recursion)
  absl::StatusOr<bool> WalkField(const FieldDescriptor& field, std::uint32_t tag, bool packed) {
    constexpr double kGrowth = 2;  // Lists double as they grow, and so do strings beyond 50 MB.
    constexpr double kLongString = 50e6;
    constexpr double kStringBytes = 64;
    if (Wire::GetTagWireType(tag) != Wire::WIRETYPE_LENGTH_DELIMITED) {
      bytes_ += kGrowth * sizeof(double);
      return Wire::SkipField(&input_, tag);
    }
    int length = 0;
    if (!input_.ReadVarintSizeAsInt(&length)) return false;
    if (field.message_type() == nullptr) {
      const double widening = WireTypeOf(field) == Wire::WIRETYPE_VARINT ? sizeof(double) : 1;
      bytes_ += kStringBytes + (packed || length > kLongString ? kGrowth : 1) * widening * length;
      return input_.Skip(length);
    }
    const auto [limit, depth_left] = input_.IncrementRecursionDepthAndPushLimit(length);
    if (depth_left < 0) return false;
    absl::StatusOr<bool> sound = Walk(*field.message_type());
    return sound.ok() && *sound ? input_.DecrementRecursionDepthAndPopLimit(limit) : sound;
  }

  io::CodedInputStream input_;
  double bytes_ = 0;
  std::ptrdiff_t fields_ = 0;
};

}  // namespace

absl::StatusOr<Reservation> Parse(RawMessage raw, const ParseLimits& limits, Account& account,
                                  google::protobuf::Message& message) {
  if (raw.charge.bytes() > limits.bytes)
    return Invalid("the request has ", raw.charge.bytes(), " bytes, which no ",
                   message.GetTypeName(), " needs");
  if (IsCompressed(raw)) {
    LACUNA_ASSIGN_OR_RETURN(raw, Decompressed(raw, limits, account));
  }
  const auto malformed = [&] {
    return Invalid("the request is not a valid ", message.GetTypeName());
  };
  PieceStream inspected(raw);
  Inspection inspection(inspected.get());
  LACUNA_ASSIGN_OR_RETURN(const bool sound, inspection.Walk(*message.GetDescriptor()));
  if (!sound) return malformed();
  LACUNA_ASSIGN_OR_RETURN(Reservation reservation,
                          Hold(inspection.bytes(), limits, limits.use, account));
  if (!message.ParseFromZeroCopyStream(PieceStream(raw).get())) return malformed();
  return reservation;
}

}  // namespace lacuna::server
