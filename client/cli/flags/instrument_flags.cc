// The part of OperatorFlags that reads the nufft, radon and convolution operators, and BART's
// scans.

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/flags/bart_axes.h"
#include "client/cli/flags/bart_scan.h"
#include "client/cli/flags/batches.h"
#include "client/cli/flags/operator_flags.h"
#include "client/cli/formats/failure.h"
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

Sensing OperatorFlags::ReadBartScan() const {
  AllowOnly("BART's files", {"--operator", "--mask", "--modulation", "--trajectory", "--centered"});
  const auto read = [this](const std::optional<std::string>& path) {
    return path ? std::optional(reader_->Read(*path)) : std::nullopt;
  };
  return BartScan{.kspace = files_.measurements,
                  .image = files_.measurements != nullptr ? nullptr : files_.signal,
                  .maps = read(modulation_),
                  .pattern = read(mask_),
                  .trajectory = read(trajectory_),
                  .shape = shape_ ? ParseShape(*shape_) : Shape()}
      .ToSensing();
}

// With --operator fourier, files that fit as plain arrays are read as those, as they always were.
std::optional<Sensing> OperatorFlags::ReadAsBart() const {
  const NdArray* given = files_.measurements != nullptr ? files_.measurements
                         : trajectory_                  ? files_.signal
                                                        : nullptr;
  if (given == nullptr || !IsBart(*given) || matrix_ || axes_ || indices_ || rows_)
    return std::nullopt;
  if (!kind_) return ReadBartScan();
  if (kind_ == "nufft" && trajectory_ && IsBartTrajectory(reader_->Open(*trajectory_)))
    return ReadBartScan();
  if (kind_ != "fourier" || files_.measurements == nullptr || trajectory_) return std::nullopt;
  const bool is_barts_own = given->details.bart_shape.size() > kBartMaps;
  std::optional<Sensing> plain;
  try {
    plain = ReadPlain();
    if (!Inputs::AreMeasurements(given->shape, *plain)) plain.reset();
  } catch (const Failure&) {
    plain.reset();  // It is tried again if BART's reading fails too.
  }
  if (plain && plain->grid_mask.shape == plain->signal_shape) {
    const Shape space = {BartExtent(*given, 0), BartExtent(*given, 1), BartExtent(*given, 2)};
    if (is_barts_own && (!centered_ || Squeezed(space) != Squeezed(plain->signal_shape)))
      reader_->remarks().Warn(absl::StrCat(given->details.path, " was read as a plain array, for ",
                                           centered_ ? "" : "uncentred ", "signals of ",
                                           ShapeText(plain->signal_shape),
                                           ". To take it as BART does, leave out --operator"));
    return plain;
  }
  try {
    return ReadBartScan();
  } catch (const Failure&) {
    if (is_barts_own && !plain) throw;
    return plain;
  }
}

void OperatorFlags::ReadNufft(Sensing& sensing) const {
  AllowOnly("--operator nufft", {"--operator", "--trajectory", "--modulation", "--axes"});
  if (!trajectory_) Refuse("--operator nufft needs --trajectory");
  v1::Nufft& nufft = *sensing.message.mutable_nufft();
  if (axes_) {
    for (const int axis : ParseAxes("--axes", *axes_)) nufft.add_axes(axis);
  }
  std::vector<int> columns(axes_ ? nufft.axes_size() : sensing.signal_shape.size());
  std::iota(columns.begin(), columns.end(), 0);
  NdArray trajectory = reader_->ReadReal(*trajectory_, [&](const Shape& shape) {
    return shape[1] == std::ssize(columns) &&
           (modulation_ || axes_ || FitsMeasurements({shape[0]}));
  });
  if (IsBartTrajectory(trajectory) && columns.size() <= 3)
    trajectory = FromBartTrajectory(trajectory, {}, columns);
  *nufft.mutable_trajectory() = ToMessage(std::move(trajectory));
  sensing.measurement_shape = NufftMeasurementShape(sensing.signal_shape, nufft);
  if (modulation_) *nufft.mutable_modulations() = ReadModulations(sensing);
}

void OperatorFlags::ReadRadon(Sensing& sensing) const {
  AllowOnly("--operator radon", {"--operator", "--angles", "--bins", "--center"});
  if (!angles_) Refuse("--operator radon needs --angles");
  std::vector<Shape> sinograms;
  if (files_.measurements != nullptr) sinograms = PossibleShapes(*files_.measurements);
  const auto with_views = [&](std::int64_t views) {
    return std::ranges::find_if(sinograms, [&](const Shape& shape) {
      return IsList(shape) ? EntryCount(shape) % views == 0 : shape.rbegin()[1] == views;
    });
  };
  const NdArray angles = reader_->ReadReal(*angles_, [&](const Shape& shape) {
    return IsList(shape) && (sinograms.empty() || with_views(EntryCount(shape)) != sinograms.end());
  });
  const auto found = with_views(angles.size());
  const Shape measurements = found != sinograms.end() ? *found
                             : sinograms.empty()      ? Shape()
                                                      : sinograms[0];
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
  NdArray kernel = reader_->Read(*kernel_);
  if (kernel.details.is_colour && sensing.signal_shape.size() < 3)
    Refuse(*kernel_, " is in colour; pick a channel, as in ", *kernel_, ":grey");
  // A filter that was saved as a column or a row has one axis.
  if (sensing.signal_shape.size() == 1 && IsList(kernel.shape)) kernel.shape = {kernel.size()};
  *convolution.mutable_kernel() = ToMessage(std::move(kernel));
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
