#include "client/cli/commands/recovery_outputs.h"

#include <cmath>
#include <utility>

#include "client/cli/flags/bart_axes.h"
#include "client/cli/formats/failure.h"
#include "client/cli/reports/named_coefficients.h"

namespace lacuna::cli {
namespace {

// Along the first axis.
NdArray RootSumOfSquares(const NdArray& array) {
  const NdArray sizes = Magnitudes(array);
  NdArray sum = Slice(sizes, 0);
  for (std::int64_t i = sum.size(); i < sizes.size(); ++i)
    sum.values[i % sum.size()] = std::hypot(sum.values[i % sum.size()], sizes.values[i]);
  return sum;
}

}  // namespace

void RecoveryOutputs::Declare(FlagSet& flags, Session& session) {
  flags.Require("-o,--output", "FILE", output_, "Gets the signal");
  flags.Add("--coefficients-out", "FILE", coefficients_out_, "Gets the coefficients");
  flags.Add("--components-out", "FILE", components_out_,
            "Gets what each basis of a union adds to the signal");
  flags.Add("--dual-out", "FILE", dual_out_, "Gets the vector h that proves the lower bound");
  flags.Add("--analysis-dual-out", "FILE", analysis_dual_out_,
            "Gets the p of each prior, which goes with h");

  flags.Add("--plot", "FILE", plot_path_,
            "Gets a PNG, JPEG or SVG of the answer and of how it was found");
  flags.Add("--names", with_names_, "Write the names of the matrix's columns beside a text output");
  session.DeclareDepth(flags);
}

void RecoveryOutputs::Plan(Session& session, const Inputs& inputs, const Sensing& sensing,
                           bool is_regression, v1::RecoverRequest& request) {
  const v1::SparsityModel& model = request.model();
  const bool analysis = !model.priors().empty() || model.bases(0).shift_invariant() ||
                        model.bases(0).kind() == v1::BASIS_KIND_TOTAL_VARIATION;
  const bool united = request.model().bases_size() > 1;
  if (components_out_ && !united)
    Refuse("--components-out needs a union of bases, such as --basis identity+dct");
  if (analysis_dual_out_ && !analysis && !model.has_lower() && !model.has_upper())
    Refuse("--analysis-dual-out needs --prior, --lower, --upper, --basis tv or --shift-invariant");

  is_path_ = request.fit().has_lambdas();
  is_stacked_ = is_path_ || (inputs.is_batch() && !model.joint());
  Shape signal = inputs.Stacked(sensing.signal_shape);
  if (is_path_) signal.insert(signal.begin(), 2);
  const std::vector<int>& axes = sensing.bart_signal_axes;
  combines_maps_ = !axes.empty() && axes[0] == kBartMaps && signal.size() == axes.size() &&
                   Writer::IsPicture(output_);
  Shape wider = signal;  // Only the number of axes matters here.
  if (united || analysis) wider.push_back(2);
  const auto add = [&](const std::optional<std::string>& path, const Shape& shape, auto array,
                       bool is_needed = false) {
    if (path) session.writer().Plan(*path, shape);
    if (path || is_needed) outputs_.push_back({path, array});
    return path || is_needed;
  };
  const auto is_fourier = [](const v1::Basis& basis) {
    return basis.kind() == v1::BASIS_KIND_FOURIER;
  };
  has_spectrum_ =
      plot_path_ && !is_path_ && !united &&
      (model.priors().empty() ? is_fourier(model.bases(0))
                              : model.priors_size() == 1 && is_fourier(model.priors(0).basis()));
  v1::Outputs& wanted = *request.mutable_outputs();
  add(output_, {signal.begin() + (combines_maps_ ? 1 : 0), signal.end()},
      &v1::RecoverResponse::signal);
  wanted.set_coefficients(
      add(coefficients_out_, wider, &v1::RecoverResponse::coefficients, has_spectrum_));
  wanted.set_components(add(components_out_, wider, &v1::RecoverResponse::components));
  const bool dual =
      add(dual_out_, inputs.Stacked(sensing.measurement_shape), &v1::RecoverResponse::dual);
  wanted.set_omit_dual(!add(analysis_dual_out_, wider, &v1::RecoverResponse::analysis_dual) &&
                       !dual);
  session.writer().CheckPlans();
  if (plot_path_) PlanFigure(session.writer(), session, *plot_path_);

  PlanNames(inputs, sensing, is_regression);
  bart_axes_ = sensing.bart_signal_axes;
  plot_.names = sensing.names;
  plot_.is_batch = inputs.is_batch();
  plot_.is_colour =
      inputs.count() == 3 && (inputs.details().is_colour || Writer::IsPicture(output_));
  plot_.sample_rate = inputs.details().sample_rate;
}

void RecoveryOutputs::PlanNames(const Inputs& inputs, const Sensing& sensing, bool is_regression) {
  const bool can_name =
      !sensing.names.empty() && sensing.signal_shape.size() == 1 && Writer::IsText(output_);
  if (with_names_ && !can_name)
    Refuse("--names needs a --matrix whose columns have names, and a .csv, .tsv or .txt output");
  if (can_name && (with_names_ || is_regression)) names_ = sensing.names;
  headings_ =
      inputs.is_batch() ? inputs.details().columns : std::vector<std::string>{"coefficient"};
  if (std::ssize(headings_) != inputs.count()) headings_.clear();
  for (std::int64_t item = std::ssize(headings_); item < inputs.count(); ++item)
    headings_.push_back(absl::StrCat("item ", item));
}

void RecoveryOutputs::Take(std::int64_t index, std::int64_t count,
                           const v1::RecoverResponse& answer) {
  reports_.resize(count);
  reports_[index] = answer.report();
  for (Output& output : outputs_) {
    if (!output.answers) output.answers.emplace(count);
    output.answers->Put(index, (answer.*output.array)());
  }
}

NdArray RecoveryOutputs::Collected(const Output& output) const {
  NdArray array = output.answers ? output.answers->array() : NdArray();
  if (!is_stacked_ && !array.shape.empty()) array.shape.erase(array.shape.begin());
  return array;
}

void RecoveryOutputs::WriteArray(Session& session, const Output& output) const {
  const std::string path = output.path.value_or("");
  NdArray array = Collected(output);
  if (array.values.empty())
    return session.Warn(path +
                        " was not written: this method proves no bound, and so has no dual vector");
  const bool is_signal = &output == outputs_.data();
  if (is_signal && combines_maps_) {
    session.Note(absl::StrCat(path, ": it shows the root sum of squares over the ", array.shape[0],
                              " sets of maps"));
    array = RootSumOfSquares(array);
  }
  if (is_signal && !names_.empty()) {
    std::vector<std::string> headings = is_path_ ? std::vector<std::string>() : headings_;
    for (std::size_t k = 0; is_path_ && k < reports_.size(); ++k) {
      for (const std::string& item : headings_)
        headings.push_back(
            absl::StrCat(plot_.is_batch ? item + " " : "", "lambda=", reports_[k].lambda()));
    }
    const CoefficientTable table(names_, std::move(headings), std::move(array), reports_);
    session.writer().Write(path, table.values, table.labels);
  } else {
    session.writer().Write(
        path, AsWritten(path, std::move(array), is_signal ? bart_axes_ : std::vector<int>()));
  }
  if (path != kStandardStream) session.Say("Wrote " + path + ".");
}

void RecoveryOutputs::Write(Session& session) {
  for (const Output& output : outputs_) {
    if (output.path) WriteArray(session, output);
  }
  if (!plot_path_) return;
  plot_.signal = Collected(outputs_[0]);
  if (has_spectrum_) plot_.spectrum = Collected(outputs_[1]);
  if (!is_stacked_) plot_.report = reports_[0];
  for (std::size_t k = 0; is_path_ && k < reports_.size(); ++k)
    plot_.penalties.push_back(reports_[k].lambda());
  WriteFigure(session.writer(), *plot_path_, plot_.Draw());
  session.Say("Wrote " + *plot_path_ + ".");
}

}  // namespace lacuna::cli
