#include "client/cli/flags/bart_scan.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/flags/bart_axes.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

using Axes = std::vector<int>;

template <typename List>
List Joined(List first, const List& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

Shape Extents(const NdArray& array, const Axes& axes) {
  Shape shape;
  for (const int axis : axes) shape.push_back(BartExtent(array, axis));
  return shape;
}

void RequireFit(const NdArray& array, const Shape& shape, const Shape& wanted) {
  if (!Broadcasts(shape, wanted))
    Refuse(array.details.path, " has ", ShapeText(shape), " along the axes on which the scan has ",
           ShapeText(wanted));
}

void SetShape(v1::Operator& message, const Shape& shape) {
  message.mutable_shape()->Assign(shape.begin(), shape.end());
}

// `inner`, applied to one of `count` equal parts of its input.
v1::Operator OnPart(v1::Operator inner, std::int64_t index, std::int64_t count) {
  v1::Operator part;
  SetShape(part, {count, EntryCount({inner.shape().begin(), inner.shape().end()})});
  NdArray mask{.shape = {count, 1}, .values = std::vector(count, 0.0)};
  mask.values[index] = 1;
  part.mutable_transform()->set_kind(v1::TRANSFORM_KIND_SAMPLE);
  *part.mutable_transform()->mutable_mask() = ToMessage(mask);
  v1::Operator product;
  *product.mutable_product()->add_parts() = std::move(inner);
  *product.mutable_product()->add_parts() = std::move(part);
  return product;
}

// As BART estimates it: just wide enough for the trajectory.
Shape SpaceOfTrajectory(const NdArray& trajectory) {
  const NdArray coordinates = Magnitudes(trajectory);
  Shape space;
  for (int axis = 0; axis < 3; ++axis) {
    const double reach = std::ranges::max(Slice(coordinates, axis).values);
    if (!(reach < 1e6)) Refuse(trajectory.details.path, " is not in cycles per field of view");
    space.push_back(std::max<std::int64_t>(1, 2 * std::lround(std::ceil(reach - 1e-3))));
  }
  return space;
}

class Builder {
 public:
  explicit Builder(const BartScan& scan)
      : scan_(scan), given_(scan.kspace != nullptr ? *scan.kspace : *scan.image) {
    for (const std::optional<NdArray>* part : {&scan.maps, &scan.pattern, &scan.trajectory}) {
      if (*part && !IsBart(**part))
        Refuse((*part)->details.path, " must be one of BART's files too, as ", given_.details.path,
               " is");
    }
    // Without maps, each coil has an image of its own.
    for (int axis = kBartAxes - 1; axis >= kBartCoils; --axis) {
      const bool of_maps = scan.maps && (axis == kBartCoils || axis == kBartMaps);
      if (!of_maps && BartExtent(given_, axis) > 1) further_.push_back(axis);
    }
    Shape space = SpaceExtents();
    for (int axis = 0; axis < 3; ++axis) {
      if (space[axis] > 1) space_.push_back(axis);
    }
    if (space_.empty())
      Refuse(given_.details.path,
             " has a single sample along BART's first three axes, which are those of space");
    frame_shape_ = Squeezed(space);
    if (!scan.shape.empty() && Squeezed(scan.shape) != frame_shape_ &&
        Squeezed(scan.shape) != Joined(Extents(given_, further_), frame_shape_))
      Refuse("--shape is ", ShapeText(scan.shape), ", but the scan's images are ",
             ShapeText(frame_shape_));
    shape_ = Joined(Extents(given_, further_), frame_shape_);
    coils_ = scan.maps ? Axes{kBartCoils} : Axes{};
  }

  Sensing Build() && {
    const std::int64_t sets = scan_.maps ? BartExtent(*scan_.maps, kBartMaps) : 1;
    NdArray maps;
    if (scan_.maps) {
      maps = FromBart(*scan_.maps, Joined(Joined({kBartMaps, kBartCoils}, further_), space_));
      RequireFit(maps, {maps.shape.begin() + 2, maps.shape.end()}, shape_);
      if (scan_.kspace != nullptr && maps.shape[1] != BartExtent(given_, kBartCoils))
        Refuse(maps.details.path, " has ", maps.shape[1], " coils, but ", given_.details.path,
               " has ", BartExtent(given_, kBartCoils));
    }
    const v1::Array mask = scan_.trajectory ? v1::Array() : ReadPattern();
    for (std::int64_t set = 0; set < sets; ++set) {
      NdArray own = scan_.maps ? Slice(maps, set) : NdArray();
      v1::Operator one = scan_.trajectory ? OffGrid(std::move(own)) : OnGrid(mask, std::move(own));
      if (sets == 1) {
        sensing_.message = std::move(one);
      } else {
        *sensing_.message.mutable_sum()->add_parts() = OnPart(std::move(one), set, sets);
      }
    }
    sensing_.signal_shape = sets > 1 ? Joined({sets}, shape_) : shape_;
    sensing_.bart_signal_axes =
        Joined(Joined(sets > 1 ? Axes{kBartMaps} : Axes{}, further_), space_);
    sensing_.image_axes = LastAxes(sensing_.signal_shape);
    SetShape(sensing_.message, sensing_.signal_shape);
    return std::move(sensing_);
  }

 private:
  Shape SpaceExtents() const {
    const Axes all = {0, 1, 2};
    if (!scan_.trajectory || scan_.image != nullptr) return Extents(given_, all);
    if (scan_.maps) return Extents(*scan_.maps, all);
    Shape space = scan_.shape.empty() ? SpaceOfTrajectory(*scan_.trajectory) : scan_.shape;
    if (space.size() > 3) Refuse("with BART's files, --shape is that of one image");
    space.resize(3, 1);
    return space;
  }

  Axes LastAxes(const Shape& shape) const {
    Axes axes;
    for (std::size_t axis = shape.size() - space_.size(); axis < shape.size(); ++axis)
      axes.push_back(static_cast<int>(axis));
    return axes;
  }

  Shape CoilShape() const { return scan_.maps ? Extents(*scan_.maps, coils_) : Shape(); }

  v1::Array ReadPattern() {
    const Axes axes = Joined(further_, space_);
    sensing_.bart_measurement_axes = Joined(coils_, axes);
    NdArray pattern = Magnitudes(scan_.pattern ? FromBart(*scan_.pattern, axes)
                                               : FromBart(given_, sensing_.bart_measurement_axes));
    if (!scan_.pattern) {
      const std::int64_t size = EntryCount(pattern.shape = shape_);
      for (std::int64_t i = size; i < pattern.size(); ++i)
        pattern.values[i % size] += pattern.values[i];
      pattern.values.resize(size);
    }
    RequireFit(pattern, pattern.shape, shape_);
    v1::Array mask = sensing_.SetMask(ToMask(std::move(pattern)), shape_);
    sensing_.grid_shape = Joined(CoilShape(), shape_);
    sensing_.measurement_shape = Joined(CoilShape(), sensing_.measurement_shape);
    return mask;
  }

  v1::Operator OnGrid(const v1::Array& mask, NdArray maps) const {
    v1::Operator message;
    SetShape(message, shape_);
    v1::SampledTransform& transform = *message.mutable_transform();
    transform.set_kind(v1::TRANSFORM_KIND_FOURIER);
    transform.set_centered(true);
    for (const int axis : further_.empty() ? Axes() : LastAxes(shape_)) transform.add_axes(axis);
    *transform.mutable_mask() = mask;
    if (scan_.maps) *transform.mutable_modulations() = ToMessage(std::move(maps));
    return message;
  }

  v1::Operator Nufft(const Shape& shape, NdArray trajectory, NdArray maps) const {
    v1::Operator message;
    SetShape(message, shape);
    v1::Nufft& nufft = *message.mutable_nufft();
    trajectory.shape.erase(trajectory.shape.begin(), trajectory.shape.end() - 3);
    *nufft.mutable_trajectory() = ToMessage(std::move(trajectory));
    for (const int axis : LastAxes(shape)) nufft.add_axes(axis);
    if (scan_.maps) *nufft.mutable_modulations() = ToMessage(std::move(maps));
    return message;
  }

  // Frames with trajectories of their own are measured one after another.
  v1::Operator OffGrid(NdArray maps) {
    if (scan_.pattern) Refuse("--mask does not go with --trajectory");
    if (BartExtent(*scan_.trajectory, 0) != 3)
      Refuse(scan_.trajectory->details.path,
             " must have three coordinates along BART's first axis");
    NdArray trajectory = FromBartTrajectory(*scan_.trajectory, further_, space_);
    const Shape frames = Extents(given_, further_);
    const Shape own = Extents(*scan_.trajectory, further_);
    const Shape samples = Extents(*scan_.trajectory, {2, 1});
    RequireFit(*scan_.trajectory, own, frames);
    const bool is_shared = EntryCount(own) == 1;
    sensing_.bart_measurement_axes =
        Joined(is_shared ? Joined(coils_, further_) : Joined(further_, coils_), {2, 1});
    sensing_.measurement_shape =
        Joined(is_shared ? Joined(CoilShape(), frames) : Joined(frames, CoilShape()), samples);
    if (is_shared) return Nufft(shape_, std::move(trajectory), std::move(maps));

    trajectory.shape = Joined(Joined({EntryCount(own)}, samples), {std::ssize(space_)});
    const Shape maps_frames = scan_.maps ? Extents(*scan_.maps, further_) : Shape();
    if (scan_.maps) {
      maps.shape = {maps.shape[0], EntryCount(maps_frames),
                    maps.size() / maps.shape[0] / EntryCount(maps_frames)};
      maps = Permuted(std::move(maps), {1, 0, 2});
      maps.shape = Joined({maps.shape[0], maps.shape[1]}, Extents(*scan_.maps, space_));
    }
    v1::Operator stack;
    SetShape(stack, shape_);
    for (std::int64_t frame = 0; frame < EntryCount(frames); ++frame) {
      v1::Operator one =
          Nufft(frame_shape_, Slice(trajectory, BroadcastSource(frame, own, frames)),
                scan_.maps ? Slice(maps, BroadcastSource(frame, maps_frames, frames)) : NdArray());
      *stack.mutable_stack()->add_parts() = OnPart(std::move(one), frame, EntryCount(frames));
    }
    return stack;
  }

  const BartScan& scan_;
  const NdArray& given_;
  Axes coils_;
  Axes further_;
  Axes space_;
  Shape frame_shape_;
  Shape shape_;  // For one set of maps.
  Sensing sensing_;
};

}  // namespace

Sensing BartScan::ToSensing() const { return Builder(*this).Build(); }

}  // namespace lacuna::cli
