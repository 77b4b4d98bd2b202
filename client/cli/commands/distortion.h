// Measures how far an embedding has changed squared distances.

#ifndef LACUNA_CLIENT_CLI_COMMANDS_DISTORTION_H_
#define LACUNA_CLIENT_CLI_COMMANDS_DISTORTION_H_

#include <cstdint>
#include <map>
#include <vector>

#include "client/cli/files/rows.h"

namespace lacuna::cli {

// Checks all pairs among a sample of the points: every point if they are few, and otherwise as
// many, evenly spaced, as a second or two of work allows.
class DistortionMeter {
 public:
  explicit DistortionMeter(RowReader& points);

  std::int64_t sampled() const { return std::ssize(images_); }
  std::int64_t pairs() const { return std::ssize(distances_); }

  void Note(std::int64_t point, const std::vector<double>& image);

  // The largest |ratio - 1| of squared distances, once every point has been noted.
  double Worst() const;

 private:
  std::map<std::int64_t, std::vector<double>> images_;
  std::vector<double> distances_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_COMMANDS_DISTORTION_H_
