#include "client/cli/flags/operator_flags.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>
#include <utility>
#include <variant>

#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "client/cli/files/array_file.h"
#include "client/cli/files/failure.h"
#include "client/cli/flags/batches.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

Shape ParseShape(const std::string& text) {
  constexpr double kMostEntries = 1e15;
  Shape shape;
  double entries = 1;
  for (const absl::string_view word : absl::StrSplit(text, absl::ByAnyChar("xX,"))) {
    if (!absl::SimpleAtoi(word, &shape.emplace_back()) || shape.back() < 1) {
      Refuse("--shape is \"", text, "\", but must be positive lengths such as 1024 or 256x256");
    }
    entries *= static_cast<double>(shape.back());
  }
  if (entries > kMostEntries) Refuse("--shape is ", text, ", which no memory could hold");
  return shape;
}

}  // namespace

void OperatorFlags::Declare(FlagSet& flags) {
  flags.Heading("Operator");
  flags.Add("--matrix", "FILE", matrix_, "An explicit matrix, with a row for each measurement");
  flags.Add("--operator", "KIND", kind_,
            "Seeded: gaussian, complex-gaussian, rademacher, sparse, orthogonal, fast. Sampled: "
            "fourier, dct, hadamard, sample. With --times: trigonometric, chebyshev");
  flags.Add("--shape", "SHAPE", shape_, "Of the signal, such as 1024 or 256x256");
  flags.Add("--rows", "M", rows_, "The number of measurements, drawn from --seed");
  flags.Add("--seed", "S", seed_, "Fixes a random operator for good (default 0)");
  flags.Add("--indices", "FILE", indices_,
            "The rows of a transform that were measured, in their order");
  flags.Add("--index-base", "0|1", index_base_, "What index files count from (default 0)");
  flags.Add("--mask", "FILE", mask_,
            "Of the signal's shape, non-zero where a transform was measured");
  flags.Add("--centered", centered_, "Frequency zero is in the middle of the Fourier grid");
  flags.Add("--sequency", sequency_, "Hadamard rows are ordered by their sign changes");
  flags.Add("--modulation", "FILE", modulation_,
            "A stack of arrays, such as coil maps, that multiply the signal before a transform");
  flags.Add("--times", "FILE", times_, "Where a system of polynomials was sampled");
}

void OperatorFlags::AllowOnly(const std::string& with,
                              std::initializer_list<std::string_view> allowed) const {
  const std::initializer_list<std::pair<const char*, bool>> flags = {
      {"--operator", kind_.has_value()},
      {"--rows", rows_.has_value()},
      {"--seed", seed_.has_value()},
      {"--indices", indices_.has_value()},
      {"--mask", mask_.has_value()},
      {"--times", times_.has_value()},
      {"--modulation", modulation_.has_value()},
      {"--centered", centered_},
      {"--sequency", sequency_}};
  for (const auto& [name, given] : flags) {
    if (given && std::ranges::count(allowed, name) == 0) Refuse(name, " does not go with ", with);
  }
}

std::vector<std::int64_t> OperatorFlags::ReadIndices(const std::string& path,
                                                     const Shape& shape) const {
  const int base = index_base_.value_or(0);
  if (base != 0 && base != 1) Refuse("--index-base is ", base, ", but must be 0 or 1");
  const NdArray table = ReadArray(path);
  const bool schedule = Squeezed(table.shape).size() > 1;
  if (table.complex || (schedule && table.shape != Shape{table.shape[0], std::ssize(shape)})) {
    Refuse(path, " holds a ", table.complex ? "complex " : "", ShapeText(table.shape),
           " array, but indices are a list of whole numbers, or have a column for each of the "
           "signal's ",
           shape.size(), " axes");
  }
  const Shape bounds = schedule ? shape : Shape{EntryCount(shape)};
  std::vector<std::int64_t> indices(table.values.size() / bounds.size(), 0);
  for (std::size_t i = 0; i < table.values.size(); ++i) {
    const std::int64_t bound = bounds[i % bounds.size()];
    const double index = table.values[i] - base;
    if (index != std::floor(index) || index < 0 || index >= static_cast<double>(bound)) {
      const bool from_one = base == 0 && index == static_cast<double>(bound);
      Refuse(path, ": entry ", i + 1, " is ", absl::StrFormat("%.15g", table.values[i]),
             ", but an index must be a whole number from ", base, " to ", bound - 1 + base,
             from_one ? "; if they count from 1, as in MATLAB, give --index-base 1" : "");
    }
    std::int64_t& flat = indices[i / bounds.size()];
    flat = flat * bound + static_cast<std::int64_t>(index);
  }
  return indices;
}

