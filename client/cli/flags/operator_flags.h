// The flags that say how a signal is measured.

#ifndef LACUNA_CLIENT_CLI_FLAGS_OPERATOR_FLAGS_H_
#define LACUNA_CLIENT_CLI_FLAGS_OPERATOR_FLAGS_H_

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/nd_array.h"
#include "client/cli/shell/command.h"
#include "lacuna/v1/model.pb.h"

namespace lacuna::cli {

// An operator, with what a command must know to lay out its inputs and outputs.
struct Sensing {
  v1::Operator message;
  Shape signal_shape;
  Shape measurement_shape;  // Empty where only the server can tell.
  // With a mask: the shape of the zero-filled grid, and a 1 wherever it is measured. The mask
  // broadcasts to the grid.
  Shape grid_shape;
  NdArray grid_mask;
};

class OperatorFlags {
 public:
  void Declare(FlagSet& flags);

  // The shapes of a command's own files, where it has them, supply what the flags leave out.
  struct FileShapes {
    Shape signal;
    Shape measurements;
  };
  Sensing Read(const FileShapes& files = {}) const;

  // Reads flat positions in a signal of this shape, or a schedule with a column per axis, with
  // regard to --index-base.
  std::vector<std::int64_t> ReadIndices(const std::string& path, const Shape& shape) const;

 private:
  void ReadMatrix(Sensing& sensing) const;
  void ReadPolynomials(v1::PolynomialKind kind, Sensing& sensing) const;
  v1::Array ReadModulations(Sensing& sensing) const;
  v1::Array ReadMask(Sensing& sensing) const;

  // Refuses the flags that were given and are not among `allowed`.
  void AllowOnly(const std::string& with, std::initializer_list<std::string_view> allowed) const;
  void ReadRandom(v1::RandomKind kind, Sensing& sensing) const;
  void ReadTransform(v1::TransformKind kind, Sensing& sensing) const;

  // These are in instrument_flags.cc.
  void ReadNufft(Sensing& sensing) const;
  void ReadRadon(const Shape& measurements, Sensing& sensing) const;
  void ReadConvolution(Sensing& sensing) const;

  std::optional<std::string> matrix_;
  std::optional<std::string> kind_;
  std::optional<std::string> shape_;
  std::optional<std::string> indices_;
  std::optional<std::string> mask_;
  std::optional<std::int64_t> rows_;
  std::optional<std::uint64_t> seed_;
  std::optional<int> index_base_;
  std::optional<std::string> times_;
  std::optional<std::string> modulation_;
  std::optional<std::string> axes_;
  std::optional<std::string> trajectory_;
  std::optional<std::string> angles_;
  std::optional<std::int64_t> bins_;
  std::optional<double> center_;
  std::optional<std::string> kernel_;
  std::optional<std::string> origin_;
  bool periodic_ = false;
  bool centered_ = false;
  bool sequency_ = false;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_OPERATOR_FLAGS_H_
