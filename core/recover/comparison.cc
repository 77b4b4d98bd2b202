#include "core/recover/comparison.h"

#include <algorithm>
#include <vector>

#include "absl/strings/str_format.h"
#include "core/linalg/validation.h"
#include "core/linalg/vectors.h"
#include "core/recover/greedy/methods.h"

namespace lacuna {
namespace {

double RelativeError(Buffer<double> found, std::span<const double> truth) {
  AddScaled(-1, truth, found);
  return SafeNorm(found) / SafeNorm(truth);
}

}  // namespace

absl::Status CheckTruth(const Model& model, std::span<const double> truth, Field field,
                        Index signals) {
  const Space signal = model.sensing->domain();
  if (std::ssize(truth) != signals * signal.size * Width(field)) {
    return absl::InvalidArgumentError(absl::StrFormat("truth has %d entries, but the answer has %d",
                                                      std::ssize(truth) / Width(field),
                                                      signals * signal.size));
  }
  if (field > signal.field)
    return absl::InvalidArgumentError("truth is complex, but the signal is real");
  if (SafeNorm(truth) == 0)
    return absl::InvalidArgumentError("truth is zero, so no error can be relative to it");
  return CheckFinite("truth", truth, {signals * signal.size}, field);
}

absl::StatusOr<Comparison> Compare(const Model& model, std::span<const double> measurements,
                                   const SideConditions& side, const Recovery& answer,
                                   std::span<const double> truth, const std::stop_token& stop,
                                   Workspace& workspace) {
  Buffer<double> wide(answer.signal.size(), 0.0);
  for (std::size_t i = 0; i < truth.size(); ++i) wide[i * (wide.size() / truth.size())] = truth[i];
  Comparison comparison;
  comparison.error = RelativeError(answer.signal, wide);
  const Space domain = model.dictionary->domain();
  const bool one_signal = std::ssize(wide) == model.sensing->domain().reals();
  if (model.outline.analysis || model.spec.bounded || !model.spec.basis.parts.empty() ||
      !one_signal)
    return comparison;

  Buffer<double> coefficients = wide;
  if (model.synthesis) {
    coefficients.resize(domain.reals());
    model.synthesis->ApplyAdjoint(wide, coefficients, workspace);
  }
  const Index width = Width(domain.field);
  const Index most = std::max<Index>(1, model.sensing->range().reals() / width / 2);
  comparison.terms = std::clamp<Index>(answer.report.support_size, 1, most);
  const SupportFit largest{LargestEntries(coefficients, width, comparison.terms)};
  Buffer<double> kept(coefficients.size(), 0.0);
  for (const Index j : largest.entries)
    std::copy_n(&coefficients[j * width], width, &kept[j * width]);
  comparison.best_terms_error = RelativeError(kept, coefficients);

  RecoverControl control;
  control.stop = stop;
  const absl::StatusOr<Recovery> oracle =
      Recover(model, measurements, largest,
              {.side = {.sample_weights = side.sample_weights, .intercept = side.intercept}},
              control, workspace);
  if (!oracle.ok()) return oracle.status();
  comparison.oracle_error = RelativeError(oracle->signal, wide);
  return comparison;
}

}  // namespace lacuna
