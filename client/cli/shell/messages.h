// Carries arrays, names and times between the command line and the API.

#ifndef LACUNA_CLIENT_CLI_SHELL_MESSAGES_H_
#define LACUNA_CLIENT_CLI_SHELL_MESSAGES_H_

#include <google/protobuf/duration.pb.h>

#include <functional>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/strings/str_join.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/nd_array.h"
#include "lacuna/v1/array.pb.h"

namespace lacuna::cli {

// The second gives the array's memory back as it goes, so that a large one is never held twice.
v1::Array ToMessage(const NdArray& array);
v1::Array ToMessage(NdArray&& array);

// Hands out bytes in pieces, and gives back their pages, which then read as zeros.
void Drain(std::span<char> bytes, const std::function<void(std::string_view)>& take);

NdArray FromMessage(const v1::Array& array);

// Refuses a time that is not positive, naming `flag`.
google::protobuf::Duration ToDuration(const std::string& flag, double seconds);
double Seconds(const google::protobuf::Duration& duration);
std::string TimeText(double seconds);

// The value of --shape, such as "256x256".
Shape ParseShape(const std::string& text);

// A list such as "0,1". `flag` is for the message.
std::vector<int> ParseAxes(const std::string& flag, const std::string& text);

// The value that `name` stands for. Refuses any other name, listing the valid ones.
template <typename T>
T Choose(const std::string& flag, const std::string& name,
         const std::vector<std::pair<std::string, T>>& choices) {
  std::vector<std::string> names;
  for (const auto& [known, value] : choices) {
    if (known == name) return value;
    names.push_back(known);
  }
  Refuse(flag, " is \"", name, "\", but must be one of ", absl::StrJoin(names, ", "));
}

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_SHELL_MESSAGES_H_
