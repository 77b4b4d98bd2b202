#include "client/cli/flags/batches.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/cli/files/failure.h"
#include "client/cli/files/formats.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

bool Fits(const Shape& found, const Shape& item) {
  const Shape squeezed = Squeezed(found);
  return squeezed == Squeezed(item) ||
         (EntryCount(found) == EntryCount(item) && (squeezed.size() == 1 || item.size() == 1));
}

// Read as two columns, it would pass for a batch of two.
void RefuseIfAmbiguous(const std::string& path, const NdArray& array) {
  if (!array.may_be_one_column) return;
  Refuse(path, ": its lines could hold one number with a decimal comma, or two numbers. Save it ",
         "with decimal points, or with a space after each comma");
}

// Listed only for a grid that is in memory already, since a small mask can broadcast to any size.
std::vector<std::int64_t> MeasuredPositions(const Sensing& sensing) {
  const NdArray& mask = sensing.grid_mask;
  std::vector<std::int64_t> positions;
  for (std::int64_t i = 0, count = EntryCount(sensing.grid_shape); i < count; ++i) {
    if (mask.values[BroadcastSource(i, mask.shape, sensing.grid_shape)] != 0)
      positions.push_back(i);
  }
  return positions;
}

const char* OrderHint(const Shape& found, const Shape& wanted) {
  return IsTransposed(found, wanted) ? "; its axes are in the wrong order, so transpose it" : "";
}

}  // namespace

bool Inputs::Split(NdArray& array, const Shape& item) {
  const Shape shape = array.shape;
  const std::int64_t length = EntryCount(item);
  is_batch_ = !Fits(shape, item);
  const bool leading = !is_batch_ || Fits({shape.begin() + 1, shape.end()}, item);
  if (!leading && !Fits({shape.begin(), shape.end() - 1}, item)) return false;
  array.shape = {array.size() / length, length};
  rows_ = leading ? std::move(array) : FromColumnMajor(std::move(array));
  return true;
}

void Inputs::KeepOnly(const std::vector<std::int64_t>& positions) {
  std::vector<double> kept;
  for (std::int64_t row = 0; row < count(); ++row) {
    for (const std::int64_t position : positions) {
      std::copy_n(&rows_.values[(row * rows_.shape[1] + position) * rows_.width()], rows_.width(),
                  std::back_inserter(kept));
    }
  }
  rows_.shape[1] = std::ssize(positions);
  rows_.values = std::move(kept);
}

bool Inputs::AreSignals(const Shape& shape, const Sensing& sensing) {
  const Shape& item = sensing.signal_shape;
  return Fits(shape, item) || Fits({shape.begin() + 1, shape.end()}, item) ||
         Fits({shape.begin(), shape.end() - 1}, item);
}

Inputs Inputs::Signals(const std::string& path, NdArray array, const Sensing& sensing) {
  RefuseIfAmbiguous(path, array);
  Inputs inputs;
  if (inputs.Split(array, sensing.signal_shape)) return inputs;
  Refuse(path, " has shape ", ShapeText(array.shape), ", but the operator takes a signal of ",
         ShapeText(sensing.signal_shape), ", or a batch of them",
         OrderHint(array.shape, sensing.signal_shape));
}

Inputs Inputs::Measurements(const std::string& path, NdArray array, const Sensing& sensing) {
  RefuseIfAmbiguous(path, array);
  Inputs inputs;
  if (sensing.measurement_shape.empty()) {  // The server will say whether they fit.
    inputs.Split(array, {array.size()});
    return inputs;
  }
  const bool masked = !sensing.grid_shape.empty();
  const bool one_grid = masked && Squeezed(array.shape) == Squeezed(sensing.grid_shape);
  if (!one_grid && inputs.Split(array, sensing.measurement_shape)) return inputs;
  if (masked && inputs.Split(array, sensing.grid_shape)) {
    inputs.KeepOnly(MeasuredPositions(sensing));
    return inputs;
  }
  Refuse(path, " has ", ShapeText(array.shape), " entries, but the operator has ",
         ShapeText(sensing.measurement_shape), " rows",
         masked ? ", and its zero-filled grid is " + ShapeText(sensing.grid_shape) : "",
         OrderHint(array.shape, masked && IsTransposed(array.shape, sensing.grid_shape)
                                    ? sensing.grid_shape
                                    : sensing.measurement_shape));
}

Shape Inputs::Stacked(Shape shape) const {
  if (is_batch_) shape.insert(shape.begin(), count());
  return shape;
}

v1::Array Inputs::Item(std::int64_t index) const {
  const std::int64_t reals = rows_.shape[1] * rows_.width();
  const auto first = rows_.values.begin() + index * reals;
  return ToMessage(
      {.shape = {rows_.shape[1]}, .complex = rows_.complex, .values = {first, first + reals}});
}

v1::Array Inputs::All() const { return ToMessage(rows_); }

client::BatchSource Inputs::Source() const {
  return [this, next = std::int64_t{0}]() mutable {
    return next < count() ? std::optional(Item(next++)) : std::nullopt;
  };
}

void AnswerStack::Put(std::int64_t index, const v1::Array& answer) {
  const NdArray item = FromMessage(answer);
  if (item.values.empty()) return;
  if (array_.values.empty()) {
    array_ = {.shape = item.shape,
              .complex = item.complex,
              .values = std::vector<double>(count_ * item.values.size(), NAN)};
    array_.shape.insert(array_.shape.begin(), count_);
  }
  std::ranges::copy(item.values, array_.values.begin() + index * std::ssize(item.values));
}

}  // namespace lacuna::cli
