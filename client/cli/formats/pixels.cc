#include "client/cli/formats/pixels.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/formats/failure.h"

namespace lacuna::cli {

NdArray FromPixels(const Shape& shape, int channels, std::vector<double> samples) {
  const std::int64_t count = EntryCount(shape);
  NdArray image{.shape = shape, .values = {}};
  if (channels == 1) {
    image.values = std::move(samples);
    return image;
  }
  Details& details = image.details;
  for (std::int64_t i = 0; i < count; ++i) {
    const double* pixel = &samples[i * channels];
    const bool is_clear = channels % 2 == 0 && pixel[channels - 1] == 0;
    if (is_clear) details.transparent.resize(count);
    if (is_clear) details.transparent[i] = true;
    details.is_colour |= channels > 2 && (pixel[1] != pixel[0] || pixel[2] != pixel[0]);
  }
  if (details.is_colour) image.shape.insert(image.shape.begin(), 3);
  image.values.resize(EntryCount(image.shape));
  for (std::int64_t i = 0; i < image.size(); ++i)
    image.values[i] = samples[i % count * channels + i / count];
  return image;
}

Pixels::Pixels(const NdArray& image, int bits) {
  const Shape shape = Squeezed(image.shape);
  channels = shape.size() == 3 ? 3 : 1;
  height = shape.size() > 1 ? shape[shape.size() - 2] : 1;
  const std::int64_t count = image.size() / channels;
  width = count / height;
  samples.resize(image.size());
  for (std::int64_t i = 0; i < image.size(); ++i)
    samples[i % count * channels + i / count] =
        std::lround(std::clamp(image.values[i], 0.0, 1.0) * ((1 << bits) - 1));
}

NdArray ToLevels(const NdArray& signal) {
  constexpr double kInvisible = 0.5 / 255;
  NdArray image = Magnitudes(signal);
  std::vector<std::string>& notes = image.details.notes = {};
  if (signal.complex) notes.emplace_back("it shows the magnitudes of the complex values");
  for (double& value : image.values) value = std::isfinite(value) ? value : 0;
  const auto [least, most] = std::ranges::minmax(image.values);
  const bool are_levels = least > -0.25 && most < 1.5 && (most > 0.05 || most == least);
  const double black = are_levels ? 0 : std::min(least, 0.0);
  const double range = are_levels || most == black ? 1 : most - black;
  if (!are_levels) {
    notes.push_back(absl::StrFormat("it is rescaled, so that black is %.4g and white is %.4g",
                                    black, black + range));
  } else if (least < -kInvisible || most > 1 + kInvisible) {
    notes.push_back(absl::StrFormat(
        "its values from %.4g to %.4g are clipped to the range from 0 to 1", least, most));
  }
  for (double& value : image.values) value = std::clamp((value - black) / range, 0.0, 1.0);
  return image;
}

NdArray ChooseChannel(NdArray image, const std::string& name) {
  constexpr std::array kNames = {"red", "green", "blue", "grey", "gray"};
  constexpr std::array kLuma = {0.299, 0.587, 0.114};  // Of ITU-R BT.601.
  if (name.empty()) return image;
  const auto number = std::ranges::find(kNames, name) - kNames.begin();
  if (number == std::ssize(kNames))
    Refuse("a picture has no ", name, ", only red, green, blue and grey");
  if (!image.details.is_colour) return image;
  NdArray channel = Slice(image, std::min<std::int64_t>(number, 2));
  for (std::int64_t i = 0; i < channel.size() && number > 2; ++i) {
    channel.values[i] = 0;
    for (int k = 0; k < 3; ++k)
      channel.values[i] += kLuma[k] * image.values[k * channel.size() + i];
  }
  channel.details = std::move(image.details);
  channel.details.is_colour = false;
  return channel;
}

}  // namespace lacuna::cli
