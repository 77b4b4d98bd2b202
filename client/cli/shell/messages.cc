#include "client/cli/shell/messages.h"

#include <sys/mman.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"

namespace lacuna::cli {

v1::Array ToMessage(const NdArray& array) {
  v1::Array message;
  message.mutable_shape()->Assign(array.shape.begin(), array.shape.end());
  message.set_type(array.complex ? v1::DATA_TYPE_COMPLEX128 : v1::DATA_TYPE_FLOAT64);
  if (!array.values.empty())
    message.set_data(array.values.data(), array.values.size() * sizeof(double));
  return message;
}

v1::Array ToMessage(NdArray&& array) {
  std::vector<double> values = std::exchange(array.values, {});
  v1::Array message = ToMessage(array);
  std::string& data = *message.mutable_data();
  data.reserve(values.size() * sizeof(double));
  Drain({reinterpret_cast<char*>(values.data()), values.size() * sizeof(double)},
        [&data](std::string_view piece) { data += piece; });
  return message;
}

void Drain(std::span<char> bytes, const std::function<void(std::string_view)>& take) {
  constexpr std::size_t kPiece = 1 << 22;  // A multiple of any page size.
  while (!bytes.empty()) {
    const std::size_t count =
        std::min(bytes.size(), kPiece - reinterpret_cast<std::uintptr_t>(bytes.data()) % kPiece);
    take({bytes.data(), count});
    if (count == kPiece) madvise(bytes.data(), count, MADV_DONTNEED);
    bytes = bytes.subspan(count);
  }
}

NdArray FromMessage(const v1::Array& array) {
  NdArray result{.shape = {array.shape().begin(), array.shape().end()},
                 .complex = array.type() == v1::DATA_TYPE_COMPLEX128,
                 .values = std::vector<double>(array.data().size() / sizeof(double))};
  if (result.values.empty()) return result;
  std::memcpy(result.values.data(), array.data().data(), result.values.size() * sizeof(double));
  return result;
}

google::protobuf::Duration ToDuration(const std::string& flag, double seconds) {
  constexpr double kLongest = 3e11;  // What the message can hold.
  if (std::isnan(seconds) || seconds <= 0) Refuse(flag, " is ", seconds, ", but must be positive");
  double whole = 0;
  const double fraction = std::modf(std::clamp(seconds, 1.5e-9, kLongest), &whole);
  google::protobuf::Duration duration;
  duration.set_seconds(static_cast<std::int64_t>(whole));
  duration.set_nanos(static_cast<std::int32_t>(fraction * 1e9));
  return duration;
}

Shape ParseShape(const std::string& text) {
  constexpr double kMostEntries = 1e15;
  Shape shape;
  double entries = 1;
  for (const absl::string_view word : absl::StrSplit(text, absl::ByAnyChar("xX,"))) {
    if (!absl::SimpleAtoi(word, &shape.emplace_back()) || shape.back() < 1) {
      Refuse("--shape is \"", text, "\", but must be positive lengths such as 1024 or 256x256");
    }
    entries *= static_cast<double>(shape.back());
  }
  if (entries > kMostEntries) Refuse("--shape is ", text, ", which no memory could hold");
  return shape;
}

std::vector<int> ParseAxes(const std::string& flag, const std::string& text) {
  std::vector<int> axes;
  for (const absl::string_view word : absl::StrSplit(text, ',')) {
    if (!absl::SimpleAtoi(word, &axes.emplace_back()))
      Refuse(flag, ": the axes are \"", text, "\", but must be whole numbers such as 0,1");
  }
  return axes;
}

double Seconds(const google::protobuf::Duration& duration) {
  return static_cast<double>(duration.seconds()) + 1e-9 * duration.nanos();
}

std::string TimeText(double seconds) {
  return seconds < 0.9995 ? absl::StrFormat("%.3g ms", 1e3 * seconds)
                          : absl::StrFormat("%.1f s", seconds);
}

}  // namespace lacuna::cli
