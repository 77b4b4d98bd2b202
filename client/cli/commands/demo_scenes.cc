#include "client/cli/commands/demo_scenes.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numbers>
#include <random>

#include "absl/strings/str_format.h"
#include "client/cli/formats/formats.h"
#include "client/cli/picture/phantom.h"
#include "client/cli/shell/messages.h"
#include "lacuna/array.h"

namespace lacuna::cli {
namespace {

using Arguments = std::vector<std::string>;
using std::numbers::pi;

constexpr int kSide = 128;

std::mt19937 SameEveryTime() {
  return std::mt19937(1);  // NOLINT(bugprone-random-generator-seed)
}

class Studio {
 public:
  Studio(Session& session, const std::filesystem::path& folder)
      : session_(session), folder_(folder) {}

  std::string Path(const char* name) const { return folder_ / name; }

  std::string Save(const char* name, const NdArray& array, const TextLabels& labels = {}) const {
    session_.writer().Write(Path(name), array, labels);
    return Path(name);
  }

  NdArray Measure(v1::Operator sensing, const NdArray& signal, double noise) const {
    v1::MeasureRequest request;
    sensing.mutable_shape()->Assign(signal.shape.begin(), signal.shape.end());
    *request.mutable_sensing() = std::move(sensing);
    *request.mutable_input() = ToMessage(signal);
    request.set_noise_sigma(noise);
    return FromMessage(
        session_.Take(session_.client().Measure(std::move(request), session_.call())).output());
  }

