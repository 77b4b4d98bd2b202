// Measure and MeasureStream.

#include <cstdint>
#include <memory>
#include <span>

#include "core/model/measure.h"
#include "core/model/measurement_order.h"
#include "lacuna/v1/measure.pb.h"
#include "server/calls/batch.h"
#include "server/calls/handlers.h"

namespace lacuna::server {
namespace {

MeasureOptions ReadOptions(const v1::MeasureRequest& request) {
  return {.adjoint = request.adjoint(),
          .noise_sigma = request.noise_sigma(),
          .noise_seed = request.noise_seed()};
}

Space OutputSpace(const ModelOutline& outline, const MeasureOptions& options) {
  return options.adjoint ? outline.signal : outline.measurements;
}

double Bytes(Space space) { return static_cast<double>(space.reals()) * sizeof(double); }

// The input, the operator's scratch, the output and its message, all taken as complex.
double MeasureBytes(const ModelOutline& outline) {
  constexpr double kVectors = 4;
  return kVectors * Bytes({outline.signal.size + outline.measurements.size, Field::kComplex});
}

absl::StatusOr<Buffer<double>> Apply(const BuiltModel& built, const InputArray& input,
                                     const MeasureOptions& options, Workspace& workspace) {
  LACUNA_RETURN_IF_ERROR(options.adjoint ? CheckMeasurementOrder(built.model, input.shape)
                                         : input.CheckSignalShape(built.model.spec.shape));
  return Measure(built.model, input.Values().values, options, workspace);
}

void WriteOutput(std::span<const double> output, const BuiltModel& built,
                 const MeasureOptions& options, ArrayWriter& arrays, v1::MeasureResponse& answer) {
  const Space space = OutputSpace(built.model.outline, options);
  arrays.Write(output, space.field,
               options.adjoint ? built.model.spec.shape : built.model.outline.measurement_shape,
               *answer.mutable_output());
  for (const std::string& warning : built.model.warnings) answer.add_warnings(warning);
}

absl::StatusOr<Replies> ServeMeasure(const v1::MeasureRequest& request, Call& call,
                                     Workspace& workspace) {
  const MeasureOptions options = ReadOptions(request);
  ArrayReader reader(call);
  LACUNA_ASSIGN_OR_RETURN(const ModelRequest model,
                          ModelRequest::Read(request.sensing(), {}, reader));
  LACUNA_ASSIGN_OR_RETURN(const InputArray input, reader.Read("input", request.input()));
  const auto cost = [&](const ModelOutline& outline) -> absl::StatusOr<double> {
    const double bytes = MeasureBytes(outline) + input.CopyBytes();
    LACUNA_RETURN_IF_ERROR(CheckUnaryAnswer(Bytes(OutputSpace(outline, options)),
                                            outline.bytes + bytes, "MeasureStream", call));
    return bytes;
  };
  LACUNA_ASSIGN_OR_RETURN(const ModelLease lease,
                          model.Acquire(input.field(), cost, call, workspace));
  LACUNA_ASSIGN_OR_RETURN(const Buffer<double> output,
                          Apply(*lease.built, input, options, workspace));
  ArrayWriter writer;
  writer.set_plain(input.is_plain);
  v1::MeasureResponse answer;
  WriteOutput(output, *lease.built, options, writer, answer);
  return Reply(answer);
}

class MeasureStreamHandler final : public BatchHandler {
 public:
  explicit MeasureStreamHandler(Call& call) : BatchHandler(call, "input") {}

 private:
  using Packer = ResultPacker<v1::MeasureStreamResponse>;

  absl::Status ReadMessage(Workspace& workspace) override {
    return Accept<v1::MeasureStreamRequest>(
        [this](const v1::MeasureRequest& setup,
               ArrayReader& arrays) -> absl::StatusOr<ModelRequest> {
          if (setup.has_input()) return Invalid("setup has an input, but only items may");
          options_ = ReadOptions(setup);
          return ModelRequest::Read(setup.sensing(), {}, arrays);
        },
        workspace);
  }

  double WorkBytes(const ModelOutline& outline) const override { return MeasureBytes(outline); }

  double AnswerBytes(const ModelOutline& outline) const override {
    return Bytes(OutputSpace(outline, options_));
  }

  Outcome Answer(std::span<const BatchInput> inputs, Clock::time_point until,
                 Workspace& workspace) override {
    Packer packer(call());
    Index count = 0;
    for (const BatchInput& input : inputs) {
      MeasureOptions options = options_;
      options.noise_stream = static_cast<std::uint64_t>(input.index);
      if (const auto output = Apply(*input.built, input.array, options, workspace); output.ok()) {
        WriteOutput(*output, *input.built, options, packer.arrays(), packer.AddAnswer(input));
      } else {
        packer.AddError(input.index, output.status());
      }
      ++count;
      if (Clock::now() >= until) break;
    }
    return {.count = count, .replies = packer.Finish()};
  }

  Replies Refusal(const BatchInput& input) const override {
    Packer packer(call());
    packer.AddError(input.index, input.status);
    return packer.Finish();
  }

  MeasureOptions options_;
};

}  // namespace

std::unique_ptr<Handler> HandleMeasure(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::MeasureRequest>>(call, ServeMeasure);
}

std::unique_ptr<Handler> HandleMeasureStream(Call& call) {
  return std::make_unique<MeasureStreamHandler>(call);
}

}  // namespace lacuna::server
