// An MRI scan in BART's files, as `bart pics` takes it.

#ifndef LACUNA_CLIENT_CLI_FLAGS_BART_SCAN_H_
#define LACUNA_CLIENT_CLI_FLAGS_BART_SCAN_H_

#include <optional>

#include "client/cli/flags/sensing.h"
#include "client/cli/formats/nd_array.h"

namespace lacuna::cli {

struct BartScan {
  const NdArray* kspace = nullptr;  // One of these two is given.
  const NdArray* image = nullptr;
  std::optional<NdArray> maps;
  std::optional<NdArray> pattern;  // By default, where the k-space is not zero.
  std::optional<NdArray> trajectory;
  Shape shape;  // Of one image, if it was given.

  // The signal has an axis for the sets of maps, if there are several, then one for each further
  // axis of the scan, such as its frames, and then those of space.
  Sensing ToSensing() const;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_BART_SCAN_H_