 private:
  Session& session_;
  const std::filesystem::path& folder_;
};

// Coils around the head, each with a smooth phase. Their squares add up to one.
NdArray CoilMaps(int coils) {
  NdArray maps{.shape = {coils, kSide, kSide}, .complex = true, .values = {}};
  const auto gain = [coils](int coil, int pixel) {
    const double angle = 2 * pi * coil / coils;
    const int row = pixel / kSide;
    return std::exp((std::cos(angle) * (pixel % kSide) + std::sin(angle) * row -
                     (std::cos(angle) + std::sin(angle)) * kSide / 2) *
                    2.5 / kSide);
  };
  for (int coil = 0; coil < coils; ++coil) {
    for (int pixel = 0; pixel < kSide * kSide; ++pixel) {
      double squares = 0;
      for (int other = 0; other < coils; ++other) squares += std::pow(gain(other, pixel), 2);
      const double size = gain(coil, pixel) / std::sqrt(squares);
      const double phase = coil + std::log(gain(coil + 1, pixel));
      maps.values.insert(maps.values.end(), {size * std::cos(phase), size * std::sin(phase)});
    }
  }
  return maps;
}

Arguments Mri(Session& session, const std::filesystem::path& folder) {
  const Studio studio(session, folder);
  session.Say("A head is scanned with four coils, at a fifth of its frequencies, with noise.");
  v1::DrawPatternRequest pattern;
  pattern.set_kind(v1::PATTERN_KIND_VARIABLE_DENSITY);
  pattern.mutable_shape()->Resize(2, kSide);
  pattern.set_acceleration(5);
  pattern.set_centered(true);
  NdArray mask{.shape = {kSide, kSide}, .values = std::vector(std::size_t{kSide} * kSide, 0.0)};
  const v1::Pattern drawn = session.Take(session.client().DrawPattern(pattern, session.call()));
  for (const std::int64_t index : session.Take(client::ToIndices(drawn.indices())))
    mask.values[index] = 1;
  const NdArray head = SheppLoganPhantom(kSide);
  const NdArray maps = CoilMaps(4);
  v1::Operator scanner;
  v1::SampledTransform& transform = *scanner.mutable_transform();
  transform.set_kind(v1::TRANSFORM_KIND_FOURIER);
  transform.set_centered(true);
  *transform.mutable_mask() = ToMessage(mask);
  *transform.mutable_modulations() = ToMessage(maps);
  return {"--operator",
          "fourier",
          "--centered",
          "--mask",
          studio.Save("mask.png", mask),
          "--modulation",
          studio.Save("maps.npy", maps),
          "--measurements",
          studio.Save("kspace.npy", studio.Measure(scanner, head, 0.02)),
          "--prior",
          "tv",
          "--lambda",
          "auto",
          "--truth",
          studio.Save("truth.npy", head),
          "-o",
          studio.Path("image.npy")};
}

Arguments Ct(Session& session, const std::filesystem::path& folder) {
  constexpr int kViews = 30;
  const Studio studio(session, folder);
  session.Say(absl::StrCat("A head is X-rayed from only ", kViews, " directions, with noise."));
  NdArray angles{.shape = {kViews}, .values = {}};
  for (int view = 0; view < kViews; ++view) angles.values.push_back(pi * view / kViews);
  const NdArray head = SheppLoganPhantom(kSide);
  v1::Operator scanner;
  *scanner.mutable_radon()->mutable_angles() = ToMessage(angles);
  return {"--operator",
          "radon",
          "--shape",
          absl::StrCat(kSide, "x", kSide),
          "--angles",
          studio.Save("angles.txt", angles),
          "--measurements",
          studio.Save("sinogram.tif", studio.Measure(scanner, head, 0.3)),
          "--prior",
          "tv",
          "--lower",
          "0",
          "--lambda",
          "auto",
          "--truth",
          studio.Save("truth.npy", head),
          "-o",
          studio.Path("slice.tif")};
}

// Groups of ever finer bars, above a row of ever smaller discs.
NdArray TestChart() {
  NdArray chart{.shape = {kSide, kSide}, .values = {}};
  for (int row = 0; row < kSide; ++row) {
    for (int column = 0; column < kSide; ++column) {
      const int group = column * 3 / kSide;
      const int across = column - group * kSide / 3 - 6;
      const bool on_bar = row > 12 && row < 60 && across >= 0 && across < 30 &&
                          across / (6 - 2 * group + group / 2) % 2 == 0;
      const bool on_disc = std::hypot(across - 15, row - 94) < 17 - 5 * group;
      chart.values.push_back(on_bar ? 0.9 : on_disc ? 0.6 : 0.1);
    }
  }
  return chart;
}

Arguments Deblur(Session& session, const std::filesystem::path& folder) {
  constexpr int kReach = 5;
  const Studio studio(session, folder);
  session.Say("A test chart is photographed out of focus, with noise.");
  NdArray lens{.shape = {2 * kReach + 1, 2 * kReach + 1}, .values = {}};
  for (int down = -kReach; down <= kReach; ++down) {
    for (int across = -kReach; across <= kReach; ++across)
      lens.values.push_back(std::hypot(down, across) < kReach ? 1 : 0);
  }
  const auto area = static_cast<double>(std::ranges::count(lens.values, 1.0));
  for (double& value : lens.values) value /= area;
  const NdArray chart = TestChart();
  v1::Operator camera;
  *camera.mutable_convolution()->mutable_kernel() = ToMessage(lens);
  return {"--operator",
          "convolution",
          "--shape",
          absl::StrCat(kSide, "x", kSide),
          "--kernel",
          studio.Save("lens.csv", lens),
          "--measurements",
          studio.Save("blurred.tif", studio.Measure(camera, chart, 0.01)),
          "--prior",
          "tv",
          "--lower",
          "0",
          "--upper",
          "1",
          "--lambda",
          "auto",
          "--truth",
          studio.Save("truth.npy", chart),
          "-o",
          studio.Path("sharp.png")};
}

Arguments Regression(Session& session, const std::filesystem::path& folder) {
  constexpr int kSamples = 80;
  constexpr int kGenes = 200;
  const Studio studio(session, folder);
  session.Say(absl::StrFormat("The yield of %d plants depends, with noise, on 5 of their %d genes.",
                              kSamples, kGenes));
  NdArray effects{.shape = {kGenes}, .values = std::vector(kGenes, 0.0)};
  for (const auto& [gene, effect] :
       {std::pair(6, 3.0), {41, -2.0}, {76, 1.5}, {119, -1.0}, {180, 2.5}})
    effects.values[gene] = effect;
  std::mt19937 random = SameEveryTime();
  std::normal_distribution<double> normal;
  NdArray table{.shape = {kSamples, kGenes + 1}, .values = {}};
  TextLabels labels{.heading = {"plant"}, .rows = {}};
  for (int gene = 1; gene <= kGenes; ++gene)
    labels.heading.push_back(absl::StrFormat("gene_%03d", gene));
  labels.heading.emplace_back("yield");
  for (int sample = 1; sample <= kSamples; ++sample) {
    labels.rows.push_back(absl::StrFormat("P%02d", sample));
    double yield = 20 + 0.5 * normal(random);
    for (const double effect : effects.values)
      yield += effect * table.values.emplace_back(std::round(1000 * normal(random)) / 1000);
    table.values.push_back(std::round(100 * yield) / 100);
  }
  const std::string path = studio.Save("table.csv", table, labels);
  return {"--matrix",
          path,
          "--measurements",
          path + ":yield",
          "--intercept",
          "--lambda",
          "auto",
          "--truth",
          studio.Save("truth.csv", effects),
          "-o",
          studio.Path("coefficients.csv")};
}

Arguments Spectrum(Session& session, const std::filesystem::path& folder) {
  constexpr int kLength = 1024;
  constexpr int kKept = 160;
  const Studio studio(session, folder);
  session.Say(absl::StrFormat("Four tones are recorded at only %d of %d instants, with noise.",
                              kKept, kLength));
  NdArray tones{.shape = {kLength}, .values = std::vector(kLength, 0.0)};
  for (const auto& [cycles, size] : {std::pair(7, 1.0), {19, 0.7}, {23, 0.4}, {71, 0.25}}) {
    for (int i = 0; i < kLength; ++i)
      tones.values[i] += size * std::cos(2 * pi * cycles * i / kLength + cycles);
  }
  NdArray instants{.shape = {kKept}, .values = {}};
  std::mt19937 random = SameEveryTime();
  for (int i = 0; i < kLength; ++i) {
    if (static_cast<std::int64_t>(random() % (kLength - i)) < kKept - instants.size())
      instants.values.push_back(i);
  }
  v1::Operator recorder;
  recorder.mutable_transform()->set_kind(v1::TRANSFORM_KIND_SAMPLE);
  *recorder.mutable_transform()->mutable_indices() = ToMessage(instants);
  return {"--operator",
          "sample",
          "--shape",
          absl::StrCat(kLength),
          "--indices",
          studio.Save("instants.txt", instants),
          "--measurements",
          studio.Save("samples.csv", studio.Measure(recorder, tones, 0.1)),
          "--basis",
          "fourier",
          "--real",
          "--lambda",
          "auto",
          "--truth",
          studio.Save("truth.csv", tones),
          "-o",
          studio.Path("signal.csv")};
}

}  // namespace

std::vector<std::pair<std::string, Scene>> Scenes() {
  return {{"mri", Mri},
          {"ct", Ct},
          {"deblur", Deblur},
          {"regression", Regression},
          {"spectrum", Spectrum}};
}

}  // namespace lacuna::cli
