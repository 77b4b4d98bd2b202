#include "server/transport/known_fields.h"

#include <algorithm>
#include <vector>

#include "core/runtime/status.h"
#include "google/protobuf/descriptor.h"
#include "google/protobuf/unknown_field_set.h"

namespace lacuna::server {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

// NOLINTNEXTLINE(misc-no-recursion): the parser limits how deeply messages nest.
absl::Status RefuseUnknownFields(const Message& message) {
  const Reflection& reflection = *message.GetReflection();
  const google::protobuf::Descriptor& type = *message.GetDescriptor();
  if (const auto& unknown = reflection.GetUnknownFields(message); !unknown.empty()) {
    return Invalid("the request sets field number ", unknown.field(0).number(), " of ",
                   type.full_name(),
                   ", which this server does not know: upgrade the server, or leave it unset");
  }
  for (int i = 0; i < type.field_count(); ++i) {
    const FieldDescriptor* field = type.field(i);
    if (field->message_type() == nullptr) continue;
    if (field->is_repeated()) {
      for (int k = 0, count = reflection.FieldSize(message, field); k < count; ++k) {
        LACUNA_RETURN_IF_ERROR(
            RefuseUnknownFields(reflection.GetRepeatedMessage(message, field, k)));
      }
    } else if (reflection.HasField(message, field)) {
      LACUNA_RETURN_IF_ERROR(RefuseUnknownFields(reflection.GetMessage(message, field)));
    }
  }
  return absl::OkStatus();
}

absl::Status RefuseFieldsOtherThan(std::initializer_list<std::string_view> honoured,
                                   const Message& message, const char* why) {
  std::vector<const FieldDescriptor*> set;
  message.GetReflection()->ListFields(message, &set);
  for (const FieldDescriptor* field : set) {
    if (std::ranges::find(honoured, std::string_view(field->name())) == honoured.end()) {
      return Invalid(why, ", so it does not go with `", field->name(), "`");
    }
  }
  return absl::OkStatus();
}

}  // namespace lacuna::server
