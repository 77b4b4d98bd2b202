// Changes a message by reflection, so that a field is fuzzed from the day it is added.

#ifndef LACUNA_TESTS_FUZZ_MESSAGE_EDITOR_H_
#define LACUNA_TESTS_FUZZ_MESSAGE_EDITOR_H_

#include "google/protobuf/message.h"
#include "tests/fuzz/choices.h"

namespace lacuna {

// Sets, adds or clears one field at any depth, favouring the values that lie at an edge.
void EditMessage(google::protobuf::Message& message, Choices& choices);

}  // namespace lacuna

#endif  // LACUNA_TESTS_FUZZ_MESSAGE_EDITOR_H_
