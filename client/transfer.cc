#include "client/transfer.h"

#include <memory>
#include <utility>

namespace lacuna::client {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

// By reflection, so that arrays added to the API need no code here.
void ForEachArray(Message& message, absl::FunctionRef<void(v1::Array&)> visit) {
  if (message.GetDescriptor() == v1::Array::descriptor()) {
    visit(static_cast<v1::Array&>(message));
    return;
  }
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    if (field->cpp_type() != FieldDescriptor::CPPTYPE_MESSAGE) continue;
    if (!field->is_repeated()) {
      ForEachArray(*reflection.MutableMessage(&message, field), visit);
      continue;
    }
    for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
      ForEachArray(*reflection.MutableRepeatedMessage(&message, field, i), visit);
    }
  }
}

// Points each parcel's array at an upload. Stored arrays are taken to be there, unless `all`.
absl::Status Upload(Replica& replica, const Parcels& parcels, const std::vector<v1::Array*>& arrays,
                    bool all, const CallOptions& options) {
  for (const Parcel& parcel : parcels) {
    absl::StatusOr<std::string> digest = parcel.digest;
    if (all || parcel.digest.empty()) digest = replica.Upload(*parcel.bytes, options);
    if (!digest.ok()) return digest.status();
    arrays[parcel.position]->clear_attachment();
    arrays[parcel.position]->set_digest(*digest);
  }
  return absl::OkStatus();
}

}  // namespace

SharedBytes TakeBytes(v1::Array& array) {
  std::string bytes;
  if (array.values().empty()) {
    bytes.swap(*array.mutable_data());
  } else {
    bytes.assign(reinterpret_cast<const char*>(array.values().data()),
                 array.values_size() * sizeof(double));
    array.clear_values();
    const bool complex =
        array.type() == v1::DATA_TYPE_COMPLEX128 || array.type() == v1::DATA_TYPE_COMPLEX64;
    array.set_type(complex ? v1::DATA_TYPE_COMPLEX128 : v1::DATA_TYPE_FLOAT64);
  }
  return std::make_shared<const std::string>(std::move(bytes));
}

Parcels Pack(Connection& connection, Message& request) {
  Parcels parcels;
  std::size_t position = 0;
  ForEachArray(request, [&](v1::Array& array) {
    SharedBytes bytes;
    if (!array.digest().empty()) {
      bytes = connection.Recall(array.digest());
    } else if (array.data().size() + array.values_size() * sizeof(double) > kChunkBytes) {
      bytes = TakeBytes(array);
    }
    if (bytes) parcels.push_back({position, std::move(bytes), array.digest()});
    ++position;
  });
  return parcels;
}

void Unpack(const Attachments& attachments, Message& request) {
  ForEachArray(request, [&](v1::Array& array) {
    for (const Attachment& attachment : attachments) {
      if (attachment.number != array.attachment()) continue;
      array.set_data(*attachment.bytes);
      array.clear_attachment();
    }
  });
}

absl::Status DeliverTo(Replica& replica, Message& request, const Parcels& parcels,
                       const CallOptions& options, Attempt attempt) {
  if (parcels.empty()) return attempt(replica, {});
  std::vector<v1::Array*> arrays;
  ForEachArray(request, [&arrays](v1::Array& array) { arrays.push_back(&array); });
  for (const bool again : {false, true}) {
    absl::Status status = Upload(replica, parcels, arrays, again, options);
    if (absl::IsResourceExhausted(status)) break;
    if (status.ok()) status = attempt(replica, {});
    if (!absl::IsNotFound(status)) return status;
  }
  Attachments attachments;
  for (const Parcel& parcel : parcels) {
    attachments.push_back({static_cast<std::uint32_t>(attachments.size() + 1), parcel.bytes});
    arrays[parcel.position]->clear_digest();
    arrays[parcel.position]->set_attachment(attachments.back().number);
  }
  return attempt(replica, attachments);
}

absl::Status Deliver(Connection& connection, Message& request, const CallOptions& options,
                     Attempt attempt) {
  const Parcels parcels = Pack(connection, request);
  return connection.Retry(options, [&](Replica& replica) {
    return DeliverTo(replica, request, parcels, options, attempt);
  });
}

void Assembler::Add(const v1::Chunk& chunk) {
  std::string& bytes = attachments_[chunk.attachment()];
  if (bytes.empty() && chunk.total_bytes() > 0) bytes.reserve(chunk.total_bytes());
  bytes.append(chunk.data());
}

void Assembler::Fill(Message& message) {
  if (attachments_.empty()) return;
  ForEachArray(message, [this](v1::Array& array) {
    if (auto attachment = attachments_.extract(array.attachment())) {
      array.set_data(std::move(attachment.mapped()));
      array.clear_attachment();
    }
  });
}

}  // namespace lacuna::client
