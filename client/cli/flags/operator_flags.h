// The flags that say how a signal is measured.

#ifndef LACUNA_CLIENT_CLI_FLAGS_OPERATOR_FLAGS_H_
#define LACUNA_CLIENT_CLI_FLAGS_OPERATOR_FLAGS_H_

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "client/cli/files/reader.h"
#include "client/cli/flags/sensing.h"
#include "client/cli/formats/nd_array.h"
#include "client/cli/shell/command.h"
#include "lacuna/v1/model.pb.h"

namespace lacuna::cli {

class OperatorFlags {
 public:
  void Declare(FlagSet& flags);

  // A command's own files, where it has them, supply what the flags leave out. They are as the
  // reader has opened them, and settle each other's doubts.
  struct Files {
    const NdArray* signal = nullptr;
    const NdArray* measurements = nullptr;
    bool signal_gives_shape = false;
    std::vector<std::string> columns = {};  // Other paths, which may pick from the matrix's table.
  };
  Sensing Read(Reader& reader, const Files& files);

  bool fixes_shape() const { return matrix_ || shape_ || mask_; }
  bool has_matrix_in(const std::string& path) const;  // Whether both are columns of one table.

  // Reads flat positions in a signal of this shape, or a schedule with a column per axis, with
  // regard to --index-base.
  std::vector<std::int64_t> ReadIndices(const std::string& path, const Shape& shape,
                                        bool are_rows = false) const;

 private:
  bool FitsMeasurements(const Shape& item) const;
  Sensing ReadPlain() const;
  void ReadMatrix(Sensing& sensing) const;
  void ReadPolynomials(v1::PolynomialKind kind, Sensing& sensing) const;
  v1::Array ReadModulations(Sensing& sensing) const;
  v1::Array ReadMask(Sensing& sensing) const;

  // Refuses the flags that were given and are not among `allowed`.
  void AllowOnly(const std::string& with, std::initializer_list<std::string_view> allowed) const;
  void ReadRandom(v1::RandomKind kind, Sensing& sensing) const;
  void ReadTransform(v1::TransformKind kind, Sensing& sensing) const;

  // These are in instrument_flags.cc.
  std::optional<Sensing> ReadAsBart() const;
  Sensing ReadBartScan() const;
  void ReadNufft(Sensing& sensing) const;
  void ReadRadon(Sensing& sensing) const;
  void ReadConvolution(Sensing& sensing) const;

  Reader* reader_ = nullptr;
  Files files_;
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
