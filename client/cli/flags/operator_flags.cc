#include "client/cli/flags/operator_flags.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <initializer_list>
#include <utility>
#include <variant>

#include "absl/strings/str_format.h"
#include "client/cli/flags/bart_axes.h"
#include "client/cli/flags/batches.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

enum class Instrument : std::uint8_t { kNufft, kRadon, kConvolution };

// Files often add axes of length 1.
Shape SignalShape(const Shape& file) {
  return Squeezed(file).size() > 1 ? Squeezed(file) : Shape{EntryCount(file)};
}

// A file that was not given rules nothing out.
bool MayHold(const NdArray* file, const Shape& item) {
  return file == nullptr || std::ranges::any_of(PossibleShapes(*file), [&](const Shape& shape) {
           return Inputs::Hold(shape, item);
         });
}

}  // namespace

void OperatorFlags::Declare(FlagSet& flags) {
  flags.Heading("Operator");
  flags.Add("--matrix", "FILE", matrix_, "An explicit matrix, with a row for each measurement");
  flags.Add("--operator", "KIND", kind_,
            "Seeded: gaussian, complex-gaussian, rademacher, sparse, orthogonal, fast. Sampled: "
            "fourier, dct, hadamard, sample. With --times: trigonometric, chebyshev. "
            "Instruments: nufft, radon, convolution");
  flags.Add("--shape", "SHAPE", shape_, "Of the signal, such as 1024 or 256x256");
  flags.Add("--rows", "M", rows_, "The number of measurements, drawn from --seed");
  flags.Add("--seed", "S", seed_, "Fixes a random operator for good (default 0)");
  flags.Add("--indices", "FILE", indices_,
            "The rows of a transform that were measured, in their order");
  flags.Add("--index-base", "0|1", index_base_, "What index files count from (default 0)");
  flags.Add("--mask", "FILE", mask_,
            "Non-zero where a transform or a convolution was measured; it broadcasts to --shape");
  flags.Add("--axes", "I,J", axes_, "The axes that a transform or the nufft acts on (default all)");
  flags.Add("--centered", centered_, "Frequency zero is in the middle of the Fourier grid");
  flags.Add("--sequency", sequency_, "Hadamard rows are ordered by their sign changes");
  flags.Add("--modulation", "FILE", modulation_,
            "A stack of arrays, such as coil maps, that multiply the signal before a transform");
  flags.Add("--times", "FILE", times_, "Where a system of polynomials was sampled");
  flags.Add(
      "--trajectory", "FILE", trajectory_,
      "For nufft: a row for each sample and a column for each axis, in cycles per field of view");
  flags.Add("--angles", "FILE", angles_, "For radon: one for each view, in radians");
  flags.Add(
      "--bins", "N", bins_,
      "For radon: the detector's width (default: the measurements', or the image's diagonal)");
  flags.Add("--center", "C", center_,
            "For radon: the bin of the axis of rotation (default: the middle)");
  flags.Add("--kernel", "FILE", kernel_, "For convolution: the filter, or point spread function");
  flags.Add("--origin", "I,J", origin_,
            "The kernel's entry that does not shift (default: its middle)");
  flags.Add("--periodic", periodic_,
            "A convolution wraps round; otherwise the signal is zero outside");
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
      {"--axes", axes_.has_value()},
      {"--trajectory", trajectory_.has_value()},
      {"--angles", angles_.has_value()},
      {"--bins", bins_.has_value()},
      {"--center", center_.has_value()},
      {"--kernel", kernel_.has_value()},
      {"--origin", origin_.has_value()},
      {"--periodic", periodic_},
      {"--centered", centered_},
      {"--sequency", sequency_}};
  for (const auto& [name, given] : flags) {
    if (given && std::ranges::count(allowed, name) == 0) Refuse(name, " does not go with ", with);
  }
}

