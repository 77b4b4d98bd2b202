// A field that a call cannot honour is refused, never ignored. These find such fields by
// reflection, so that one which is added to the API is refused until some code takes it up.

#ifndef LACUNA_SERVER_TRANSPORT_KNOWN_FIELDS_H_
#define LACUNA_SERVER_TRANSPORT_KNOWN_FIELDS_H_

#include <initializer_list>
#include <string_view>

#include "absl/status/status.h"
#include "google/protobuf/message.h"

namespace lacuna::server {

// Refuses a field, at any depth, that this server's API does not have.
absl::Status RefuseUnknownFields(const google::protobuf::Message& message);

// Refuses any field of `message` itself that is set and not `honoured`. The error is `why`, and
// then "so it does not go with" the field.
absl::Status RefuseFieldsOtherThan(std::initializer_list<std::string_view> honoured,
                                   const google::protobuf::Message& message, const char* why);

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSPORT_KNOWN_FIELDS_H_
