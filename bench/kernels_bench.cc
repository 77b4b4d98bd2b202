// Each kernel beside its limit. An iteration is a pair: one product and one with the adjoint. The
// benchmark NAME/limit does only what no way of computing NAME could avoid.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <cstdint>
#include <string>
#include <thread>
#include <utility>

#include "bench/bare_ffts.h"
#include "core/linalg/random.h"
#include "core/model/model.h"
#include "core/runtime/buffer.h"
#include "core/runtime/core_pool.h"
#include "core/runtime/workspace.h"

namespace lacuna {
namespace {

CorePool& AllCores() {
  static CorePool pool(static_cast<int>(std::thread::hardware_concurrency()));
  return pool;
}

template <typename T>
Buffer<T> RandomVector(Index reals) {
  Buffer<T> values(reals);
  RandomStream random(0, RandomUse::kSignal);
  std::ranges::generate(values, [&] { return static_cast<T>(random.Sign() * random.Uniform()); });
  return values;
}

template <typename T>
void Pair(benchmark::State& state, const ModelSpec& spec) {
  Workspace workspace(AllCores());
  const OperatorPtr op = MakeModel(spec, workspace).value().dictionary;
  const Buffer<T> x = RandomVector<T>(op->domain().reals());
  Buffer<T> y(op->range().reals(), T{0});
  Buffer<T> back = x;
  const auto pair = [&] {
    op->Apply(x, y, workspace);
    op->ApplyAdjoint(y, back, workspace);
  };
  pair();
  while (state.KeepRunning()) pair();
}

void SetUp(benchmark::State& state, const ModelSpec& spec) {
  Workspace workspace(AllCores());
  while (state.KeepRunning()) benchmark::DoNotOptimize(MakeModel(spec, workspace));
}

// Reads `bytes` twice, on all cores. One stream at a time would not keep the memory busy.
void ReadMemory(benchmark::State& state, Index bytes) {
  constexpr Index kGrain = 1 << 15;
  Workspace workspace(AllCores());
  const Buffer<std::uint64_t> words(bytes / sizeof(std::uint64_t), 1);
  while (state.KeepRunning()) {
    for (int pass = 0; pass < 2; ++pass) {
      workspace.ForRanges(std::ssize(words), kGrain, [&](Index begin, Index end) {
        std::uint64_t bits = 0;
        const Index quarter = (end - begin) / 4;
        for (Index i = begin; i < begin + quarter; ++i) {
          bits |= words[i] | words[i + quarter] | words[i + 2 * quarter] | words[i + 3 * quarter];
        }
        benchmark::DoNotOptimize(bits);
      });
    }
  }
  state.SetBytesProcessed(2 * bytes * state.iterations());
}

template <typename T>
void RunBareFfts(benchmark::State& state, Index rows, Index columns) {
  Workspace workspace(AllCores());
  BareFfts<T> ffts(rows, columns, workspace);
  while (state.KeepRunning()) ffts.Run(workspace);
}

template <typename Function, typename... Arguments>
void Add(const std::string& name, Function function, const Arguments&... arguments) {
  benchmark::RegisterBenchmark(name.c_str(), function, arguments...)
      ->UseRealTime()
      ->Unit(benchmark::kMicrosecond);
}

void AddDense(Index rows, Index columns) {
  const std::string name = "dense " + std::to_string(rows) + " x " + std::to_string(columns);
  const ModelSpec spec = {{columns}, RandomMatrix{RandomKind::kRademacher, rows, 0}, {}};
  constexpr Index kPackedBytes = 2;
  Add(name + ", float", Pair<float>, spec);
  Add(name + ", float/limit", ReadMemory, rows * columns * kPackedBytes);
  Add(name + ", double", Pair<double>, spec);
  Add(name + ", double/limit", ReadMemory, rows * columns * Index{sizeof(double)});
}

// The transform needs a complex FFT of `rows` x `columns` points.
void AddTransform(const std::string& name, const ModelSpec& spec, Index rows, Index columns) {
  Add(name + ", float", Pair<float>, spec);
  Add(name + ", float/limit", RunBareFfts<float>, rows, columns);
  Add(name + ", double", Pair<double>, spec);
  Add(name + ", double/limit", RunBareFfts<double>, rows, columns);
  Add(name + ", set-up", SetUp, spec);
}

ModelSpec Sampled(TransformKind kind, Shape shape, Index one_in, BasisSpec basis = {},
                  Field field = Field::kReal) {
  const SampledTransform transform{kind, SeededRows{EntryCount(shape) / one_in, 0}};
  return {std::move(shape), transform, std::move(basis), field};
}

void AddKernels() {
  constexpr auto kDct = TransformKind::kDct;
  constexpr auto kFourier = TransformKind::kFourier;
  const BasisSpec db4{BasisKind::kDaubechies, 4, 4};
  AddDense(1024, 4096);
  AddDense(500, 20'000);
  AddTransform("DCT 2^20", Sampled(kDct, {1 << 20}, 8), 512, 1024);
  AddTransform("complex DCT 2^20", Sampled(kDct, {1 << 20}, 8, {}, Field::kComplex), 1024, 1024);
  AddTransform("Fourier 512 x 512", Sampled(kFourier, {512, 512}, 5), 512, 512);
  AddTransform("Fourier and db4 512 x 512", Sampled(kFourier, {512, 512}, 5, db4), 512, 512);
  AddTransform("Fourier and db4 660 x 550", Sampled(kFourier, {660, 550}, 4, db4), 660, 550);
  AddTransform("Fourier 256", Sampled(kFourier, {256}, 4), 1, 256);
}

}  // namespace
}  // namespace lacuna

int main(int argc, char** argv) {
  lacuna::AddKernels();
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
}
