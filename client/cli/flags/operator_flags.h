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
  Shape measurement_shape;
  // With a mask: the shape of the zero-filled grid, and where in it each measurement lies.
  Shape grid_shape;
  std::vector<std::int64_t> grid_positions;
};

class OperatorFlags {
 public:
  void Declare(FlagSet& flags);

  // `default_shape` serves where no flag or file gives the signal's shape.
  Sensing Read(const Shape& default_shape = {}) const;

  // Reads flat positions in a signal of this shape, or a schedule with a column per axis, with
  // regard to --index-base.
  std::vector<std::int64_t> ReadIndices(const std::string& path, const Shape& shape) const;

 private:
  void ReadMatrix(Sensing& sensing) const;
  void ReadPolynomials(v1::PolynomialKind kind, Sensing& sensing) const;
  void ReadModulations(Sensing& sensing) const;
  std::vector<std::int64_t> ReadMask(Sensing& sensing) const;

  // Refuses the flags that were given and are not among `allowed`.
  void AllowOnly(const std::string& with, std::initializer_list<std::string_view> allowed) const;
  void ReadRandom(v1::RandomKind kind, Sensing& sensing) const;
  void ReadTransform(v1::TransformKind kind, Sensing& sensing) const;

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
  bool centered_ = false;
  bool sequency_ = false;
};

}  // namespace lacuna::cli

#endif  // LACUNA_CLIENT_CLI_FLAGS_OPERATOR_FLAGS_H_
