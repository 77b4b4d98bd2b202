// Times what the service adds to the engine, as a client of a running lacunad.
//
// Usage: service_bench HOST:PORT, of a server with --array-cache 256MiB.

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <optional>
#include <random>
#include <utility>
#include <vector>

#include "lacuna/client.h"

namespace lacuna::client {
namespace {

using Clock = std::chrono::steady_clock;

void Require(const absl::Status& status) {
  if (status.ok()) return;
  std::fprintf(stderr, "service_bench: %s\n", status.ToString().c_str());
  std::exit(1);
}

template <typename T>
T Need(absl::StatusOr<T> result) {
  Require(result.status());
  return *std::move(result);
}

// Returns the solve time in seconds.
double NeedConverged(absl::StatusOr<v1::RecoverResponse> answer) {
  const v1::RecoveryReport report = Need(std::move(answer)).report();
  if (report.termination() != v1::TERMINATION_CONVERGED) {
    Require(absl::InternalError("a problem did not converge"));
  }
  return report.solve_time().seconds() + 1e-9 * report.solve_time().nanos();
}

double Seconds(const std::function<void()>& function) {
  const Clock::time_point start = Clock::now();
  function();
  return std::chrono::duration<double>(Clock::now() - start).count();
}

double Median(std::vector<double> values) {
  std::ranges::sort(values);
  return values[values.size() / 2];
}

// Problems with one uploaded Gaussian matrix.
struct Problems {
  Problems(const Client& client, std::int64_t rows, std::int64_t columns, int spikes, int count) {
    std::mt19937_64 random(std::random_device{}());
    std::normal_distribution<double> normal;
    std::vector<double> entries(rows * columns);
    for (double& entry : entries) entry = normal(random);
    matrix = Need(client.Store(MakeArray(entries, {rows, columns})));
    *setup.mutable_sensing()->mutable_matrix() = matrix.reference;
    for (int problem = 0; problem < count; ++problem) {
      std::vector<double> y(rows);
      for (int spike = 0; spike < spikes; ++spike) {
        const auto column = static_cast<std::int64_t>(random() % columns);
        const double height = normal(random);
        for (std::int64_t i = 0; i < rows; ++i) y[i] += height * entries[i * columns + column];
      }
      measurements.push_back(MakeArray(y));
    }
  }

  double Solve(const Client& client, const v1::Array& y) const {
    v1::RecoverRequest request = setup;
    *request.mutable_measurements() = y;
    return NeedConverged(client.Recover(std::move(request)));
  }

  StoredArray matrix;
  v1::RecoverRequest setup;
  std::vector<v1::Array> measurements;
};

struct Figure {
  const char* meaning;
  double value;
};

void TimeTinyCalls(const Client& client, std::vector<Figure>& figures) {
  const Problems tiny(client, 32, 128, 4, 2000);
  std::vector<double> empty;
  std::vector<double> whole;
  std::vector<double> solve;
  for (const v1::Array& y : tiny.measurements) {
    empty.push_back(Seconds([&] { Need(client.GetServerInfo()); }));
    whole.push_back(Seconds([&] { solve.push_back(tiny.Solve(client, y)); }));
  }
  figures.push_back({"Empty call, us", 1e6 * Median(empty)});
  figures.push_back({"Solve of 32 x 128 with 4 spikes, us", 1e6 * Median(solve)});
  figures.push_back({"The same as a call, us", 1e6 * Median(whole)});
  figures.push_back({"That call over an empty call plus the solve",
                     Median(whole) / (Median(empty) + Median(solve))});
}

void TimeUploads(const Client& client, std::vector<Figure>& figures) {
  std::vector<double> entries(8 << 20, 1.0);
  std::vector<double> rates;
  for (int round = 0; round < 16; ++round) {
    entries[0] = std::random_device{}();  // So that the server holds nothing like it.
    v1::Array array = MakeArray(entries);
    const double megabytes = 1e-6 * static_cast<double>(array.data().size());
    StoredArray stored;
    rates.push_back(megabytes / Seconds([&] { stored = Need(client.Store(std::move(array))); }));
  }
  // The cache is full after a few. Until then each page is new, which is slow in a virtual machine.
  const auto full = rates.begin() + 4;
  figures.push_back({"Upload of 64 MiB into new memory, MB/s", Median({rates.begin(), full})});
  figures.push_back({"Once the cache is turning over, MB/s", Median({full, rates.end()})});
}

void TimeBatch(const Client& client, std::vector<Figure>& figures) {
  constexpr int kCount = 2000;
  const Problems dense(client, 256, 1024, 20, kCount);
  dense.Solve(client, dense.measurements[0]);
  double solving = 0;
  const double singly = Seconds([&] {
    for (const v1::Array& y : dense.measurements) solving += dense.Solve(client, y);
  });
  int next = 0;
  const auto source = [&]() -> std::optional<v1::Array> {
    if (next == kCount) return std::nullopt;
    return dense.measurements[next++];
  };
  const auto sink = [](std::int64_t, auto answer) { NeedConverged(std::move(answer)); };
  const double batched = Seconds([&] { Require(client.RecoverBatch(dense.setup, source, sink)); });
  figures.push_back({"Solve of 256 x 1024 with 20 spikes, us", 1e6 * solving / kCount});
  figures.push_back({"2000 of them one by one, per second", kCount / singly});
  figures.push_back({"The same as a batch, per second", kCount / batched});
  figures.push_back({"Batch over one by one", singly / batched});
}

void Print(const std::vector<Figure>& figures) {
  std::printf("| Figure | Value |\n|---|---|\n");
  for (const Figure& figure : figures) std::printf("| %s | %.4g |\n", figure.meaning, figure.value);
}

}  // namespace
}  // namespace lacuna::client

int main(int argc, char** argv) {
  if (argc != 2) {
    std::fprintf(stderr, "usage: service_bench HOST:PORT\n");
    return 2;
  }
  const lacuna::client::Client client(argv[1]);
  std::vector<lacuna::client::Figure> figures;
  lacuna::client::TimeTinyCalls(client, figures);
  lacuna::client::TimeUploads(client, figures);
  lacuna::client::TimeBatch(client, figures);
  lacuna::client::Print(figures);
}
