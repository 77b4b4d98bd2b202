// Between BART's sixteen numbered axes and ours.

#ifndef LACUNA_CLIENT_CLI_FLAGS_BART_AXES_H_
#define LACUNA_CLIENT_CLI_FLAGS_BART_AXES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// The first three are those of space, or of a trajectory's coordinates, points and spokes.
inline constexpr int kBartCoils = 3;
inline constexpr int kBartMaps = 4;
inline constexpr int kBartFrames = 10;
inline constexpr int kBartAxes = 16;

bool IsBart(const NdArray& array);
bool IsBartTrajectory(const NdArray& array);
std::int64_t BartExtent(const NdArray& array, int axis);

// With just these of BART's axes, in this order. It refuses an array that extends along any other.
NdArray FromBart(NdArray array, const std::vector<int>& axes);
NdArray ToBart(NdArray array, const std::vector<int>& axes);

// On those axes if the path is one of BART's and the array has as many, and otherwise as it is.
NdArray AsWritten(const std::string& path, NdArray array, const std::vector<int>& axes);

// Real, with the axes `leading`, then spokes and points, and a column for each of `coordinates`.
NdArray FromBartTrajectory(const NdArray& trajectory, std::vector<int> leading,
                           const std::vector<int>& coordinates);
// From frames x spokes x points x coordinates.
NdArray ToBartTrajectory(const NdArray& trajectory);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_BART_AXES_H_