void OperatorFlags::ReadMatrix(Sensing& sensing) const {
  AllowOnly("--matrix", {});
  NdArray matrix = ReadDenseOrSparse(*matrix_);
  constexpr std::int64_t kSmall = 1
                                  << 22;  // Entries; the solvers have more to offer a dense matrix.
  if (EntryCount(matrix.shape) <= kSmall || matrix.values.empty())
    matrix = Densified(std::move(matrix));
  if (matrix.shape.size() == 1) matrix.shape.insert(matrix.shape.begin(), 1);
  if (matrix.shape.size() != 2)
    Refuse(*matrix_, " has shape ", ShapeText(matrix.shape), ", but a matrix must have two axes");
  if (!shape_) sensing.signal_shape = {matrix.shape[1]};
  sensing.measurement_shape = {matrix.shape[0]};
  if (!matrix.positions) {
    *sensing.message.mutable_matrix() = ToMessage(matrix);
    return;
  }
  v1::SparseArray& sparse = *sensing.message.mutable_sparse_matrix();
  sparse.mutable_shape()->Assign(matrix.shape.begin(), matrix.shape.end());
  *sparse.mutable_indices() = client::MakeArray(*matrix.positions);
  matrix.shape = {matrix.size()};
  *sparse.mutable_entries() = ToMessage(matrix);
}

void OperatorFlags::ReadRandom(v1::RandomKind kind, Sensing& sensing) const {
  AllowOnly("--operator " + *kind_, {"--operator", "--rows", "--seed"});
  if (!rows_) Refuse("--operator ", *kind_, " needs --rows, the number of measurements");
  v1::RandomMatrix& random = *sensing.message.mutable_random();
  random.set_kind(kind);
  random.set_rows(*rows_);
  random.set_seed(seed_.value_or(0));
  sensing.measurement_shape = {*rows_};
}

std::vector<std::int64_t> OperatorFlags::ReadMask(Sensing& sensing) const {
  std::vector<std::int64_t> positions;
  const NdArray mask = ReadArray(*mask_);
  if (!shape_)
    sensing.signal_shape =
        Squeezed(mask.shape).size() > 1 ? Squeezed(mask.shape) : Shape{mask.size()};
  if (Squeezed(mask.shape) != Squeezed(sensing.signal_shape)) {
    Refuse(*mask_, " has shape ", ShapeText(mask.shape), ", but --shape is ",
           ShapeText(sensing.signal_shape));
  }
  for (std::int64_t i = 0; i < mask.size(); ++i) {
    const double size =
        std::abs(mask.values[i * mask.width()]) + std::abs(mask.values[(i + 1) * mask.width() - 1]);
    if (std::isnan(size)) Refuse(*mask_, ": entry ", i, " is not a number");
    if (size > 0) positions.push_back(i);
  }
  if (positions.empty()) Refuse(*mask_, " is zero everywhere, so nothing was measured");
  sensing.grid_shape = sensing.signal_shape;
  sensing.grid_positions = positions;
  return positions;
}

void OperatorFlags::ReadPolynomials(v1::PolynomialKind kind, Sensing& sensing) const {
  AllowOnly("--operator " + *kind_, {"--operator", "--times"});
  if (!times_) Refuse("--operator ", *kind_, " needs --times");
  NdArray times = ReadArray(*times_);
  if (Squeezed(times.shape).size() > 1)
    Refuse(*times_, " has shape ", ShapeText(times.shape), ", but times are a list");
  sensing.measurement_shape = times.shape = {times.size()};
  sensing.message.mutable_polynomials()->set_kind(kind);
  *sensing.message.mutable_polynomials()->mutable_times() = ToMessage(times);
}

