#include "server/transport/known_fields.h"

#include <algorithm>
#include <vector>

#include "core/runtime/status.h"
#include "google/protobuf/descriptor.h"

namespace lacuna::server {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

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
