// The part of OperatorFlags that reads the nufft, radon and convolution operators.

#include <algorithm>
#include <cstdint>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/files/array_file.h"
#include "client/cli/files/failure.h"
#include "client/cli/flags/operator_flags.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

constexpr std::int64_t kMostEntries = std::int64_t{1} << 48;  // The server refuses more.

// The axes that are not transformed, and then those of the samples. It is empty if the trajectory
// or the axes do not fit the signal, which the server explains.
Shape NufftMeasurementShape(const Shape& signal, const v1::Nufft& nufft) {
  const auto rank = static_cast<int>(signal.size());
  Shape shape;
  for (int axis = 0; axis < rank && !nufft.axes().empty(); ++axis) {
    if (std::ranges::count(nufft.axes(), axis) + std::ranges::count(nufft.axes(), axis - rank) == 0)
      shape.push_back(signal[axis]);
  }
  const std::int64_t columns = rank - std::ssize(shape);
  if (!nufft.axes().empty() && columns != nufft.axes_size()) return {};
  Shape samples(nufft.trajectory().shape().begin(), nufft.trajectory().shape().end());
  if (samples.size() > 1 && samples.back() == columns) {
    samples.pop_back();
  } else if (samples.size() != 1 || columns != 1) {
    return {};
  }
  shape.insert(shape.end(), samples.begin(), samples.end());
  return shape;
}

// Measurements are sinograms of views x bins, or flat, with or without an axis for a batch.
// `rows` counts the views of all the signal's images.
std::int64_t BinsOf(const Shape& measurements, std::int64_t views, std::int64_t rows) {
  const Shape squeezed = Squeezed(measurements);
  const std::int64_t last = squeezed.empty() ? 1 : squeezed.back();
  const bool table = squeezed.size() > 1;
  if (table && squeezed[squeezed.size() - 2] == views) return last;
  const bool transposed = table && last == views;
  if (!transposed && last % rows == 0) return last / rows;
  Refuse("the measurements have shape ", ShapeText(measurements), ", but must be ", views,
         " views (one for each of --angles) x bins",
         transposed ? "; their axes are in the wrong order, so transpose them" : "");
}

}  // namespace

void OperatorFlags::ReadNufft(Sensing& sensing) const {
  AllowOnly("--operator nufft", {"--operator", "--trajectory", "--modulation", "--axes"});
  if (!trajectory_) Refuse("--operator nufft needs --trajectory");
  v1::Nufft& nufft = *sensing.message.mutable_nufft();
  *nufft.mutable_trajectory() = ToMessage(ReadArray(*trajectory_));
  if (axes_) {
    for (const int axis : ParseAxes("--axes", *axes_)) nufft.add_axes(axis);
  }
  sensing.measurement_shape = NufftMeasurementShape(sensing.signal_shape, nufft);
  if (modulation_) *nufft.mutable_modulations() = ReadModulations(sensing);
}

void OperatorFlags::ReadRadon(const Shape& measurements, Sensing& sensing) const {
  AllowOnly("--operator radon", {"--operator", "--angles", "--bins", "--center"});
  if (!angles_) Refuse("--operator radon needs --angles");
  const NdArray angles = ReadArray(*angles_);
  v1::Radon& radon = *sensing.message.mutable_radon();
  *radon.mutable_angles() = ToMessage(angles);
  if (center_) radon.set_center(*center_);
  if (bins_) radon.set_bins(*bins_);

  const Shape& signal = sensing.signal_shape;
  if (signal.size() < 2 || angles.size() == 0 || Squeezed(angles.shape).size() > 1) return;
  Shape shape(signal.begin(), signal.end() - 2);
  if (EntryCount(shape) > kMostEntries / angles.size()) return;
  const std::int64_t sinogram_rows = EntryCount(shape) * angles.size();
  if (!bins_ && !measurements.empty())
    radon.set_bins(BinsOf(measurements, angles.size(), sinogram_rows));
  shape.insert(shape.end(), {angles.size(), radon.bins()});
  if (radon.bins() > 0 && radon.bins() <= kMostEntries / sinogram_rows)
    sensing.measurement_shape = shape;
}

void OperatorFlags::ReadConvolution(Sensing& sensing) const {
  AllowOnly("--operator convolution",
            {"--operator", "--kernel", "--origin", "--periodic", "--mask"});
  if (!kernel_) Refuse("--operator convolution needs --kernel");
  v1::Convolution& convolution = *sensing.message.mutable_convolution();
  *convolution.mutable_kernel() = ToMessage(ReadArray(*kernel_));
  convolution.set_periodic(periodic_);
  if (origin_) {
    for (const absl::string_view word : absl::StrSplit(*origin_, ',')) {
      std::int64_t index = 0;
      if (!absl::SimpleAtoi(word, &index))
        Refuse("--origin is \"", *origin_, "\", but must be whole numbers such as 7,7");
      convolution.add_origin(index);
    }
  }
  sensing.measurement_shape = sensing.signal_shape;
  if (mask_) *convolution.mutable_mask() = ReadMask(sensing);
}

}  // namespace lacuna::cli