void OperatorFlags::ReadModulations(Sensing& sensing) const {
  const Inputs stack = Inputs::Signals(*modulation_, ReadArray(*modulation_), sensing);
  v1::Array& modulations = *sensing.message.mutable_transform()->mutable_modulations() =
      stack.All();
  modulations.mutable_shape()->Truncate(1);
  modulations.mutable_shape()->Add(sensing.signal_shape.begin(), sensing.signal_shape.end());
  sensing.measurement_shape.insert(sensing.measurement_shape.begin(), stack.count());
  if (sensing.grid_shape.empty()) return;
  const std::vector<std::int64_t> one = std::exchange(sensing.grid_positions, {});
  for (std::int64_t c = 0; c < stack.count(); ++c) {
    for (const std::int64_t position : one)
      sensing.grid_positions.push_back(c * EntryCount(sensing.signal_shape) + position);
  }
  sensing.grid_shape.insert(sensing.grid_shape.begin(), stack.count());
}

void OperatorFlags::ReadTransform(v1::TransformKind kind, Sensing& sensing) const {
  if (std::ranges::count(std::array{rows_.has_value(), indices_.has_value(), mask_.has_value()},
                         true) != 1) {
    Refuse("--operator ", *kind_, " needs exactly one of --indices, --mask and --rows");
  }
  v1::SampledTransform& transform = *sensing.message.mutable_transform();
  transform.set_kind(kind);
  if (times_) Refuse("--times does not go with --operator ", *kind_);
  transform.set_centered(centered_);
  transform.set_sequency(sequency_);
  if (rows_) {
    transform.mutable_seeded()->set_count(*rows_);
    transform.mutable_seeded()->set_seed(seed_.value_or(0));
    sensing.measurement_shape = {*rows_};
    return;
  }
  if (seed_) Refuse("--seed does not go with ", mask_ ? "--mask" : "--indices");
  const std::vector<std::int64_t> positions =
      mask_ ? ReadMask(sensing) : ReadIndices(*indices_, sensing.signal_shape);
  sensing.measurement_shape = {std::ssize(positions)};
  *transform.mutable_indices() = client::MakeArray(positions);
}

Sensing OperatorFlags::Read(const Shape& default_shape) const {
  using Kind = std::variant<v1::RandomKind, v1::TransformKind, v1::PolynomialKind>;
  if (!matrix_ && !kind_) Refuse("say how the signal is measured, with --matrix or --operator");
  if (rows_ && *rows_ < 1) Refuse("--rows is ", *rows_, ", but must be at least 1");
  Sensing sensing;
  sensing.signal_shape = shape_ ? ParseShape(*shape_) : default_shape;
  if (matrix_) {
    ReadMatrix(sensing);
  } else {
    const Kind kind = Choose<Kind>("--operator", *kind_,
                                   {{"gaussian", v1::RANDOM_KIND_GAUSSIAN},
                                    {"complex-gaussian", v1::RANDOM_KIND_COMPLEX_GAUSSIAN},
                                    {"rademacher", v1::RANDOM_KIND_RADEMACHER},
                                    {"sparse", v1::RANDOM_KIND_SPARSE},
                                    {"orthogonal", v1::RANDOM_KIND_ORTHOGONAL},
                                    {"fast", v1::RANDOM_KIND_FAST},
                                    {"trigonometric", v1::POLYNOMIAL_KIND_TRIGONOMETRIC},
                                    {"chebyshev", v1::POLYNOMIAL_KIND_CHEBYSHEV},
                                    {"fourier", v1::TRANSFORM_KIND_FOURIER},
                                    {"dct", v1::TRANSFORM_KIND_DCT},
                                    {"hadamard", v1::TRANSFORM_KIND_HADAMARD},
                                    {"sample", v1::TRANSFORM_KIND_SAMPLE}});
    if (sensing.signal_shape.empty() && !mask_)
      Refuse("--operator ", *kind_, " needs --shape, the shape of the signal");
    if (const auto* random = std::get_if<v1::RandomKind>(&kind)) {
      ReadRandom(*random, sensing);
    } else if (const auto* polynomials = std::get_if<v1::PolynomialKind>(&kind)) {
      ReadPolynomials(*polynomials, sensing);
    } else {
      ReadTransform(std::get<v1::TransformKind>(kind), sensing);
      if (modulation_) ReadModulations(sensing);
    }
  }
  sensing.message.mutable_shape()->Assign(sensing.signal_shape.begin(), sensing.signal_shape.end());
  return sensing;
}

}  // namespace lacuna::cli
