// lacuna measure

#include <google/protobuf/struct.pb.h>

#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/flags/bart_axes.h"
#include "client/cli/flags/batches.h"
#include "client/cli/flags/operator_flags.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

class MeasureCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"measure", "Take measurements y = Ax of a signal, or of a batch of them",
            "lacuna measure --operator gaussian --rows 20 --seed 7 --signal x.npy -o "
            "y.npy"};
  }

  void Declare(FlagSet& flags, Session& session) override {
    flags.Require("--signal", "FILE", signal_,
                  "The signal, or a batch along a leading axis; measurements with --adjoint");
    flags.Require("-o,--output", "FILE", output_, "Gets the result");
    flags.Add("--adjoint", adjoint_, "Apply the adjoint: for a transform, zero filling");
    flags.Add("--noise-sigma", "S", noise_sigma_, "Add Gaussian noise of this size per sample");
    flags.Add("--noise-seed", "S", noise_seed_, "Fixes the noise (default 0)");
    session.DeclareDepth(flags);
    operator_.Declare(flags);
  }

  int Run(Session& session) override {
    Reader& reader = session.reader();
    NdArray array = reader.Open(signal_);
    if (!adjoint_ && !operator_.fixes_shape()) array = reader.Settle(std::move(array));
    Sensing sensing = operator_.Read(reader, {.signal = adjoint_ ? nullptr : &array,
                                              .measurements = adjoint_ ? &array : nullptr,
                                              .signal_gives_shape = !adjoint_,
                                              .columns = {signal_}});
    Inputs inputs =
        (adjoint_ ? Inputs::Measurements : Inputs::Signals)(reader, std::move(array), sensing);
    const Shape& expected = adjoint_ ? sensing.signal_shape : sensing.measurement_shape;
    session.writer().Plan(output_, inputs.Stacked(expected));
    session.writer().CheckPlans();
    session.ShareMatrix(sensing.message);
    const std::int64_t count = inputs.count();
    const bool is_batch = inputs.is_batch();

    v1::MeasureRequest request;
    *request.mutable_sensing() = std::move(sensing.message);
    request.set_adjoint(adjoint_);
    request.set_noise_sigma(noise_sigma_.value_or(0));
    request.set_noise_seed(noise_seed_.value_or(0));
    AnswerStack results(count);
    std::vector<std::pair<std::int64_t, absl::Status>> failures;
    google::protobuf::RepeatedPtrField<std::string> warnings;  // About the operator, and so alike.
    const auto sink = [&](std::int64_t index, const absl::StatusOr<v1::MeasureResponse>& answer) {
      if (answer.ok()) {
        results.Put(index, answer->output());
        warnings = answer->warnings();
      } else {
        failures.emplace_back(index, answer.status());
      }
    };
    session.Check(session.client().MeasureStream(std::move(request), std::move(inputs).Source(),
                                                 sink, session.call()));
    if (std::ssize(failures) == count) session.Check(failures[0].second);
    for (const std::string& warning : warnings) session.Warn(warning);
    for (const auto& [index, status] : failures)
      session.Warn(absl::StrCat("item ", index, ": failed: ", status.message()));

    NdArray result = results.array();
    if (!is_batch) result.shape.erase(result.shape.begin());
    const std::vector<int>& bart_axes =
        adjoint_ ? sensing.bart_signal_axes : sensing.bart_measurement_axes;
    if (!bart_axes.empty() && !is_batch) result.shape = expected;
    session.writer().Write(output_, AsWritten(output_, result, bart_axes));
    Report(session, result, sensing.signal_shape);
    return failures.empty() ? kDone : kNotConverged;
  }

 private:
  void Report(Session& session, const NdArray& result, const Shape& signal) const {
    google::protobuf::Struct summary;
    auto& fields = *summary.mutable_fields();
    fields["complex"].set_bool_value(result.complex);
    for (const std::int64_t extent : result.shape) {
      fields["shape"].mutable_list_value()->add_values()->set_number_value(
          static_cast<double>(extent));
    }
    session.Print(
        summary,
        absl::StrCat("Wrote ", ShapeText(result.shape), result.complex ? " complex " : " real ",
                     adjoint_ ? "samples" : "measurements", " to ", output_,
                     ". The signal's --shape is ", absl::StrJoin(signal, "x"), "."));
  }

  OperatorFlags operator_;
  std::string signal_;
  std::string output_;
  bool adjoint_ = false;
  std::optional<double> noise_sigma_;
  std::optional<std::uint64_t> noise_seed_;
};

}  // namespace

std::unique_ptr<Command> MakeMeasureCommand() { return std::make_unique<MeasureCommand>(); }

}  // namespace lacuna::cli
