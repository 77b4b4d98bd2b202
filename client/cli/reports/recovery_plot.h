// The picture that `recover --plot` draws.

#ifndef LACUNA_CLIENT_CLI_REPORTS_RECOVERY_PLOT_H_
#define LACUNA_CLIENT_CLI_REPORTS_RECOVERY_PLOT_H_

#include <string>

#include "client/cli/files/nd_array.h"
#include "client/cli/picture/chart.h"

namespace lacuna::cli {

// The signal (a curve, an image, or the middle slice of a volume) beside the gap by iteration.
void PlotRecovery(const std::string& path, NdArray signal, const Series& gaps);

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_REPORTS_RECOVERY_PLOT_H_
