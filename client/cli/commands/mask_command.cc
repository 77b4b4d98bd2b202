// lacuna mask

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/cli/flags/bart_axes.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"
#include "lacuna/array.h"

namespace lacuna::cli {
namespace {

NdArray AsList(const std::vector<std::int64_t>& indices) {
  return {.shape = {std::ssize(indices)}, .values = {indices.begin(), indices.end()}};
}

NdArray AsMask(const std::vector<std::int64_t>& indices, const Shape& shape) {
  NdArray mask{.shape = shape, .values = std::vector<double>(EntryCount(shape), 0.0)};
  for (const std::int64_t index : indices) mask.values[index] = 1;
  return mask;
}

class MaskCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"mask", "Draw a sampling pattern: a mask, a schedule or a trajectory",
            "lacuna mask --kind variable-density --shape 256x256 --acceleration 4 --centered -o "
            "pattern.npy"};
  }

  void Declare(FlagSet& flags, Session& /*session*/) override {
    flags.Require("--kind", "KIND", kind_,
                  "For --mask: variable-density, poisson-disc, lines. For --indices: poisson-gap. "
                  "For --trajectory: radial, spiral");
    flags.Require("--shape", "SHAPE", shape_, "Of the signal, or of one frame, such as 256x256");
    flags.Require("-o,--output", "FILE", output_, "Gets the pattern");
    flags.Add("--count", "N", count_, "The points, lines, spokes or arms in each frame");
    flags.Add("--acceleration", "R", acceleration_,
              "In place of --count: R times fewer than full sampling");
    flags.Add("--seed", "S", seed_, "Fixes the pattern for good (default 0)");
    flags.Heading("On a grid");
    flags.Add("--centered", centered_,
              "Frequency zero is in the middle, as for --operator fourier --centered");
    flags.Add(
        "--full-center", "N", full_center_,
        "The side of the fully sampled centre (default: up to a twelfth of the shortest axis)");
    flags.Add("--decay", "P", decay_,
              "The density falls by this power of the frequency (default 2; 0 for poisson-disc; 1 "
              "for lines)");
    flags.Add("--frames", "N", frames_,
              "Adds a leading axis, with a different pattern in each frame");
    flags.Add("--indices-out", "FILE", indices_out_, "Gets the flat positions, for --indices");
    flags.Heading("Trajectories");
    flags.Add("--points", "N", points_,
              "The samples on each spoke or arm (default: about a cycle apart)");
    flags.Add("--golden", golden_, "Successive spokes are a golden angle apart");
    flags.Add("--turns", "T", turns_, "Of each arm of a spiral (default 4)");
  }

  int Run(Session& session) override {
    const v1::DrawPatternRequest request = ReadRequest();
    const bool schedule = request.kind() == v1::PATTERN_KIND_POISSON_GAP;
    const bool trajectory =
        request.kind() == v1::PATTERN_KIND_RADIAL || request.kind() == v1::PATTERN_KIND_SPIRAL;
    if (trajectory && indices_out_) Refuse("--indices-out does not go with --kind ", kind_);
    Writer& writer = session.writer();
    Shape shape(request.shape().begin(), request.shape().end());
    if (frames_) shape.insert(shape.begin(), *frames_);
    const Shape list = {2};  // Only the number of axes matters here.
    writer.Plan(output_, trajectory ? Shape{2, 2} : schedule ? list : shape);
    if (indices_out_) writer.Plan(*indices_out_, list);

    v1::Pattern pattern = session.Take(session.client().DrawPattern(request, session.call()));
    if (trajectory) {
      NdArray rows = FromMessage(pattern.trajectory());
      if (Extension(output_) == ".cfl") {
        const std::int64_t frames = frames_.value_or(1);
        rows.shape = {frames, pattern.count(), pattern.samples() / frames / pattern.count(),
                      rows.shape.back()};
        rows = ToBartTrajectory(rows);
      }
      writer.Write(output_, rows);
    } else {
      const std::vector<std::int64_t> indices = session.Take(client::ToIndices(pattern.indices()));
      NdArray array = schedule ? AsList(indices) : AsMask(indices, shape);
      if (!schedule && frames_ && shape.size() <= 4 && Extension(output_) == ".cfl") {
        std::vector<int> axes = {kBartFrames, 0, 1, 2};
        axes.resize(shape.size());
        array = ToBart(std::move(array), axes);
      }
      writer.Write(output_, array);
      if (indices_out_) writer.Write(*indices_out_, AsList(indices));
    }
    pattern.clear_positions();
    session.Print(pattern,
                  absl::StrFormat("Wrote %d samples to %s, for %s%s. The acceleration is %.3g, and "
                                  "the coherence (the peak side lobe) is %.3g.",
                                  pattern.samples(), output_,
                                  trajectory ? "--trajectory"
                                  : schedule ? "--indices"
                                             : "--mask",
                                  centered_ ? " with --centered" : "", pattern.acceleration(),
                                  pattern.coherence()));
    return kDone;
  }

 private:
  v1::DrawPatternRequest ReadRequest() const {
    v1::DrawPatternRequest request;
    request.set_kind(
        Choose<v1::PatternKind>("--kind", kind_,
                                {{"variable-density", v1::PATTERN_KIND_VARIABLE_DENSITY},
                                 {"poisson-disc", v1::PATTERN_KIND_POISSON_DISC},
                                 {"lines", v1::PATTERN_KIND_LINES},
                                 {"poisson-gap", v1::PATTERN_KIND_POISSON_GAP},
                                 {"radial", v1::PATTERN_KIND_RADIAL},
                                 {"spiral", v1::PATTERN_KIND_SPIRAL}}));
    for (const std::int64_t extent : ParseShape(shape_)) request.add_shape(extent);
    if (count_ && acceleration_) Refuse("give only one of --count and --acceleration");
    if (count_) request.set_count(*count_);
    if (acceleration_) request.set_acceleration(*acceleration_);
    request.set_seed(seed_.value_or(0));
    request.set_centered(centered_);
    request.set_golden(golden_);
    if (full_center_) request.set_full_center(*full_center_);
    if (decay_) request.set_decay(*decay_);
    if (frames_) request.set_frames(*frames_);
    if (points_) request.set_points(*points_);
    if (turns_) request.set_turns(*turns_);
    return request;
  }

  std::string kind_;
  std::string shape_;
  std::string output_;
  std::optional<std::string> indices_out_;
  std::optional<std::int64_t> count_;
  std::optional<double> acceleration_;
  std::optional<std::uint64_t> seed_;
  std::optional<std::int64_t> full_center_;
  std::optional<int> decay_;
  std::optional<std::int64_t> frames_;
  std::optional<std::int64_t> points_;
  std::optional<double> turns_;
  bool centered_ = false;
  bool golden_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeMaskCommand() { return std::make_unique<MaskCommand>(); }

}  // namespace lacuna::cli
