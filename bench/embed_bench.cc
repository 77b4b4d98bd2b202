// Times the fast embedding in the engine alone, set-up included, and prints the seconds.
//
//   embed_bench POINTS LENGTH ROWS

#include <algorithm>
#include <cstdio>
#include <span>
#include <thread>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/time/clock.h"
#include "core/linalg/random.h"
#include "core/model/measure.h"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): a failure may end it.
  using lacuna::Index;
  Index count = 0;
  Index length = 0;
  Index rows = 0;
  if (argc != 4 || !absl::SimpleAtoi(argv[1], &count) || !absl::SimpleAtoi(argv[2], &length) ||
      !absl::SimpleAtoi(argv[3], &rows)) {
    std::fputs("usage: embed_bench POINTS LENGTH ROWS\n", stderr);
    return 2;
  }
  lacuna::Buffer<double> points(count * length);
  lacuna::RandomStream random(0, lacuna::RandomUse::kSignal);
  std::ranges::generate(points, [&random] { return random.Uniform(); });
  lacuna::CorePool pool(static_cast<int>(std::thread::hardware_concurrency()));
  lacuna::Workspace workspace(pool);
  std::vector<lacuna::Workspace> lanes(workspace.lanes());

  const absl::Time start = absl::Now();
  const lacuna::RandomMatrix recipe{lacuna::RandomKind::kFast, rows, 0};
  const lacuna::Model model =
      lacuna::MakeModel({.shape = {length}, .sensing = recipe, .basis = {}}, workspace).value();
  lacuna::Buffer<double> embedded(count * rows);
  workspace.ForParts(count, [&](Index point, int lane) {
    std::ranges::copy(
        lacuna::Measure(model, std::span(points).subspan(point * length, length), {}, lanes[lane])
            .value(),
        &embedded[point * rows]);
  });
  std::printf("%g\n", absl::ToDoubleSeconds(absl::Now() - start));
}
