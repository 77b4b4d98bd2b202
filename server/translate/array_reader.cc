#include "server/translate/array_reader.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <iterator>
#include <utility>

#include "core/linalg/validation.h"
#include "core/runtime/cancellation.h"
#include "core/runtime/status.h"

namespace lacuna::server {
namespace {

static_assert(std::endian::native == std::endian::little, "arrays are used as they arrive");

constexpr int kMaxAxes = 32;
constexpr std::size_t kDigestLength = 64;

bool IsHexadecimal(const std::string& text) {
  return text.find_first_not_of("0123456789abcdef") == std::string::npos;
}

Field FieldOf(v1::DataType type) {
  return type == v1::DATA_TYPE_COMPLEX128 || type == v1::DATA_TYPE_COMPLEX64 ? Field::kComplex
                                                                             : Field::kReal;
}

// Calls `function` with a zero of the C++ type of an entry, or of each half of a complex one.
template <typename Function>
auto WithScalar(v1::DataType type, Function function) {
  switch (type) {
    case v1::DATA_TYPE_FLOAT32:
    case v1::DATA_TYPE_COMPLEX64:
      return function(float{});
    case v1::DATA_TYPE_INT8:
      return function(std::int8_t{});
    case v1::DATA_TYPE_INT16:
      return function(std::int16_t{});
    case v1::DATA_TYPE_INT32:
      return function(std::int32_t{});
    case v1::DATA_TYPE_INT64:
      return function(std::int64_t{});
    case v1::DATA_TYPE_UINT8:
      return function(std::uint8_t{});
    case v1::DATA_TYPE_UINT16:
      return function(std::uint16_t{});
    case v1::DATA_TYPE_UINT32:
      return function(std::uint32_t{});
    case v1::DATA_TYPE_UINT64:
      return function(std::uint64_t{});
    default:
      return function(double{});
  }
}

Index ScalarBytes(v1::DataType type) {
  return WithScalar(type, [](auto scalar) { return Index{sizeof(scalar)}; });
}

// Calls `visit(position, value)` for each real number of `array`.
template <typename Visit>
void ForEachReal(const InputArray& array, Visit visit) {
  WithScalar(array.type, [&](auto scalar) {
    const char* bytes = array.bytes.data();
    const auto count = static_cast<Index>(array.bytes.size() / sizeof(scalar));
    constexpr Index kBlock = 1 << 16;
    for (Index first = 0; first < count; first += kBlock) {
      Cancellation::Check();
      for (Index i = first; i < std::min(first + kBlock, count); ++i) {
        std::memcpy(&scalar, bytes + i * sizeof(scalar), sizeof(scalar));
        visit(i, static_cast<double>(scalar));
      }
    }
  });
}

absl::Status CheckReal(const InputArray& array) {
  if (array.field() == Field::kReal) return absl::OkStatus();
  return Invalid(array.name, " is complex, but must be real");
}

bool IsShared(const InputArray& array) {
  return array.owner &&
         (array.type == v1::DATA_TYPE_FLOAT64 || array.type == v1::DATA_TYPE_COMPLEX128);
}

Shape WithoutUnitAxes(Shape shape) {
  std::erase(shape, 1);
  return shape;
}

absl::Status FitShape(const v1::Array& array, InputArray& input) {
  const Index entry_bytes = ScalarBytes(input.type) * Width(input.field());
  const Index entries = std::ssize(input.bytes) / entry_bytes;
  if (std::ssize(input.bytes) % entry_bytes != 0) {
    if (input.is_plain) {
      return Invalid(input.name, " has ", array.values_size(),
                     " values, but each complex entry takes two");
    }
    return Invalid(input.name, " has ", input.bytes.size(), " bytes, but each ",
                   v1::DataType_Name(input.type), " entry takes ", entry_bytes);
  }
  if (array.shape_size() > kMaxAxes) {
    return Invalid(input.name, " has ", array.shape_size(), " axes, but can have ", kMaxAxes);
  }
  input.shape.assign(array.shape().begin(), array.shape().end());
  if (input.shape.empty()) input.shape = {entries};
  Index rest = entries;  // Dividing cannot overflow, as multiplying could.
  for (const Index extent : input.shape)
    rest = extent > 0 && rest % extent == 0 ? rest / extent : 0;
  if (rest == 1) return absl::OkStatus();
  return Invalid(input.name, " has ", entries, " entries, but its shape is ",
                 ShapeText(input.shape));
}

}  // namespace

Field InputArray::field() const { return FieldOf(type); }

double InputArray::CopyBytes() const {
  return IsShared(*this) ? 0 : static_cast<double>(size() * Width(field()) * sizeof(double));
}

SharedValues InputArray::Values() const {
  const auto reals = static_cast<std::size_t>(size() * Width(field()));
  if (IsShared(*this)) return As<double>();
  Buffer<double> values(reals);
  ForEachReal(*this, [out = values.data()](Index i, double value) { out[i] = value; });
  return SharedValues::Adopt(std::move(values));
}

absl::StatusOr<std::vector<Index>> InputArray::Indices() const {
  constexpr double kLargestExact = 0x1p53;
  LACUNA_RETURN_IF_ERROR(CheckReal(*this));
  std::vector<Index> indices(size());
  absl::Status status;
  ForEachReal(*this, [&](Index i, double value) {
    if (std::abs(value) < kLargestExact && value == std::trunc(value)) {
      indices[i] = static_cast<Index>(value);
    } else if (status.ok()) {
      status = Invalid(name, "[", i, "] is ", value, ", but must be a whole number below 2^53");
    }
  });
  if (!status.ok()) return status;
  return indices;
}

absl::StatusOr<std::vector<Index>> InputArray::NonZeroPositions() const {
  LACUNA_RETURN_IF_ERROR(CheckReal(*this));
  std::vector<Index> positions;
  absl::Status status;
  ForEachReal(*this, [&](Index i, double value) {
    if (value != 0) positions.push_back(i);
    if (!std::isfinite(value) && status.ok()) {
      status = Invalid(name, "[", i, "] is ", value, ", but every entry must be finite");
    }
  });
  if (!status.ok()) return status;
  if (positions.empty()) return Invalid(name, " is zero everywhere, so it selects nothing");
  return positions;
}

absl::Status InputArray::CheckSignalShape(const Shape& signal) const {
  const Shape own = WithoutUnitAxes(shape);
  if (own == WithoutUnitAxes(signal) || (own.size() == 1 && size() == EntryCount(signal))) {
    return absl::OkStatus();
  }
  return Invalid(name, " has shape ", ShapeText(shape),
                 ", but the operator takes signals of shape ", ShapeText(signal));
}

absl::Status ArrayReader::AddChunk(const v1::Chunk& chunk) {
  if (chunk.attachment() == 0) return Invalid("a chunk's attachment is 0, but must not be");
  auto found = attachments_.find(chunk.attachment());
  if (found == attachments_.end()) {
    if (chunk.total_bytes() < 1) {
      return Invalid("total_bytes is ", chunk.total_bytes(), " in the first chunk of attachment ",
                     chunk.attachment(), ", but must be positive");
    }
    Resources& resources = call_.resources();
    if (chunk.total_bytes() > resources.memory.limit())
      return OverLimit("an attachment", chunk.total_bytes(), resources.memory.limit(),
                       "--max-memory");
    found = attachments_
                .try_emplace(chunk.attachment(), "an attachment", chunk.total_bytes(),
                             call_.memory(), resources.inflows)
                .first;
  }
  return found->second.Append(chunk.total_bytes(), chunk.data());
}

absl::Status ArrayReader::CheckAllUsed() const {
  if (attachments_.empty()) return absl::OkStatus();
  return Invalid("chunks has attachment ", attachments_.begin()->first, ", but no array names it");
}

absl::StatusOr<InputArray> ArrayReader::Read(std::string name, const v1::Array& array) {
  InputArray input;
  input.name = std::move(name);
  LACUNA_RETURN_IF_ERROR(FindBytes(array, input));
  if (!v1::DataType_IsValid(array.type())) {
    return Invalid(input.name, " has type ", array.type(), ", which this server does not know");
  }
  if (array.type() != v1::DATA_TYPE_UNSPECIFIED) input.type = array.type();
  if (input.is_plain) {
    input.type = input.field() == Field::kReal ? v1::DATA_TYPE_FLOAT64 : v1::DATA_TYPE_COMPLEX128;
  }
  LACUNA_RETURN_IF_ERROR(FitShape(array, input));
  return input;
}

absl::StatusOr<InputArray> ArrayReader::ReadForCopying(std::string name, const v1::Array& array) {
  constexpr double kCopies = 2;  // As doubles or indices, and once more for a solve.
  LACUNA_ASSIGN_OR_RETURN(InputArray input, Read(std::move(name), array));
  LACUNA_ASSIGN_OR_RETURN(
      Reservation more, call_.memory().Reserve(input.name, kCopies * sizeof(double) * input.size() *
                                                               Width(input.field())));
  copies_.Absorb(std::move(more));
  return input;
}

absl::Status ArrayReader::FindBytes(const v1::Array& array, InputArray& input) {
  input.is_plain = !array.values().empty();
  input.is_attachment = array.attachment() != 0;
  const auto sources =
      std::ranges::count(std::initializer_list<bool>{input.is_plain, input.is_attachment,
                                                     !array.data().empty(), !array.digest().empty(),
                                                     !array.ticket().empty(), array.has_shared()},
                         true);
  if (sources == 0) return Invalid(input.name, " is missing or empty");
  if (sources > 1)
    return Invalid(input.name,
                   " must have only one of values, data, digest, attachment, ticket and shared");
  if (array.has_positions())
    return Invalid(input.name, " has positions, which are only for answers");

  if (input.is_plain) {
    input.bytes = {reinterpret_cast<const char*>(array.values().data()),
                   array.values_size() * sizeof(double)};
  } else if (!array.data().empty()) {
    input.bytes = array.data();
  } else if (input.is_attachment) {
    auto attachment = attachments_.extract(array.attachment());
    if (!attachment) {
      return Invalid(input.name, " names attachment ", array.attachment(),
                     ", but this call has no unused attachment of that number");
    }
    LACUNA_ASSIGN_OR_RETURN(const auto blob, attachment.mapped().Finish(input.reservation));
    input.bytes = blob->bytes();
    input.owner = blob;
  } else if (array.has_shared()) {
    const std::shared_ptr<const SharedMemory>& memory = call_.resources().shared_memory;
    if (!memory)
      return Invalid(input.name,
                     " is in shared memory, but this server was given none (--shared-memory-fd)");
    LACUNA_ASSIGN_OR_RETURN(
        input.bytes, memory->Find(input.name, array.shared().offset(), array.shared().size()));
    input.owner = memory;
    input.is_passing = true;
  } else {
    return FindUpload(array, input);
  }
  return absl::OkStatus();
}

absl::Status ArrayReader::FindUpload(const v1::Array& array, InputArray& input) {
  Uploads& uploads = call_.resources().uploads;
  std::shared_ptr<const Blob> blob;
  if (!array.ticket().empty()) {
    LACUNA_RETURN_IF_ERROR(CheckTicket(array.ticket()));
    input.ticket_key = Uploads::TicketKey(array.ticket());
    input.is_passing = true;
    blob = uploads.Find(input.ticket_key);
  } else if (array.digest().size() == kDigestLength && IsHexadecimal(array.digest())) {
    double bytes = ScalarBytes(array.type()) * Width(FieldOf(array.type()));
    for (const std::int64_t extent : array.shape()) bytes *= static_cast<double>(extent);
    blob = uploads.FindDigest(array.digest(), bytes);
  } else {
    return Invalid("the digest of ", input.name, " must be 64 lower-case hexadecimal digits");
  }
  if (!blob) {
    return absl::NotFoundError(absl::StrCat(input.name, " names the upload ", array.digest(),
                                            array.ticket(),
                                            ", which this server does not hold; upload it again"));
  }
  input.bytes = blob->bytes();
  input.owner = std::move(blob);
  return absl::OkStatus();
}

absl::Status CheckTicket(const std::string& ticket) {
  if (ticket.size() >= kDigestLength / 2 && ticket.size() <= kDigestLength && IsHexadecimal(ticket))
    return absl::OkStatus();
  return Invalid("a ticket must be 32 to 64 lower-case hexadecimal digits");
}

absl::Status UnknownKind(absl::string_view field, int value) {
  if (value == 0) return Invalid(field, " is not set");
  return Invalid(field, " is ", value, ", which this server does not know");
}

}  // namespace lacuna::server
