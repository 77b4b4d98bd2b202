// lacuna embed

#include <google/protobuf/struct.pb.h>

#include <atomic>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/files/rows.h"
#include "client/cli/formats/failure.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

class EmbedCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"embed", "Carry points into fewer dimensions, keeping their distances",
            "lacuna embed --points points.npy --distortion 0.3 --operator fast -o small.npy"};
  }

  void Declare(FlagSet& flags, Session& /*session*/) override {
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
    v1::EmbeddingSetup setup;
    *setup.mutable_options() = ReadOptions();
    RowReader points(session.reader(), points_);
    session.writer().Plan(output_, {points.count(), 2});
    setup.set_count(points.count());
    setup.set_length(points.length());
    const auto read = [&points](std::int64_t index) { return ToMessage(points.Read(index)); };
    const v1::EmbedResponse draw =
        session.Take(session.client().DrawEmbedding(setup, read, session.call()));
    if (draw.has_points()) {
      session.writer().Write(output_, FromMessage(draw.points()));
    } else {
      RowWriter output(session.writer(), output_, points.count());
      EmbedAll(session, draw.sensing(), points, output);
      output.Commit();
    }
    Report(session, draw, points);
    for (const std::string& warning : draw.warnings()) session.Warn(warning);
    return draw.exceeds_distortion() ? kNotConverged : kDone;
  }

 private:
  v1::EmbeddingOptions ReadOptions() const {
    v1::EmbeddingOptions options;
    if (distortion_) options.set_distortion(*distortion_);
    if (rows_) options.set_rows(*rows_);
    options.set_seed(seed_.value_or(0));
    if (kind_) {
      options.set_kind(Choose<v1::RandomKind>("--operator", *kind_,
                                              {{"gaussian", v1::RANDOM_KIND_GAUSSIAN},
                                               {"rademacher", v1::RANDOM_KIND_RADEMACHER},
                                               {"orthogonal", v1::RANDOM_KIND_ORTHOGONAL},
                                               {"sparse", v1::RANDOM_KIND_SPARSE},
                                               {"fast", v1::RANDOM_KIND_FAST}}));
    }
    return options;
  }

  static void EmbedAll(Session& session, const v1::Operator& matrix, RowReader& points,
                       RowWriter& output) {
    v1::MeasureRequest setup;
    *setup.mutable_sensing() = matrix;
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
        output.Write(point, FromMessage(answer->output()));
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

  void Report(Session& session, const v1::EmbedResponse& draw, const RowReader& points) const {
    const v1::RandomMatrix& random = draw.sensing().random();
    constexpr std::uint64_t kExactInJson = std::uint64_t{1} << 53;
    google::protobuf::Struct summary;
    auto& fields = *summary.mutable_fields();
    fields["rows"].set_number_value(static_cast<double>(random.rows()));
    fields["distortion"].set_number_value(draw.distortion());
    fields["pairs_checked"].set_number_value(static_cast<double>(draw.pairs_checked()));
    fields["draws"].set_number_value(draw.draws());
    fields["seed"].set_number_value(static_cast<double>(random.seed()));
    if (random.seed() > kExactInJson) fields["seed"].set_string_value(absl::StrCat(random.seed()));
    const std::string among =
        draw.points_checked() == points.count()
            ? ""
            : absl::StrCat(" among ", draw.points_checked(), " evenly spaced points");
    session.Print(
        summary, absl::StrFormat(
                     "Embedded %d points from %d into %d dimensions, with seed %d (draw %d).\n"
                     "Squared distances changed by at most %.1f%%, over all %d pairs%s.\nWrote %s.",
                     points.count(), points.length(), random.rows(), random.seed(), draw.draws(),
                     100 * draw.distortion(), draw.pairs_checked(), among, output_));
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
