#include "server/translate/fit_messages.h"

#include <utility>
#include <vector>

#include "core/runtime/status.h"

namespace lacuna::server {
namespace {

absl::StatusOr<SparseMethod> ReadMethod(v1::SparseMethod method) {
  switch (method) {
    case v1::SPARSE_METHOD_UNSPECIFIED:
      return SparseMethod::kAutomatic;
    case v1::SPARSE_METHOD_OMP:
      return SparseMethod::kMatchingPursuit;
    case v1::SPARSE_METHOD_COSAMP:
      return SparseMethod::kCosamp;
    case v1::SPARSE_METHOD_HTP:
      return SparseMethod::kHardThresholding;
    case v1::SPARSE_METHOD_PRONY:
      return SparseMethod::kProny;
    case v1::SPARSE_METHOD_EXHAUSTIVE:
      return SparseMethod::kExhaustive;
    default:
      return Invalid("fit.sparsity.method is ", method, ", which this server does not know");
  }
}

absl::StatusOr<Fit> ReadSparsity(const v1::SparsityFit& message) {
  SparsityFit fit{.terms = message.terms(), .raw_correlations = message.raw_correlations()};
  LACUNA_ASSIGN_OR_RETURN(fit.method, ReadMethod(message.method()));
  if (message.has_epsilon()) fit.within = RadiusFit{message.epsilon()};
  if (message.has_noise_sigma()) fit.within = NoiseFit{message.noise_sigma()};
  return fit;
}

absl::StatusOr<PenaltyList> ReadPenalties(const v1::PenaltyList& message, ArrayReader& arrays) {
  if (!message.has_values()) {
    if (message.count() < 1) return Invalid("`lambdas` needs a count of at least 1, or values");
    return PenaltyList{.count = message.count()};
  }
  LACUNA_ASSIGN_OR_RETURN(const InputArray array,
                          arrays.ReadForCopying("`lambdas`", message.values()));
  if (array.field() == Field::kComplex || array.size() == 0)
    return Invalid("`lambdas` needs at least one value, and all must be real");
  const SharedValues values = array.Values();
  return PenaltyList{.values = {values.values.begin(), values.values.end()}};
}

absl::StatusOr<Fit> ReadCrossValidation(const v1::CrossValidation& message, ArrayReader& arrays) {
  CrossValidatedFit fit{.seed = message.seed(), .one_standard_error = message.one_standard_error()};
  if (message.has_folds()) {
    LACUNA_ASSIGN_OR_RETURN(const InputArray folds,
                            arrays.ReadForCopying("`folds`", message.folds()));
    LACUNA_ASSIGN_OR_RETURN(fit.folds, folds.Indices());
    if (fit.folds.empty()) return Invalid("`folds` is empty");
  }
  if (message.has_lambdas()) {
    LACUNA_ASSIGN_OR_RETURN(fit.candidates, ReadPenalties(message.lambdas(), arrays));
  }
  return fit;
}

}  // namespace

absl::StatusOr<Fit> ReadFit(const v1::Fit& fit, ArrayReader& arrays) {
  if (fit.has_epsilon()) return RadiusFit{fit.epsilon()};
  if (fit.has_lambda()) return PenalisedFit{fit.lambda()};
  if (fit.has_noise_sigma()) return NoiseFit{fit.noise_sigma()};
  if (fit.has_cross_validated()) return ReadCrossValidation(fit.cross_validated(), arrays);
  if (fit.has_sparsity()) return ReadSparsity(fit.sparsity());
  if (fit.has_lambdas()) {
    LACUNA_ASSIGN_OR_RETURN(PenaltyList penalties, ReadPenalties(fit.lambdas(), arrays));
    return PathFit{std::move(penalties)};
  }
  if (!fit.has_support()) return ExactFit();
  LACUNA_ASSIGN_OR_RETURN(const InputArray support,
                          arrays.ReadForCopying("support", fit.support()));
  LACUNA_ASSIGN_OR_RETURN(std::vector<Index> entries, support.Indices());
  return SupportFit{std::move(entries)};
}

}  // namespace lacuna::server
