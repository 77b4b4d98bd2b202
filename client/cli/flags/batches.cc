#include "client/cli/flags/batches.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>

#include "client/cli/flags/bart_axes.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/members.h"
#include "client/cli/formats/text_tools.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

bool IsItem(const Shape& found, const Shape& item) {
  const Shape squeezed = Squeezed(found);
  return squeezed == Squeezed(item) ||
         (EntryCount(found) == EntryCount(item) && (squeezed.size() == 1 || item.size() == 1));
}

NdArray Settle(Reader& reader, NdArray array, const std::vector<int>& bart_axes, const Fits& fits) {
  array = reader.Settle(std::move(array), fits);
  const std::string path = array.details.path;
  if (array.details.may_be_one_column) {  // Read as two columns, it would pass for a batch of two.
    Refuse(path, ": its lines could hold one number with a decimal comma, or two numbers. Save it ",
           "with decimal points, or with a space after each comma");
  }
  if (!bart_axes.empty() && IsBart(array)) return FromBart(std::move(array), bart_axes);
  return Naming(path, [&array] { return Densified(std::move(array)); });
}

// A time and a value would otherwise pass for two signals without a word.
void WarnOfTwoColumns(Reader& reader, const Inputs& inputs) {
  const Details& details = inputs.details();
  if (inputs.count() != 2 || details.columns.size() != 2 ||
      !InputAddress(details.path).member.empty())
    return;
  reader.remarks().Warn(absl::StrCat(details.path, ": its columns ", NameList(details.columns),
                                     " are taken as a batch of two. To pick one, give ",
                                     details.path, ":", Printable(details.columns[1])));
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
  is_batch_ = !IsItem(shape, item);
  const bool leading = !is_batch_ || IsItem({shape.begin() + 1, shape.end()}, item);
  if (!leading && !IsItem({shape.begin(), shape.end() - 1}, item)) return false;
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

bool Inputs::Hold(const Shape& shape, const Shape& item) {
  return IsItem(shape, item) || IsItem({shape.begin() + 1, shape.end()}, item) ||
         IsItem({shape.begin(), shape.end() - 1}, item);
}

bool Inputs::AreMeasurements(const Shape& shape, const Sensing& sensing) {
  return sensing.measurement_shape.empty() || Hold(shape, sensing.measurement_shape) ||
         (!sensing.grid_shape.empty() && Hold(shape, sensing.grid_shape));
}

Inputs Inputs::Signals(Reader& reader, NdArray array, const Sensing& sensing) {
  array = Settle(reader, std::move(array), sensing.bart_signal_axes,
                 [&](const Shape& shape) { return Hold(shape, sensing.signal_shape); });
  Inputs inputs;
  if (!inputs.Split(array, sensing.signal_shape)) {
    Refuse(array.details.path, " has shape ", ShapeText(array.shape),
           ", but the operator takes a signal of ", ShapeText(sensing.signal_shape),
           ", or a batch of them", OrderHint(array.shape, sensing.signal_shape));
  }
  WarnOfTwoColumns(reader, inputs);
  return inputs;
}

Inputs Inputs::Measurements(Reader& reader, NdArray array, const Sensing& sensing) {
  array = Settle(reader, std::move(array), sensing.bart_measurement_axes,
                 [&](const Shape& shape) { return AreMeasurements(shape, sensing); });
  Inputs inputs;
  if (sensing.measurement_shape.empty()) {  // The server will say whether they fit.
    inputs.Split(array, {array.size()});
    return inputs;
  }
  const bool masked = !sensing.grid_shape.empty();
  const bool one_grid = masked && Squeezed(array.shape) == Squeezed(sensing.grid_shape);
  const bool as_listed = !one_grid && inputs.Split(array, sensing.measurement_shape);
  if (as_listed || (masked && inputs.Split(array, sensing.grid_shape))) {
    if (!as_listed) inputs.KeepOnly(MeasuredPositions(sensing));
    WarnOfTwoColumns(reader, inputs);
    return inputs;
  }
  Refuse(array.details.path, " has ", ShapeText(array.shape), " entries, but the operator has ",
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

v1::Array Inputs::Item(std::int64_t index) const { return ToMessage(Slice(rows_, index)); }

v1::Array Inputs::All() && { return ToMessage(std::move(rows_)); }

v1::Array Inputs::OneOrAll() && {
  if (!is_batch_) rows_.shape.erase(rows_.shape.begin());
  return std::move(*this).All();
}

client::BatchSource Inputs::Source() && {
  const std::int64_t count = rows_.shape[0];
  return [count, own = std::make_shared<Inputs>(std::move(*this)),
          next = std::int64_t{0}]() mutable -> std::optional<v1::Array> {
    if (next == count) return std::nullopt;
    ++next;
    return own->is_batch_ ? own->Item(next - 1) : std::move(*own).OneOrAll();
  };
}

v1::Array ReadForEachCoefficient(Reader& reader, const std::string& path, const Sensing& sensing) {
  return ToMessage(reader.ReadReal(path, [&](const Shape& shape) {
    const std::int64_t entries = EntryCount(sensing.signal_shape);
    return EntryCount(shape) == entries || (IsList(shape) && EntryCount(shape) % entries == 0);
  }));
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
