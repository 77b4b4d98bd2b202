// An operator, with what a command must know to lay out its inputs and outputs.

#ifndef LACUNA_CLIENT_CLI_FLAGS_SENSING_H_
#define LACUNA_CLIENT_CLI_FLAGS_SENSING_H_

#include <string>
#include <vector>

#include "client/cli/formats/nd_array.h"
#include "lacuna/v1/model.pb.h"

namespace lacuna::cli {

struct Sensing {
  v1::Operator message;
  Shape signal_shape;
  Shape measurement_shape;  // Empty where only the server can tell.
  // With a mask: the shape of the zero-filled grid, and a 1 wherever it is measured. The mask
  // broadcasts to the grid.
  Shape grid_shape;
  NdArray grid_mask;
  std::vector<std::string> names;  // Of a matrix's columns.

  // For a scan in BART's files: which of BART's axes each of ours is, and which of the signal's are
  // those of one image.
  std::vector<int> bart_signal_axes;
  std::vector<int> bart_measurement_axes;
  std::vector<int> image_axes;

  // Takes a mask from ToMask that broadcasts to `grid`, and returns it for the operator.
  v1::Array SetMask(const NdArray& mask, const Shape& grid);
};

// Has a 1 wherever the array is neither zero nor transparent. If a picture is only black and
// transparent, the black is what was drawn.
NdArray ToMask(NdArray array);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_SENSING_H_
