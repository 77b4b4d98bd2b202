// The figure that `recover --plot` draws.

#ifndef LACUNA_CLIENT_CLI_REPORTS_RECOVERY_PLOT_H_
#define LACUNA_CLIENT_CLI_REPORTS_RECOVERY_PLOT_H_

#include <string>
#include <vector>

#include "client/cli/formats/nd_array.h"
#include "client/cli/picture/figure.h"
#include "lacuna/v1/recover.pb.h"

namespace lacuna::cli {

// The arrays have the signal's shape, after an axis for the items of a batch or a path. Those that
// are not known are empty.
struct RecoveryPlot {
  NdArray signal;
  NdArray truth;
  NdArray adjoint;   // A* y, which is what an image looks like with no recovery.
  NdArray spectrum;  // The coefficients in a Fourier basis.
  bool is_batch = false;
  bool is_colour = false;
  int sample_rate = 0;
  std::vector<std::string> names;  // Of the signal's entries.
  std::vector<double> penalties;   // Of a path.
  v1::RecoveryReport report;
  Series gaps;

  Figure Draw() const;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_REPORTS_RECOVERY_PLOT_H_
