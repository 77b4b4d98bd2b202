#include "client/cli/flags/fit_flags.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/numbers.h"
#include "client/cli/flags/batches.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/messages.h"
#include "lacuna/array.h"

namespace lacuna::cli {
namespace {

// A number, or else the name of a file.
v1::Array ReadBound(Reader& reader, const std::string& text, const Sensing& sensing) {
  double value = 0;
  if (absl::SimpleAtod(text, &value))
    return ToMessage({.shape = {1}, .complex = false, .values = {value}});
  NdArray array = reader.ReadReal(text, [&](const Shape& shape) {
    return EntryCount(shape) == 1 || Inputs::Hold(shape, sensing.signal_shape);
  });
  return array.size() == 1 ? ToMessage(array)
                           : Inputs::Signals(reader, std::move(array), sensing).All();
}

v1::Array ReadForEachMeasurement(Reader& reader, const std::string& path, const Sensing& sensing) {
  NdArray array = reader.ReadReal(
      path, [&](const Shape& shape) { return Inputs::AreMeasurements(shape, sensing); });
  return Inputs::Measurements(reader, std::move(array), sensing).All();
}

// A count, or else the name of a file.
v1::PenaltyList ReadPenalties(Reader& reader, const std::string& text) {
  v1::PenaltyList list;
  int count = 0;
  double number = 0;
  if (absl::SimpleAtoi(text, &count)) {
    list.set_count(count);
  } else if (absl::SimpleAtod(text, &number)) {
    Refuse("--lambdas is ", text, ", but must be a count or a file; for one penalty, use --lambda");
  } else {
    *list.mutable_values() = ToMessage(reader.ReadReal(text, IsList));
  }
  return list;
}

}  // namespace

void FitFlags::Declare(FlagSet& flags) {
  basis_.Declare(flags);
  basis_.DeclarePriors(flags);
  flags.Add("--lower", "V|FILE", lower_, "The signal is real and at least this");
  flags.Add("--upper", "V|FILE", upper_, "The signal is real and at most this");
  flags.Add("--weights", "FILE", weights_,
            "One per coefficient: 0 leaves it free, inf holds it at zero");
  flags.Add("--groups", "FILE", groups_,
            "A label for each coefficient; a group enters or leaves as a whole");
  flags.Add("--nonnegative", nonnegative_, "The coefficients are real and not negative");
  flags.Add("--joint", joint_, "The signals of a batch share one support");
  flags.Heading("Fit (exact by default)");
  flags.Add("--epsilon", "E", epsilon_, "Fit within this bound on the norm of Ax - y");
  flags.Add("--noise-sigma", "S", noise_sigma_,
            "Fit within the radius that this noise per sample gives");
  flags.Add("--lambda", "L|auto", lambda_,
            "The Lasso's penalty (0 is least squares), or auto to cross-validate it");
  flags.Add("--lambdas", "N|FILE", lambdas_,
            "An answer for each of these penalties; with --lambda auto, those to choose from");
  flags.Add("--sparsity", "K", sparsity_, "Fit with at most this many terms");
  flags.Add("--method", "NAME", method_,
            "For --sparsity: auto (default), omp, cosamp, htp, prony or exhaustive");
  flags.Add("--raw-correlations", raw_correlations_,
            "omp does not allow for the norms of the columns, as in scikit-learn");
  flags.Add("--support", "FILE", support_, "Least squares on the coefficients at these indices");
  flags.Add("--sample-weights", "FILE", sample_weights_,
            "One per measurement, on its squared residual; 0 drops it");
  flags.Add("--debias", debias_, "End with least squares on the answer's support");
  flags.Add("--reweight", "N", reweight_, "Further rounds of reweighted l1");
  flags.Heading("Regression");
  flags.Add("--intercept", intercept_,
            "Add a free constant to every prediction; the report gives it");
  flags.Add("--standardize", standardize_,
            "Penalise as if each column had a standard deviation of 1");
  flags.Add("--ridge", "R", ridge_, "Add R / 2 times the squared norm of the answer to the Lasso");
  flags.Heading("For --lambda auto");
  flags.Add("--folds", "FILE", folds_,
            "A label for each measurement; each is held out in turn, and a negative one never");
  flags.Add("--fold-seed", "S", fold_seed_, "Deals the measurements into folds (default 0)");
  flags.Add("--one-standard-error", one_standard_error_,
            "Take the largest penalty within one standard error of the best");
  flags.Heading("Starting and stopping");
  flags.Add("--start", "FILE", start_, "A signal to start from");
  flags.Add("--tolerance", "T", tolerance_,
            "The relative gap to prove (default 1e-6; 1e-4 in a wavelet or tv basis; 1e-3 with "
            "priors but l1)");
  flags.Add("--time-limit", "SECONDS", time_limit_, "Then return the best answer so far");
  flags.Add("--max-iterations", "N", max_iterations_, "Likewise (default 100000)");
}

std::vector<std::string> FitFlags::columns() const {
  std::vector<std::string> paths;
  if (sample_weights_) paths.push_back(*sample_weights_);
  if (folds_) paths.push_back(*folds_);
  return paths;
}

v1::SparsityFit FitFlags::ReadSparsity(v1::SparseMethod method) const {
  const bool has_radius = epsilon_ || noise_sigma_;
  if (lambda_ || lambdas_ || support_ ||
      (!sparsity_ && !has_radius && method != v1::SPARSE_METHOD_EXHAUSTIVE))
    Refuse("--method ", *method_,
           " fits a number of terms, and needs --sparsity in place of any other fit");
  v1::SparsityFit fit;
  fit.set_terms(sparsity_.value_or(0));
  fit.set_method(method);
  fit.set_raw_correlations(raw_correlations_);
  if (epsilon_) fit.set_epsilon(*epsilon_);
  if (noise_sigma_) fit.set_noise_sigma(*noise_sigma_);
  return fit;
}

v1::CrossValidation FitFlags::ReadCrossValidation(Reader& reader, const Sensing& sensing) const {
  v1::CrossValidation validation;
  if (folds_) *validation.mutable_folds() = ReadForEachMeasurement(reader, *folds_, sensing);
  if (lambdas_) *validation.mutable_lambdas() = ReadPenalties(reader, *lambdas_);
  validation.set_seed(fold_seed_.value_or(0));
  validation.set_one_standard_error(one_standard_error_);
  return validation;
}

v1::Fit FitFlags::ReadFit(Reader& reader, const Sensing& sensing) const {
  const auto method = Choose<v1::SparseMethod>("--method", method_.value_or("auto"),
                                               {{"auto", v1::SPARSE_METHOD_UNSPECIFIED},
                                                {"omp", v1::SPARSE_METHOD_OMP},
                                                {"cosamp", v1::SPARSE_METHOD_COSAMP},
                                                {"htp", v1::SPARSE_METHOD_HTP},
                                                {"prony", v1::SPARSE_METHOD_PRONY},
                                                {"exhaustive", v1::SPARSE_METHOD_EXHAUSTIVE}});
  const bool named = method != v1::SPARSE_METHOD_UNSPECIFIED;
  const bool validates = lambda_ == "auto";
  // A named method may have both a number of terms and a radius.
  const std::array fits = {epsilon_.has_value(),   noise_sigma_.has_value(), lambda_.has_value(),
                           lambdas_ && !validates, sparsity_ && !named,      support_.has_value()};
  if (std::ranges::count(fits, true) > 1)
    Refuse(
        "give only one of --epsilon, --noise-sigma, --lambda, --lambdas, --sparsity and --support");
  if (!validates && (folds_ || fold_seed_ || one_standard_error_))
    Refuse("--folds, --fold-seed and --one-standard-error need --lambda auto");
  if (raw_correlations_ && !sparsity_ && !named) Refuse("--raw-correlations needs --method omp");

  v1::Fit fit;
  double lambda = 0;
  if (sparsity_ || named) {
    *fit.mutable_sparsity() = ReadSparsity(method);
  } else if (validates) {
    *fit.mutable_cross_validated() = ReadCrossValidation(reader, sensing);
  } else if (lambda_) {
    if (!absl::SimpleAtod(*lambda_, &lambda))
      Refuse("--lambda is \"", *lambda_, "\", but must be a number or auto");
    fit.set_lambda(lambda);
  } else if (lambdas_) {
    *fit.mutable_lambdas() = ReadPenalties(reader, *lambdas_);
  } else if (epsilon_) {
    fit.set_epsilon(*epsilon_);
  } else if (noise_sigma_) {
    fit.set_noise_sigma(*noise_sigma_);
  }
  fit.set_intercept(intercept_);
  fit.set_standardize(standardize_);
  fit.set_ridge(ridge_.value_or(0));
  return fit;
}

v1::RecoverRequest FitFlags::Read(Reader& reader, const OperatorFlags& operator_flags,
                                  const Sensing& sensing) const {
  v1::RecoverRequest request;
  v1::SparsityModel& model = *request.mutable_model() = basis_.Read();
  for (v1::Prior& prior : *model.mutable_priors()) {
    const bool is_spatial = prior.kind() == v1::PRIOR_KIND_TV ||
                            prior.kind() == v1::PRIOR_KIND_WAVELET || prior.has_basis();
    if (is_spatial && prior.axes().empty() &&
        sensing.image_axes.size() < sensing.signal_shape.size())
      prior.mutable_axes()->Assign(sensing.image_axes.begin(), sensing.image_axes.end());
  }
  if (weights_) *model.mutable_weights() = ReadForEachCoefficient(reader, *weights_, sensing);
  if (groups_) *model.mutable_groups() = ReadForEachCoefficient(reader, *groups_, sensing);
  model.set_nonnegative(nonnegative_);
  model.set_joint(joint_);
  if (lower_) *model.mutable_lower() = ReadBound(reader, *lower_, sensing);
  if (upper_) *model.mutable_upper() = ReadBound(reader, *upper_, sensing);
  if (start_) {
    *request.mutable_start() = Inputs::Signals(reader, reader.Open(*start_), sensing).All();
    reader.ForgetLatest();  // The answer is meant to replace it.
  }
  if (sample_weights_)
    *request.mutable_sample_weights() = ReadForEachMeasurement(reader, *sample_weights_, sensing);
  *request.mutable_fit() = ReadFit(reader, sensing);
  if (support_) {
    const Shape shape = model.bases_size() > 1
                            ? Shape{model.bases_size() * EntryCount(sensing.signal_shape)}
                            : sensing.signal_shape;
    *request.mutable_fit()->mutable_support() =
        client::MakeArray(operator_flags.ReadIndices(*support_, shape));
  }
  request.mutable_fit()->set_debias(debias_);
  request.mutable_fit()->set_reweight(reweight_.value_or(0));
  v1::SolveOptions& options = *request.mutable_options();
  if (tolerance_) options.set_tolerance(*tolerance_);
  if (time_limit_) *options.mutable_time_limit() = ToDuration("--time-limit", *time_limit_);
  if (max_iterations_) options.set_max_iterations(*max_iterations_);
  return request;
}

}  // namespace lacuna::cli
