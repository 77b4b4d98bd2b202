// A field that a call cannot honour is refused, never ignored. This finds such fields by
// reflection, so that one which is added to the API is refused until some code takes it up.

#ifndef LACUNA_SERVER_TRANSPORT_KNOWN_FIELDS_H_
#define LACUNA_SERVER_TRANSPORT_KNOWN_FIELDS_H_

#include <initializer_list>
#include <string_view>

#include "absl/status/status.h"
#include "google/protobuf/message.h"

namespace lacuna::server {

// INVALID_ARGUMENT, with `why` and the field's name, if any field but the listed ones is set.
absl::Status RefuseFieldsOtherThan(std::initializer_list<std::string_view> honoured,
                                   const google::protobuf::Message& message, const char* why);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_KNOWN_FIELDS_H_
