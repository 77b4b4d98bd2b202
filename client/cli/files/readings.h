// Settles whether numbers in the first row or column of a table are data.

#ifndef LACUNA_CLIENT_CLI_FILES_READINGS_H_
#define LACUNA_CLIENT_CLI_FILES_READINGS_H_

#include <functional>
#include <vector>

#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

// Whether an array of this shape would go with the other inputs.
using Fits = std::function<bool(const Shape&)>;

// The shapes that the array may have, the likeliest first.
std::vector<Shape> PossibleShapes(const NdArray& array);

// Takes the likeliest reading that fits, or else the likeliest. Its details say what was left out,
// and what was kept although it would fit without.
NdArray Settled(NdArray array, const Fits& fits);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FILES_READINGS_H_
