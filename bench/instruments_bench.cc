// Times one instrument on all cores, for instrument_kernels.py to set beside its peer.
//
//   instruments_bench FOLDER nufft COILS SIZE...     with the trajectory in FOLDER/parameters
//   instruments_bench FOLDER radon SIZE BINS         with the angles there
//   instruments_bench FOLDER convolution ROWS COLUMNS KERNEL_ROWS KERNEL_COLUMNS KEPT_ROWS
//   KEPT_COLUMNS instruments_bench FOLDER ffts ROWS COLUMNS       the bare FFTs of a real array,
//   there and back
//
// FOLDER/x holds the signal. All files hold raw doubles. For each precision, it writes the product
// to FOLDER, and prints the seconds that the product and its adjoint take.

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <limits>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "bench/bare_ffts.h"
#include "core/operators/algebra/modulation.h"
#include "core/operators/instruments/convolution.h"
#include "core/operators/instruments/nonuniform_fft.h"
#include "core/operators/instruments/radon.h"
#include "core/runtime/buffer.h"
#include "core/runtime/core_pool.h"

namespace lacuna {
namespace {

using Path = std::filesystem::path;

Buffer<double> Read(const Path& path) {
  Buffer<double> values(std::filesystem::file_size(path) / sizeof(double));
  std::ifstream(path, std::ios::binary)
      .read(reinterpret_cast<char*>(values.data()), std::ssize(values) * Index{sizeof(double)});
  return values;
}

void Write(const Path& path, const Buffer<double>& values) {
  std::ofstream(path, std::ios::binary)
      .write(reinterpret_cast<const char*>(values.data()),
             std::ssize(values) * Index{sizeof(double)});
}

// The same rule as for the peers: the best of at least three runs, in at least a tenth of a second.
template <typename Function>
double BestSeconds(const Function& function) {
  using Clock = std::chrono::steady_clock;
  constexpr int kLeastRuns = 3;
  constexpr double kLeastSeconds = 0.1;
  double best = std::numeric_limits<double>::infinity();
  double total = 0;
  for (int run = 0; run < kLeastRuns || total < kLeastSeconds; ++run) {
    const Clock::time_point start = Clock::now();
    function();
    const double seconds = std::chrono::duration<double>(Clock::now() - start).count();
    best = std::min(best, seconds);
    total += seconds;
  }
  return best;
}

// The kernel is centred, and the middle of the output is kept.
ConvolutionSpec Blur(const Shape& sizes) {
  const Index rows = sizes.at(0);
  const Index columns = sizes.at(1);
  ConvolutionSpec spec = {.shape = {rows, columns},
                          .kernel_shape = {sizes.at(2), sizes.at(3)},
                          .origin = {sizes[2] / 2, sizes[3] / 2}};
  if (sizes.at(4) == rows && sizes.at(5) == columns) return spec;
  spec.kept.emplace();
  for (Index r = (rows - sizes[4]) / 2; r < (rows + sizes[4]) / 2; ++r) {
    for (Index c = (columns - sizes.at(5)) / 2; c < (columns + sizes[5]) / 2; ++c)
      spec.kept->push_back(r * columns + c);
  }
  return spec;
}

OperatorPtr Build(const Path& folder, const std::string& kind, const Shape& sizes,
                  Workspace& workspace) {
  const Buffer<double> parameters = Read(folder / "parameters");
  if (kind == "convolution") return MakeConvolution(Blur(sizes), parameters, workspace);
  if (kind == "radon")
    return MakeRadon(sizes.at(0), sizes[0], parameters, sizes.at(1), 0.5 * (sizes.at(1) - 1));
  if (kind != "nufft" || sizes.size() < 2)
    throw std::invalid_argument("no such instrument: " + kind);
  const OperatorPtr op = MakeNonuniformFft({sizes.begin() + 1, sizes.end()}, parameters, workspace);
  return sizes[0] == 1 ? op : Modulate(op, Read(folder / "maps"), Field::kComplex);
}

template <typename T>
void Time(const LinearOperator& op, const Path& folder, const std::string& precision,
          Workspace& workspace) {
  const Buffer<double> signal = Read(folder / "x");
  Buffer<T> x(signal.begin(), signal.end());
  Buffer<T> y(op.range().reals());
  const double forward = BestSeconds([&] { op.Apply(x, y, workspace); });
  const double backward = BestSeconds([&] { op.ApplyAdjoint(y, x, workspace); });
  Write(folder / precision, {y.begin(), y.end()});
  std::cout << precision << ' ' << forward << ' ' << backward << '\n';
}

template <typename T>
void TimeFfts(const Shape& sizes, const std::string& precision, Workspace& workspace) {
  BareFfts<T> ffts(sizes.at(0), sizes.at(1) / 2, workspace);
  const double seconds = BestSeconds([&] { ffts.Run(workspace); });
  std::cout << precision << ' ' << seconds << ' ' << seconds << '\n';
}

void Run(const std::vector<std::string>& arguments) {
  const Path folder = arguments.at(0);
  const std::string& kind = arguments.at(1);
  Shape sizes;
  for (Index i = 2; i < std::ssize(arguments); ++i) sizes.push_back(std::stol(arguments[i]));
  CorePool pool(static_cast<int>(std::thread::hardware_concurrency()));
  Workspace workspace(pool);
  if (kind == "ffts") {
    TimeFfts<float>(sizes, "float", workspace);
    TimeFfts<double>(sizes, "double", workspace);
    return;
  }
  const OperatorPtr op = Build(folder, kind, sizes, workspace);
  Time<float>(*op, folder, "float", workspace);
  Time<double>(*op, folder, "double", workspace);
}

}  // namespace
}  // namespace lacuna

int main(int argc, char** argv) {
  try {
    lacuna::Run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::cerr << "instruments_bench: " << error.what() << '\n';
    return 2;
  }
}
