// Takes the items of a batch out of one array, and puts their answers into one.

#ifndef LACUNA_CLIENT_CLI_FLAGS_BATCHES_H_
#define LACUNA_CLIENT_CLI_FLAGS_BATCHES_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/cli/files/reader.h"
#include "client/cli/flags/sensing.h"
#include "client/cli/formats/nd_array.h"
#include "lacuna/client.h"

namespace lacuna::cli {

// One input, or a batch of them along a leading axis, or along a trailing one if only that fits.
class Inputs {
 public:
  // Each may be in its shape or flat. Measurements may also be the zero-filled grid of a mask.
  // The array is as the reader has opened it.
  static Inputs Signals(Reader& reader, NdArray array, const Sensing& sensing);
  static Inputs Measurements(Reader& reader, NdArray array, const Sensing& sensing);

  // Whether an array of this shape is one such item, or a batch of them.
  static bool Hold(const Shape& shape, const Shape& item);
  static bool AreMeasurements(const Shape& shape, const Sensing& sensing);

  const Details& details() const { return rows_.details; }
  bool is_batch() const { return is_batch_; }
  std::int64_t count() const { return rows_.shape[0]; }

  // The shape of the results of all inputs, if one has the given shape.
  Shape Stacked(Shape shape) const;

  v1::Array Item(std::int64_t index) const;      // Flat.
  const NdArray& rows() const { return rows_; }  // With an input in each.

  // These use the inputs up. A single one is flat for the second.
  v1::Array All() &&;
  v1::Array OneOrAll() &&;
  client::BatchSource Source() &&;

 private:
  // Returns false if no reading fits.
  bool Split(NdArray& array, const Shape& item);
  void KeepOnly(const std::vector<std::int64_t>& positions);

  NdArray rows_;
  bool is_batch_ = false;
};

// Such as weights. A union of bases has several for each entry of the signal.
v1::Array ReadForEachCoefficient(Reader& reader, const std::string& path, const Sensing& sensing);

// The answers of a batch, along a leading axis. Those that never come are NaN.
class AnswerStack {
 public:
  explicit AnswerStack(std::int64_t count) : count_(count) {}

  void Put(std::int64_t index, const v1::Array& answer);
  const NdArray& array() const { return array_; }

 private:
  std::int64_t count_;
  NdArray array_;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_BATCHES_H_
