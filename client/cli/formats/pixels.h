// What the picture formats have in common.

#ifndef LACUNA_CLIENT_CLI_FORMATS_PIXELS_H_
#define LACUNA_CLIENT_CLI_FORMATS_PIXELS_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// From the samples of each pixel in turn: grey or red, green and blue, and then opacity if their
// number is even. `shape` counts the pixels.
NdArray FromPixels(const Shape& shape, int channels, std::vector<double> samples);

// The samples of each pixel of a picture in turn, as whole numbers of so many bits.
struct Pixels {
  Pixels(const NdArray& image, int bits);

  std::int64_t height;
  std::int64_t width;
  int channels;
  std::vector<std::uint16_t> samples;
};

// What a person should see of a signal: magnitudes if it is complex. Values that are roughly from 0
// to 1 are clipped to that range, so that an image that was read comes back as it was; any other
// range is stretched to it. The notes of the result say what was done.
NdArray ToLevels(const NdArray& signal);

// The channel that is called red, green or blue, or the grey of all three.
NdArray ChooseChannel(NdArray image, const std::string& name);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FORMATS_PIXELS_H_
