// lacuna embed

#include <google/protobuf/struct.pb.h>

#include <atomic>
#include <exception>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/commands/distortion.h"
#include "client/cli/files/failure.h"
#include "client/cli/files/rows.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

constexpr int kMostDraws = 10;

class EmbedCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"embed", "Carry points into fewer dimensions, keeping their distances",
            "lacuna embed --points points.npy --distortion 0.3 --operator fast -o small.npy"};
  }

  void Declare(FlagSet& flags) override {
    flags.Require("--points", "FILE", points_, "A point in each row");
    flags.Require("-o,--output", "FILE", output_, "Gets the embedded points");
    flags.Add("--distortion", "E", distortion_,
              "Keep squared distances within 1 - E to 1 + E, drawing again until they are");
    flags.Add("--rows", "M", rows_,
              "The new dimension; by default what `lacuna plan` gives for --distortion");
    flags.Add("--operator", "KIND", kind_,
              "gaussian (default), rademacher, orthogonal, sparse or fast");
    flags.Add("--seed", "S", seed_, "Of the first draw (default 0)");
  }

  int Run(Session& session) override {
    if (!distortion_ && !rows_) Refuse("give --distortion, --rows or both");
    v1::MeasureRequest setup;
    v1::RandomMatrix& random = *setup.mutable_sensing()->mutable_random();
    random.set_kind(Choose<v1::RandomKind>("--operator", kind_.value_or("gaussian"),
                                           {{"gaussian", v1::RANDOM_KIND_GAUSSIAN},
                                            {"rademacher", v1::RANDOM_KIND_RADEMACHER},
                                            {"orthogonal", v1::RANDOM_KIND_ORTHOGONAL},
                                            {"sparse", v1::RANDOM_KIND_SPARSE},
                                            {"fast", v1::RANDOM_KIND_FAST}}));
    RowReader points(points_);
    CheckArrayOutput(output_, {points.count(), 2});
    setup.mutable_sensing()->add_shape(points.length());
    random.set_rows(Dimension(session, points));
    DistortionMeter meter(points);

    for (int draw = 1;; ++draw) {
      random.set_seed(seed_.value_or(0) + draw - 1);
      RowWriter output(output_, points.count());
      Embed(session, setup, points, meter, output);
      const double worst = meter.Worst();
      const bool holds = worst <= distortion_.value_or(std::numeric_limits<double>::infinity());
      if (!holds && draw < kMostDraws) continue;
      output.Commit();
      Report(session, random, points, meter, worst, draw);
      if (!holds)
        session.Warn(absl::StrCat("none of ", draw, " draws kept the distortion within ",
                                  *distortion_, "; raise --rows"));
      return holds ? kDone : kNotConverged;
    }
  }

 private:
  std::int64_t Dimension(Session& session, const RowReader& points) const {
    if (!distortion_) return *rows_;
    v1::PlanRequest plan;
    plan.mutable_points()->set_count(points.count());
    plan.mutable_points()->set_distortion(*distortion_);
    const std::int64_t planned =
        session.Take(session.client().Plan(plan, session.call())).recommended();
    if (!rows_ && planned >= points.length()) {
      Refuse("a distortion of ", *distortion_, " needs ", planned,
             " dimensions, and the points have only ", points.length(),
             ": there is nothing to gain. Allow more distortion, or try --rows");
    }
    return rows_.value_or(planned);
  }

  static void Embed(Session& session, const v1::MeasureRequest& setup, RowReader& points,
                    DistortionMeter& meter, RowWriter& output) {
    // A failure on either side ends the stream, and is raised once the call is over.
    std::exception_ptr unread;
    std::exception_ptr unwritten;
    std::atomic<bool> failed = false;
    std::int64_t next = 0;
    std::int64_t done = 0;
    const auto source = [&]() -> std::optional<v1::Array> {
      try {
        if (next < points.count() && !failed) return ToMessage(points.Read(next++));
      } catch (...) {
        unread = std::current_exception();
      }
      return std::nullopt;
    };
    const auto sink = [&](std::int64_t point, const absl::StatusOr<v1::MeasureResponse>& answer) {
      if (failed) return;
      try {
        session.Check({answer.status().code(),
                       absl::StrCat("point ", point, ": ", answer.status().message())});
        const NdArray image = FromMessage(answer->output());
        output.Write(point, image);
        meter.Note(point, image.values);
        if (++done % 256 == 0)
          session.ShowProgress(absl::StrCat(done, " of ", points.count(), " points"));
      } catch (...) {
        unwritten = std::current_exception();
        failed = true;
      }
    };
    session.Check(session.client().MeasureStream(setup, source, sink, session.call()));
    if (unread || unwritten) std::rethrow_exception(unread ? unread : unwritten);
  }

  void Report(Session& session, const v1::RandomMatrix& random, const RowReader& points,
              const DistortionMeter& meter, double worst, int draws) const {
    constexpr std::uint64_t kExactInJson = std::uint64_t{1} << 53;
    google::protobuf::Struct summary;
    auto& fields = *summary.mutable_fields();
    fields["rows"].set_number_value(static_cast<double>(random.rows()));
    fields["distortion"].set_number_value(worst);
    fields["pairs_checked"].set_number_value(static_cast<double>(meter.pairs()));
    fields["draws"].set_number_value(draws);
    fields["seed"].set_number_value(static_cast<double>(random.seed()));
    if (random.seed() > kExactInJson) fields["seed"].set_string_value(absl::StrCat(random.seed()));
    const std::string among =
        meter.sampled() == points.count()
            ? ""
            : absl::StrCat(" among ", meter.sampled(), " evenly spaced points");
    session.Print(
        summary, absl::StrFormat(
                     "Embedded %d points from %d into %d dimensions, with seed %d (draw %d).\n"
                     "Squared distances changed by at most %.1f%%, over all %d pairs%s.\nWrote %s.",
                     points.count(), points.length(), random.rows(), random.seed(), draws,
                     100 * worst, meter.pairs(), among, output_));
  }

  std::string points_;
  std::string output_;
  std::optional<double> distortion_;
  std::optional<std::int64_t> rows_;
  std::optional<std::string> kind_;
  std::optional<std::uint64_t> seed_;
};

}  // namespace

std::unique_ptr<Command> MakeEmbedCommand() { return std::make_unique<EmbedCommand>(); }

}  // namespace lacuna::cli
