#include "tests/fuzz/message_editor.h"

#include <cmath>
#include <limits>
#include <string>

namespace lacuna {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

std::int64_t AnyInteger(Choices& choices) {
  const int kind = choices.Below(4);
  if (kind < 3) return choices.Below(kind == 0 ? 256 : 12) - 1;
  const std::uint64_t power = std::uint64_t{1} << choices.Below(64);
  return static_cast<std::int64_t>(power - choices.Below(2));
}

double AnyNumber(Choices& choices) {
  using Limits = std::numeric_limits<double>;
  constexpr double kEdges[] = {0,     Limits::quiet_NaN(), Limits::infinity(),  -Limits::infinity(),
                               1e-15, Limits::max(),       Limits::denorm_min()};
  const int kind = choices.Below(4);
  if (kind == 0) return choices.From(kEdges);
  if (kind == 1) return std::ldexp(1, (choices.Byte() - 128) * 8);
  return (choices.Byte() - 64) / 32.0;
}

}  // namespace

void EditMessage(Message& message, Choices& choices) {
  const int fields = message.GetDescriptor()->field_count();
  if (fields == 0) return;
  const FieldDescriptor* field = message.GetDescriptor()->field(choices.Below(fields));
  const Reflection& access = *message.GetReflection();
  const int size = field->is_repeated() ? access.FieldSize(message, field) : 0;
  const int action = choices.Byte();
  if (action % 16 == 15) {
    size > 0 ? access.RemoveLast(&message, field) : access.ClearField(&message, field);
    return;
  }
  const int position = action % 16 == 14 || size == 0 ? size : action / 16 % size;
  const auto put = [&](auto set, auto add, auto replace, const auto& value) {
    if (!field->is_repeated()) return (access.*set)(&message, field, value);
    if (position == size) return (access.*add)(&message, field, value);
    return (access.*replace)(&message, field, position, value);
  };
#define LACUNA_PUT(Type, value) \
  put(&Reflection::Set##Type, &Reflection::Add##Type, &Reflection::SetRepeated##Type, value)
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_INT32:
      return LACUNA_PUT(Int32, static_cast<std::int32_t>(AnyInteger(choices)));
    case FieldDescriptor::CPPTYPE_UINT32:
      return LACUNA_PUT(UInt32, static_cast<std::uint32_t>(AnyInteger(choices)));
    case FieldDescriptor::CPPTYPE_INT64:
      return LACUNA_PUT(Int64, AnyInteger(choices));
    case FieldDescriptor::CPPTYPE_UINT64:
      return LACUNA_PUT(UInt64, static_cast<std::uint64_t>(AnyInteger(choices)));
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return LACUNA_PUT(Double, AnyNumber(choices));
    case FieldDescriptor::CPPTYPE_FLOAT:
      return LACUNA_PUT(Float, static_cast<float>(choices.Byte()));
    case FieldDescriptor::CPPTYPE_BOOL:
      return LACUNA_PUT(Bool, action % 4 != 0);
    case FieldDescriptor::CPPTYPE_ENUM:
      return LACUNA_PUT(EnumValue, choices.Below(field->enum_type()->value_count() + 1));
    case FieldDescriptor::CPPTYPE_STRING:
      return LACUNA_PUT(String, field->type() == FieldDescriptor::TYPE_BYTES
                                    ? choices.Bytes(choices.Below(65))
                                    : std::string(choices.Below(65), 'a'));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      break;
  }
#undef LACUNA_PUT
  if (!field->is_repeated()) return EditMessage(*access.MutableMessage(&message, field), choices);
  EditMessage(position == size ? *access.AddMessage(&message, field)
                               : *access.MutableRepeatedMessage(&message, field, position),
              choices);
}

}  // namespace lacuna
