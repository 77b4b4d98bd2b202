// lacuna demo

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/cli/commands/demo_scenes.h"
#include "client/cli/formats/failure.h"
#include "client/cli/formats/pixels.h"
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

struct Exhibit {
  std::string title;
  NdArray image;
  std::string caption;
};

// Pixel for pixel, and with no axes.
std::string Draw(const std::vector<Exhibit>& panels) {
  constexpr int kMargin = 12;
  constexpr int kBand = 38;
  const std::unique_ptr<Canvas> canvas =
      MakeRasterCanvas(static_cast<int>(panels.size()) * (kSide + kMargin) + kMargin,
                       kSide + 2 * kBand, /*as_jpeg=*/false);
  Box box{kMargin, kBand, kSide, kSide};
  for (const Exhibit& panel : panels) {
    canvas->Text({box.left + box.width / 2, box.top - kMargin}, panel.title, {0.5, 16});
    canvas->Image(box, ToLevels(panel.image));
    canvas->Text({box.left + box.width / 2, box.bottom() + 2 * kMargin}, panel.caption, {0.5, 16});
    box.left += kSide + kMargin;
  }
  return canvas->Finish();
}

// As a shell would take it.
std::string ShellWord(const std::string& word) {
  const auto is_plain = [](char letter) {
    return absl::ascii_isalnum(letter) || absl::StrContains("-_./:", letter);
  };
  return std::ranges::all_of(word, is_plain)
             ? word
             : "'" + absl::StrReplaceAll(word, {{"'", R"('\'')"}}) + "'";
}

int RunScene(Session& session, Scene scene, const std::filesystem::path& folder) {
  std::vector<std::string> arguments = scene(session, folder);
  arguments.insert(arguments.begin(), "recover");
  arguments.insert(arguments.end(), {"--plot", folder / "plot.png"});
  std::string line = "lacuna";
  for (const std::string& word : arguments) line += " " + ShellWord(word);
  session.Say(absl::StrCat("Its files are in ", folder.string(),
                           ". This command recovers it:\n\n  ", line, "\n"));
  std::vector<std::unique_ptr<Command>> commands;
  commands.push_back(MakeRecoverCommand());
  return RunCommandLine(std::move(arguments), commands, session);
}

class DemoCommand final : public Command {
 public:
  CommandHelp help() const override {
    return {"demo", "Simulate a measurement, recover the signal, and draw it",
            "lacuna demo -o pictures"};
  }

  void Declare(FlagSet& flags, Session& /*session*/) override {
    flags.Add("name", "NAME", name_,
              "mri, ct, deblur, regression or spectrum; without one, a phantom with no noise");
    flags.Add("-o,--output", "DIR", folder_,
              "Gets the files (default lacuna-demo, or lacuna-demo/NAME)");
  }

  int Run(Session& session) override {
    const Scene scene = name_ ? Choose("the demo", *name_, Scenes()) : nullptr;
    const std::filesystem::path folder =
        folder_.value_or(name_ ? "lacuna-demo/" + *name_ : "lacuna-demo");
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    if (error) Fail("cannot make the folder ", folder.string(), ": ", error.message());
    return name_ ? RunScene(session, scene, folder) : RunPhantom(session, folder / "demo.png");
  }

 private:
  static int RunPhantom(Session& session, const std::string& path) {
    session.writer().PlanFile(path);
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

    const std::string before = ErrorText(zero_filled, original);
    const std::string after = ErrorText(recovered, original);
    session.writer().WriteBytes(path, Draw({{"Original", original, share + " measured"},
                                            {"Zero-filled", zero_filled, before},
                                            {"Recovered", recovered, after}}));
    session.Say(absl::StrCat("Zero filling: ", before, ". Total variation: ", after, ".\nWrote ",
                             path, "."));
    return EndedWell(answer.report()) ? kDone : kNotConverged;
  }

  std::optional<std::string> name_;
  std::optional<std::string> folder_;
};

}  // namespace

std::unique_ptr<Command> MakeDemoCommand() { return std::make_unique<DemoCommand>(); }

}  // namespace lacuna::cli