std::vector<std::int64_t> OperatorFlags::ReadIndices(const std::string& path, const Shape& shape,
                                                     bool are_rows) const {
  const int base = index_base_.value_or(0);
  if (base != 0 && base != 1) Refuse("--index-base is ", base, ", but must be 0 or 1");
  const NdArray table = reader_->ReadReal(path, [&](const Shape& given) {
    return (IsList(given) || given[1] == std::ssize(shape)) &&
           (!are_rows || modulation_ ||
            FitsMeasurements({IsList(given) ? EntryCount(given) : given[0]}));
  });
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

bool OperatorFlags::FitsMeasurements(const Shape& item) const {
  return MayHold(files_.measurements, item);
}

bool OperatorFlags::has_matrix_in(const std::string& path) const {
  const Address response = InputAddress(path);
  return matrix_ && !response.member.empty() &&
         IsSameFile(InputAddress(*matrix_).file, response.file);
}

void OperatorFlags::ReadMatrix(Sensing& sensing) const {
  AllowOnly("--matrix", {});
  NdArray matrix =
      reader_->Settle(reader_->Open(*matrix_, files_.columns), [&](const Shape& shape) {
        return FitsMeasurements({shape[0]}) &&
               (shape_ ? EntryCount(sensing.signal_shape) == shape[1]
                       : MayHold(files_.signal, {shape[1]}));
      });
  sensing.names = matrix.details.columns;
  // The solvers have more to offer a dense matrix.
  constexpr std::int64_t kSmall = 1 << 22;
  if (EntryCount(matrix.shape) <= kSmall || matrix.values.empty())
    matrix = Naming(*matrix_, [&] { return Densified(std::move(matrix)); });
  if (matrix.shape.size() == 1) matrix.shape.insert(matrix.shape.begin(), 1);
  if (matrix.shape.size() != 2)
    Refuse(*matrix_, " has shape ", ShapeText(matrix.shape), ", but a matrix must have two axes");
  if (!shape_) sensing.signal_shape = {matrix.shape[1]};
  sensing.measurement_shape = {matrix.shape[0]};
  if (!matrix.positions) {
    *sensing.message.mutable_matrix() = ToMessage(std::move(matrix));
    return;
  }
  v1::SparseArray& sparse = *sensing.message.mutable_sparse_matrix();
  sparse.mutable_shape()->Assign(matrix.shape.begin(), matrix.shape.end());
  *sparse.mutable_indices() = client::MakeArray(*matrix.positions);
  matrix.shape = {matrix.size()};
  *sparse.mutable_entries() = ToMessage(std::move(matrix));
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

v1::Array OperatorFlags::ReadMask(Sensing& sensing) const {
  const auto fits = [&](const Shape& given) {
    if (shape_)
      return Squeezed(given) == Squeezed(sensing.signal_shape) ||
             Broadcasts(given, sensing.signal_shape);
    return files_.signal_gives_shape ? MayHold(files_.signal, given) : FitsMeasurements(given);
  };
  NdArray mask = ToMask(reader_->Read(*mask_, fits));
  // Alone, a transform's mask gives the shape, and a signal with more axes is a batch.
  if (!shape_ && (sensing.signal_shape.empty() || !(axes_ || kernel_)))
    sensing.signal_shape = axes_ ? mask.shape : SignalShape(mask.shape);
  const Shape& shape = sensing.signal_shape;
  const bool whole = Squeezed(mask.shape) == Squeezed(shape);
  if (!whole && IsBart(mask)) {  // Its axes of length 1 say where it stays the same.
    Shape placed = mask.details.bart_shape;
    placed.resize(shape.size(), 1);
    if (EntryCount(placed) == mask.size()) mask.shape = placed;
  }
  if (!whole && !Broadcasts(mask.shape, shape)) {
    const bool transposed = IsTransposed(mask.shape, shape) ||
                            Broadcasts({mask.shape.rbegin(), mask.shape.rend()}, shape);
    Refuse(
        *mask_, " has shape ", ShapeText(mask.shape), ", but --shape is ", ShapeText(shape),
        transposed
            ? "; its axes are in the wrong order, so transpose it"
            : "; to broadcast, it needs a length of 1 along each axis on which it stays the same");
  }
  if (whole) mask.shape = shape;
  return sensing.SetMask(mask, shape);
}

void OperatorFlags::ReadPolynomials(v1::PolynomialKind kind, Sensing& sensing) const {
  AllowOnly("--operator " + *kind_, {"--operator", "--times"});
  if (!times_) Refuse("--operator ", *kind_, " needs --times");
  NdArray times = reader_->ReadReal(*times_, [this](const Shape& shape) {
    return IsList(shape) && FitsMeasurements({EntryCount(shape)});
  });
  if (Squeezed(times.shape).size() > 1)
    Refuse(*times_, " has shape ", ShapeText(times.shape), ", but times are a list");
  sensing.measurement_shape = times.shape = {times.size()};
  sensing.message.mutable_polynomials()->set_kind(kind);
  *sensing.message.mutable_polynomials()->mutable_times() = ToMessage(times);
}

v1::Array OperatorFlags::ReadModulations(Sensing& sensing) const {
  const Shape& shape = sensing.signal_shape;
  NdArray array = reader_->Read(
      *modulation_, [&shape](const Shape& given) { return Inputs::Hold(given, shape); });
  const Shape each(array.shape.begin() + (array.shape.empty() ? 0 : 1), array.shape.end());
  v1::Array modulations;
  if (each.size() == shape.size() && Broadcasts(each, shape) && !Inputs::Hold(array.shape, shape)) {
    modulations = ToMessage(std::move(array));
  } else {
    modulations = Inputs::Signals(*reader_, std::move(array), sensing).All();
    modulations.mutable_shape()->Truncate(1);
    modulations.mutable_shape()->Add(shape.begin(), shape.end());
  }
  const std::int64_t count = modulations.shape(0);
  if (!sensing.measurement_shape.empty())
    sensing.measurement_shape.insert(sensing.measurement_shape.begin(), count);
  if (!sensing.grid_shape.empty()) sensing.grid_shape.insert(sensing.grid_shape.begin(), count);
  return modulations;
}

void OperatorFlags::ReadTransform(v1::TransformKind kind, Sensing& sensing) const {
  if (std::ranges::count(std::array{rows_.has_value(), indices_.has_value(), mask_.has_value()},
                         true) != 1) {
    Refuse("--operator ", *kind_, " needs exactly one of --indices, --mask and --rows");
  }
  v1::SampledTransform& transform = *sensing.message.mutable_transform();
  transform.set_kind(kind);
  AllowOnly("--operator " + *kind_, {"--operator", "--rows", "--seed", "--indices", "--mask",
                                     "--modulation", "--centered", "--sequency", "--axes"});
  if (axes_) {
    for (const int axis : ParseAxes("--axes", *axes_)) transform.add_axes(axis);
  }
  transform.set_centered(centered_);
  transform.set_sequency(sequency_);
  if (rows_) {
    transform.mutable_seeded()->set_count(*rows_);
    transform.mutable_seeded()->set_seed(seed_.value_or(0));
    sensing.measurement_shape = {*rows_};
    return;
  }
  if (seed_) Refuse("--seed does not go with ", mask_ ? "--mask" : "--indices");
  if (mask_) {
    *transform.mutable_mask() = ReadMask(sensing);
    return;
  }
  const std::vector<std::int64_t> positions =
      ReadIndices(*indices_, sensing.signal_shape, /*are_rows=*/true);
  sensing.measurement_shape = {std::ssize(positions)};
  *transform.mutable_indices() = client::MakeArray(positions);
}

Sensing OperatorFlags::Read(Reader& reader, const Files& files) {
  reader_ = &reader;
  files_ = files;
  // The rest of a table is the matrix for the column that is measured.
  if (!matrix_ && !kind_ && files.measurements != nullptr &&
      files.measurements->details.member.empty()) {
    const Address address = InputAddress(files.measurements->details.path);
    if (!address.member.empty()) matrix_ = address.file;
  }
  std::optional<Sensing> scan = ReadAsBart();
  return scan ? *std::move(scan) : ReadPlain();
}

Sensing OperatorFlags::ReadPlain() const {
  using Kind = std::variant<v1::RandomKind, v1::TransformKind, v1::PolynomialKind, Instrument>;
  if (!matrix_ && !kind_) Refuse("say how the signal is measured, with --matrix or --operator");
  if (rows_ && *rows_ < 1) Refuse("--rows is ", *rows_, ", but must be at least 1");
  Sensing sensing;
  if (shape_) {
    sensing.signal_shape = ParseShape(*shape_);
  } else if (files_.signal_gives_shape) {
    Shape given = PossibleShapes(*files_.signal)[0];
    if (files_.signal->details.is_colour) given.erase(given.begin());
    sensing.signal_shape = axes_ ? given : SignalShape(given);
  }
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
                                    {"sample", v1::TRANSFORM_KIND_SAMPLE},
                                    {"nufft", Instrument::kNufft},
                                    {"radon", Instrument::kRadon},
                                    {"convolution", Instrument::kConvolution}});
    if (sensing.signal_shape.empty() && !mask_)
      Refuse("--operator ", *kind_, " needs --shape, the shape of the signal");
    if (const auto* random = std::get_if<v1::RandomKind>(&kind)) {
      ReadRandom(*random, sensing);
    } else if (const auto* polynomials = std::get_if<v1::PolynomialKind>(&kind)) {
      ReadPolynomials(*polynomials, sensing);
    } else if (const auto* transform = std::get_if<v1::TransformKind>(&kind)) {
      ReadTransform(*transform, sensing);
      if (modulation_)
        *sensing.message.mutable_transform()->mutable_modulations() = ReadModulations(sensing);
    } else if (kind == Kind(Instrument::kNufft)) {
      ReadNufft(sensing);
    } else if (kind == Kind(Instrument::kRadon)) {
      ReadRadon(sensing);
    } else {
      ReadConvolution(sensing);
    }
  }
  sensing.message.mutable_shape()->Assign(sensing.signal_shape.begin(), sensing.signal_shape.end());
  return sensing;
}

}  // namespace lacuna::cli
