#include "client/cli/flags/fit_flags.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/numbers.h"
#include "client/cli/files/array_file.h"
#include "client/cli/files/failure.h"
#include "client/cli/flags/batches.h"
#include "client/cli/shell/messages.h"
#include "lacuna/array.h"

namespace lacuna::cli {
namespace {

// A number, or else the name of a file.
v1::Array ReadBound(const std::string& text, const Sensing& sensing) {
  double value = 0;
  if (absl::SimpleAtod(text, &value))
    return ToMessage({.shape = {1}, .complex = false, .values = {value}});
  NdArray array = ReadArray(text);
  return array.size() == 1 ? ToMessage(array)
                           : Inputs::Signals(text, std::move(array), sensing).All();
}

}  // namespace

void FitFlags::Declare(FlagSet& flags) {
  basis_.Declare(flags);
  basis_.DeclarePriors(flags);
  flags.Add("--lower", "V|FILE", lower_, "The signal is real and at least this");
  flags.Add("--upper", "V|FILE", upper_, "The signal is real and at most this");
  flags.Add("--weights", "FILE", weights_,
            "One per coefficient: 0 leaves it free, inf holds it at zero");
  flags.Add("--nonnegative", nonnegative_, "The coefficients are real and not negative");
  flags.Add("--joint", joint_, "The signals of a batch share one support");
  flags.Heading("Fit (exact by default)");
  flags.Add("--epsilon", "E", epsilon_, "Fit within this bound on the norm of Ax - y");
  flags.Add("--noise-sigma", "S", noise_sigma_,
            "Fit within the radius that this noise per sample gives");
  flags.Add("--lambda", "L|auto", lambda_, "The Lasso's penalty, or auto to cross-validate it");
  flags.Add("--sparsity", "K", sparsity_, "Fit with at most this many terms");
  flags.Add("--method", "NAME", method_,
            "For --sparsity: auto (default), omp, cosamp, htp, prony or exhaustive");
  flags.Add("--support", "FILE", support_, "Least squares on the coefficients at these indices");
  flags.Add("--sample-weights", "FILE", sample_weights_,
            "One per measurement, on its squared residual; 0 drops it");
  flags.Add("--debias", debias_, "End with least squares on the answer's support");
  flags.Add("--reweight", "N", reweight_, "Further rounds of reweighted l1");
  flags.Heading("Starting and stopping");
  flags.Add("--start", "FILE", start_, "A signal to start from");
  flags.Add("--tolerance", "T", tolerance_,
            "The relative gap to prove (default 1e-6; 1e-4 in a wavelet or tv basis; 1e-3 with "
            "priors but l1)");
  flags.Add("--time-limit", "SECONDS", time_limit_, "Then return the best answer so far");
  flags.Add("--max-iterations", "N", max_iterations_, "Likewise (default 100000)");
}

v1::Fit FitFlags::ReadFit() const {
  if (std::ranges::count(
          std::array{epsilon_.has_value(), noise_sigma_.has_value(), lambda_.has_value(),
                     sparsity_.has_value(), support_.has_value()},
          true) > 1) {
    Refuse("give only one of --epsilon, --noise-sigma, --lambda, --sparsity and --support");
  }
  v1::Fit fit;
  if (epsilon_) fit.set_epsilon(*epsilon_);
  if (noise_sigma_) fit.set_noise_sigma(*noise_sigma_);
  if (lambda_ == "auto") {
    fit.mutable_cross_validated();
  } else if (lambda_) {
    double lambda = 0;
    if (!absl::SimpleAtod(*lambda_, &lambda))
      Refuse("--lambda is \"", *lambda_, "\", but must be a number or auto");
    fit.set_lambda(lambda);
  }
  const auto method = Choose<v1::SparseMethod>("--method", method_.value_or("auto"),
                                               {{"auto", v1::SPARSE_METHOD_UNSPECIFIED},
                                                {"omp", v1::SPARSE_METHOD_OMP},
                                                {"cosamp", v1::SPARSE_METHOD_COSAMP},
                                                {"htp", v1::SPARSE_METHOD_HTP},
                                                {"prony", v1::SPARSE_METHOD_PRONY},
                                                {"exhaustive", v1::SPARSE_METHOD_EXHAUSTIVE}});
  if (!sparsity_ && method == v1::SPARSE_METHOD_UNSPECIFIED) return fit;
  if (!sparsity_ && (method != v1::SPARSE_METHOD_EXHAUSTIVE || support_ ||
                     fit.kind_case() != v1::Fit::KIND_NOT_SET))
    Refuse("--method ", *method_,
           " fits a number of terms, and needs --sparsity in place of any other fit");
  fit.mutable_sparsity()->set_terms(sparsity_.value_or(0));
  fit.mutable_sparsity()->set_method(method);
  return fit;
}

v1::RecoverRequest FitFlags::Read(const OperatorFlags& operator_flags,
                                  const Sensing& sensing) const {
  v1::RecoverRequest request;
  v1::SparsityModel& model = *request.mutable_model() = basis_.Read();
  if (weights_) *model.mutable_weights() = ToMessage(ReadArray(*weights_));
  model.set_nonnegative(nonnegative_);
  model.set_joint(joint_);
  if (lower_) *model.mutable_lower() = ReadBound(*lower_, sensing);
  if (upper_) *model.mutable_upper() = ReadBound(*upper_, sensing);
  if (start_)
    *request.mutable_start() = Inputs::Signals(*start_, ReadArray(*start_), sensing).All();
  if (sample_weights_)
    *request.mutable_sample_weights() =
        Inputs::Measurements(*sample_weights_, ReadArray(*sample_weights_), sensing).All();
  *request.mutable_fit() = ReadFit();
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
