#include "core/model/measure.h"

#include <algorithm>
#include <cmath>
#include <span>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"
#include "core/linalg/random.h"
#include "core/linalg/validation.h"
#include "core/operators/algebra/composition.h"

namespace lacuna {
namespace {

absl::Status CheckInput(const Model& model, std::span<const double> input, bool adjoint) {
  const Field field = model.spec.data_field;
  const Shape shape = adjoint ? Shape{model.sensing->range().size} : model.spec.shape;
  const char* name = adjoint ? "measurements" : "signal";
  if (std::ssize(input) != EntryCount(shape) * Width(field)) {
    return absl::InvalidArgumentError(absl::StrCat(
        name, " has ", std::ssize(input) / Width(field), " entries, but the operator has ",
        EntryCount(shape), adjoint ? " rows" : " columns"));
  }
  if (!adjoint && Width(field) > Width(model.sensing->domain().field)) {
    return absl::InvalidArgumentError("signal is complex, but the request says that it is real");
  }
  return CheckFinite(name, input, shape, field);
}

}  // namespace

absl::StatusOr<Buffer<double>> Measure(const Model& model, std::span<const double> input,
                                       const MeasureOptions& options, Workspace& workspace) {
  if (!std::isfinite(options.noise_sigma) || options.noise_sigma < 0) {
    return absl::InvalidArgumentError(absl::StrCat("noise_sigma is ", options.noise_sigma,
                                                   ", but must be finite and not negative"));
  }
  if (absl::Status status = CheckInput(model, input, options.adjoint); !status.ok()) return status;

  OperatorPtr op = options.adjoint ? Adjoint(model.sensing) : model.sensing;
  if (const Space from = op->domain(); from.field != model.spec.data_field) {
    op = Compose(op, ChangeField(from.size, model.spec.data_field, from.field));
  }
  Buffer<double> result(op->range().reals());
  op->Apply(input, result, workspace);

  if (options.noise_sigma > 0) {
    RandomStream noise(options.noise_seed, RandomUse::kNoise, options.noise_stream);
    const double sigma = options.noise_sigma / std::sqrt(Width(op->range().field));
    for (double& value : result) value += sigma * noise.Normal();
  }
  if (!std::ranges::all_of(result, [](double value) { return std::isfinite(value); })) {
    return absl::InvalidArgumentError(
        "the result is too large for double precision; scale the input down");
  }
  return result;
}

}  // namespace lacuna
