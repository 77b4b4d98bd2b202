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

// An array of a request, and the bytes that it refers to.
struct Parcel {
  v1::Array* array;
  SharedBytes bytes;
};

absl::Status UploadAll(Connection& connection, const std::vector<Parcel>& parcels,
                       const CallOptions& options) {
  for (const Parcel& parcel : parcels) {
    const absl::StatusOr<std::string> digest = connection.Upload(*parcel.bytes, options);
    if (!digest.ok()) return digest.status();
    parcel.array->set_digest(*digest);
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

absl::Status Deliver(Connection& connection, Message& request, const CallOptions& options,
                     absl::FunctionRef<absl::Status(const Attachments&)> attempt) {
  std::vector<Parcel> parcels;
  std::vector<Parcel> stored;
  ForEachArray(request, [&](v1::Array& array) {
    if (!array.digest().empty()) {
      if (SharedBytes bytes = connection.Recall(array.digest())) stored.push_back({&array, bytes});
    } else if (array.data().size() + array.values_size() * sizeof(double) > kChunkBytes) {
      parcels.push_back({&array, TakeBytes(array)});
    }
  });
  absl::Status uploaded = UploadAll(connection, parcels, options);
  parcels.insert(parcels.end(), stored.begin(), stored.end());

  for (int round = 0; uploaded.ok(); ++round) {
    absl::Status status = attempt({});
    if (!absl::IsNotFound(status) || parcels.empty()) return status;
    if (round == 1) break;
    uploaded = UploadAll(connection, parcels, options);
  }
  if (!uploaded.ok() && !absl::IsResourceExhausted(uploaded)) return uploaded;

  Attachments attachments;
  for (const Parcel& parcel : parcels) {
    attachments.push_back({static_cast<std::uint32_t>(attachments.size() + 1), parcel.bytes});
    parcel.array->clear_digest();
    parcel.array->set_attachment(attachments.back().number);
  }
  return attempt(attachments);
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
