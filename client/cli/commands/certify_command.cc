// lacuna certify

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_split.h"
#include "client/cli/flags/batches.h"
#include "client/cli/flags/model_flags.h"
#include "client/cli/flags/operator_flags.h"
#include "client/cli/reports/certificate_text.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

v1::Array OnlyItem(const Inputs& inputs) {
  if (inputs.count() > 1)
    Refuse(inputs.details().path, " holds a batch, but certify takes one vector");
  return inputs.Item(0);
}

class CertifyCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"certify", "Prove what an operator guarantees, or that a solution is unique",
            "lacuna certify --matrix A.npy --sparsity 3"};
  }

  void Declare(FlagSet& flags, Session& /*session*/) override {
    flags.Add("--sparsity", "K", sparsity_,
              "Is every K-sparse signal recovered? By default, the largest K that can be proved");
    flags.Add("--property", "LIST", properties_,
              "What to spend time on: any of coherence,spark,rip,nsp (default all)");
    flags.Add("--normalize", normalize_, "Scale the columns to unit norm first");
    flags.Add("--time-limit", "SECONDS", time_limit_, "Then report the bounds so far (default 10)");
    flags.Heading("A solution");
    flags.Add("--solution", "FILE", solution_,
              "A signal from any solver: is it the only minimiser?");
    flags.Add("--coefficients", coefficients_, "That file holds coefficients in the basis");
    flags.Add("--measurements", "FILE", measurements_, "What it must fit");
    flags.Add("--epsilon", "E", epsilon_, "The noise radius that it was found with");
    flags.Add("--lambda", "L", lambda_, "The Lasso penalty that it was found with");
    flags.Add("--weights", "FILE", weights_, "The positive weights of its l1 norm");
    flags.Add("--nonnegative", nonnegative_, "It was found among non-negative coefficients");
    flags.Add("--support-threshold", "SHARE", threshold_,
              "Entries up to this share of the largest count as zero (default about 1e-6)");
    flags.Add("--golfing", golfing_, "Build the certificate by the golfing scheme");
    operator_.Declare(flags);
    basis_.Declare(flags);
  }

  int Run(Session& session) override {
    v1::CertifyRequest request = ReadQuestion();
    Reader& reader = session.reader();
    NdArray measurements = measurements_ ? reader.Open(*measurements_) : NdArray();
    NdArray solution = solution_ ? reader.Open(*solution_) : NdArray();
    const bool is_signal = solution_ && !coefficients_ && request.model().bases_size() < 2;
    Sensing sensing =
        operator_.Read(reader, {.signal = is_signal ? &solution : nullptr,
                                .measurements = measurements_ ? &measurements : nullptr,
                                .columns = {measurements_.value_or("")}});
    if (weights_)
      *request.mutable_model()->mutable_weights() =
          ReadForEachCoefficient(reader, *weights_, sensing);
    const v1::CertifyRequest question = request;
    ReadClaim(request);
    // A signal does not fix its coefficients in a union, so there the file can only hold those.
    if (is_signal) {
      *request.mutable_solution()->mutable_signal() =
          OnlyItem(Inputs::Signals(reader, std::move(solution), sensing));
    } else if (solution_) {
      *request.mutable_solution()->mutable_coefficients() =
          ToMessage(Densified(reader.Settle(std::move(solution))));
    }
    if (measurements_)
      *request.mutable_solution()->mutable_measurements() =
          OnlyItem(Inputs::Measurements(reader, std::move(measurements), sensing));
    session.ShareMatrix(sensing.message);
    *request.mutable_sensing() = std::move(sensing.message);

    std::optional<v1::CertificateReport> latest;
    const auto answer = session.client().Certify(std::move(request), session.call(),
                                                 [&](const v1::CertificateReport& report) {
                                                   latest = report;
                                                   session.ShowProgress(ProgressLine(report));
                                                 });
    if (answer.ok()) latest = *answer;
    if (latest) {  // Bounds hold however the search ended, Ctrl-C included.
      session.Print(*latest, Findings(*latest, question));
      for (const std::string& warning : latest->solution().warnings()) session.Warn(warning);
    }
    session.Check(answer.status());
    return kDone;
  }

 private:
  v1::CertifyRequest ReadQuestion() const {
    v1::CertifyRequest request;
    *request.mutable_model() = basis_.Read();
    request.mutable_model()->set_nonnegative(nonnegative_);
    if (sparsity_) request.set_sparsity(*sparsity_);
    request.set_normalize(normalize_);
    if (time_limit_) *request.mutable_time_limit() = ToDuration("--time-limit", *time_limit_);
    if (!properties_) return request;
    for (const absl::string_view name : absl::StrSplit(*properties_, ',')) {
      request.add_properties(Choose<v1::Property>("--property", std::string(name),
                                                  {{"coherence", v1::PROPERTY_COHERENCE},
                                                   {"spark", v1::PROPERTY_SPARK},
                                                   {"rip", v1::PROPERTY_RIP},
                                                   {"nsp", v1::PROPERTY_NSP}}));
    }
    return request;
  }

  void ReadClaim(v1::CertifyRequest& request) const {
    if (!solution_) {
      if (coefficients_ || measurements_ || epsilon_ || lambda_ || threshold_ || golfing_) {
        Refuse(
            "--coefficients, --measurements, --epsilon, --lambda, --support-threshold and "
            "--golfing need --solution");
      }
      return;
    }
    if (epsilon_ && lambda_) Refuse("give only one of --epsilon and --lambda");
    v1::SolutionClaim& claim = *request.mutable_solution();
    if (epsilon_) claim.set_epsilon(*epsilon_);
    if (lambda_) claim.set_lambda(*lambda_);
    if (threshold_) claim.set_support_threshold(*threshold_);
    claim.set_golfing(golfing_);
  }

  OperatorFlags operator_;
  BasisFlags basis_;
  std::optional<int> sparsity_;
  std::optional<std::string> properties_;
  bool normalize_ = false;
  std::optional<double> time_limit_;
  std::optional<std::string> solution_;
  bool coefficients_ = false;
  std::optional<std::string> measurements_;
  std::optional<double> epsilon_;
  std::optional<double> lambda_;
  std::optional<double> threshold_;
  std::optional<std::string> weights_;
  bool nonnegative_ = false;
  bool golfing_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeCertifyCommand() { return std::make_unique<CertifyCommand>(); }

}  // namespace lacuna::cli
