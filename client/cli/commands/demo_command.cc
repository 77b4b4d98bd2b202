// lacuna demo

#include <array>
#include <cmath>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/cli/files/array_file.h"
#include "client/cli/files/failure.h"
#include "client/cli/files/formats.h"
#include "client/cli/picture/canvas.h"
#include "client/cli/picture/phantom.h"
#include "client/cli/reports/recovery_text.h"
#include "client/cli/shell/command.h"
#include "client/cli/shell/messages.h"
#include "client/cli/shell/session.h"

namespace lacuna::cli {
namespace {

constexpr int kSide = 256;
constexpr int kLines = 22;

struct Panel {
  std::string title;
  NdArray image;
  std::string caption;
};

std::string ErrorText(const NdArray& image, const NdArray& original) {
  double wrong = 0;
  double whole = 0;
  for (std::int64_t i = 0; i < original.size(); ++i) {
    wrong += std::pow(image.values[i * image.width()] - original.values[i], 2);
    whole += std::pow(original.values[i], 2);
  }
  const double error = std::sqrt(wrong / whole);
  return error > 0.01 ? absl::StrFormat("error %.0f%%", 100 * error)
                      : absl::StrFormat("error %.1e", error);
}

void Draw(const std::array<Panel, 3>& panels, const std::string& path) {
  constexpr int kMargin = 12;
  constexpr int kBand = 2 * kMargin + Canvas::kLetterHeight;
  Canvas canvas(panels.size() * (kSide + kMargin) + kMargin, kSide + 2 * kBand);
  int left = kMargin;
  for (const Panel& panel : panels) {
    canvas.CentredText(left + kSide / 2, kMargin, panel.title);
    canvas.Image(left, kBand, kSide, kSide, ToGreyLevels(panel.image));
    canvas.CentredText(left + kSide / 2, kBand + kSide + kMargin, panel.caption);
    left += kSide + kMargin;
  }
  canvas.Save(path);
}

class DemoCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"demo", "Recover a phantom image from a few of its Fourier samples, and draw it",
            "lacuna demo -o pictures"};
  }

  void Declare(FlagSet& flags) override {
    flags.Add("-o,--output", "DIR", folder_, "Gets demo.png (default lacuna-demo)");
  }

  int Run(Session& session) override {
    const std::filesystem::path folder = folder_.value_or("lacuna-demo");
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    if (error) Fail("cannot make the folder ", folder.string(), ": ", error.message());
    const std::string path = folder / "demo.png";
    CheckWritable(path);

    const NdArray original = SheppLoganPhantom(kSide);
    const std::vector<std::int64_t> samples = RadialLines(kSide, kLines);
    const std::string share = absl::StrFormat("%.1f%%", 100.0 * samples.size() / original.size());
    session.Say(absl::StrFormat(
        "Measuring a %d x %d phantom on %d radial lines: %s of its Fourier samples.", kSide, kSide,
        kLines, share));
    v1::MeasureRequest measure;
    v1::Operator& sensing = *measure.mutable_sensing();
    sensing.mutable_shape()->Assign(original.shape.begin(), original.shape.end());
    sensing.mutable_transform()->set_kind(v1::TRANSFORM_KIND_FOURIER);
    *sensing.mutable_transform()->mutable_indices() = client::MakeArray(samples);
    *measure.mutable_input() = ToMessage(original);
    const v1::Array y = session.Take(session.client().Measure(measure, session.call())).output();
    *measure.mutable_input() = y;
    measure.set_adjoint(true);
    const NdArray zero_filled =
        FromMessage(session.Take(session.client().Measure(measure, session.call())).output());

    v1::RecoverRequest recover;
    *recover.mutable_sensing() = sensing;
    *recover.mutable_measurements() = y;
    recover.mutable_model()->add_bases()->set_kind(v1::BASIS_KIND_TOTAL_VARIATION);
    recover.mutable_model()->set_real_signal(true);
    const v1::RecoverResponse answer = session.Take(session.client().Recover(
        std::move(recover), session.call(),
        {.observer = [&](const v1::Progress& now) { session.ShowProgress(ProgressLine(now)); }}));
    const NdArray recovered = FromMessage(answer.signal());
    session.Print(answer.report(), Summary(answer.report()));

    const std::array<Panel, 3> panels = {
        {{"Original", original, share + " measured"},
         {"Zero-filled", zero_filled, ErrorText(zero_filled, original)},
         {"Recovered", recovered, ErrorText(recovered, original)}}};
    Draw(panels, path);
    session.Say(absl::StrCat("Zero filling: ", panels[1].caption,
                             ". Total variation: ", panels[2].caption, ".\nWrote ", path, "."));
    return EndedWell(answer.report()) ? kDone : kNotConverged;
  }

 private:
  std::optional<std::string> folder_;
};

}  // namespace

std::unique_ptr<Command> MakeDemoCommand() { return std::make_unique<DemoCommand>(); }

}  // namespace lacuna::cli
