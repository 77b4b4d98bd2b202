// The test image of the demo, and the samples taken of it.

#ifndef LACUNA_CLIENT_CLI_PICTURE_PHANTOM_H_
#define LACUNA_CLIENT_CLI_PICTURE_PHANTOM_H_

#include <cstdint>
#include <vector>

#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// Shepp and Logan's head phantom (1974), with Toft's higher contrast (1996).
NdArray SheppLoganPhantom(int side);

// Positions in an uncentred Fourier grid on evenly spread lines through frequency zero, ascending.
std::vector<std::int64_t> RadialLines(int side, int lines);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_PICTURE_PHANTOM_H_
