#include "client/cli/flags/simulation.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <future>
#include <numbers>
#include <random>
#include <set>
#include <string>
#include <thread>
#include <utility>
#include <variant>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

constexpr int kDefaultTrials = 100;
constexpr double kRecovered = 1e-4;  // The relative error that counts as success.

using OperatorKind = std::variant<v1::RandomKind, v1::TransformKind>;

v1::Operator MakeOperator(OperatorKind kind, std::int64_t rows, std::int64_t length,
                          std::uint64_t seed) {
  v1::Operator sensing;
  sensing.add_shape(length);
  if (const auto* random = std::get_if<v1::RandomKind>(&kind)) {
    sensing.mutable_random()->set_kind(*random);
    sensing.mutable_random()->set_rows(rows);
    sensing.mutable_random()->set_seed(seed);
  } else {
    sensing.mutable_transform()->set_kind(std::get<v1::TransformKind>(kind));
    sensing.mutable_transform()->mutable_seeded()->set_count(rows);
    sensing.mutable_transform()->mutable_seeded()->set_seed(seed);
  }
  return sensing;
}

NdArray MakeSignal(const v1::PlanResponse& plan, std::mt19937_64& random) {
  NdArray signal{{plan.length()}, plan.kind() == v1::SIGNAL_KIND_COMPLEX, {}};
  signal.values.assign(plan.length() * signal.width(), 0.0);
  std::set<std::int64_t> support;
  while (std::ssize(support) < plan.sparsity()) support.insert(random() % plan.length());
  std::normal_distribution<double> normal;
  for (const std::int64_t j : support) {
    for (std::int64_t i = j * signal.width(); i < (j + 1) * signal.width(); ++i) {
      const double value = normal(random);
      signal.values[i] = plan.kind() == v1::SIGNAL_KIND_NONNEGATIVE ? std::abs(value) : value;
    }
  }
  return signal;
}

absl::StatusOr<bool> Recovers(const client::Client& client, const client::CallOptions& call,
                              const v1::PlanResponse& plan, OperatorKind kind, std::int64_t rows,
                              std::mt19937_64 random) {
  const NdArray signal = MakeSignal(plan, random);
  v1::MeasureRequest measure;
  *measure.mutable_sensing() = MakeOperator(kind, rows, plan.length(), random());
  *measure.mutable_input() = ToMessage(signal);
  const auto measured = client.Measure(measure, call);
  if (!measured.ok()) return measured.status();

  v1::RecoverRequest recover;
  *recover.mutable_sensing() = measure.sensing();
  *recover.mutable_measurements() = measured->output();
  recover.mutable_model()->set_real_signal(!signal.complex);
  recover.mutable_model()->set_nonnegative(plan.kind() == v1::SIGNAL_KIND_NONNEGATIVE);
  recover.mutable_outputs()->set_omit_dual(true);
  const auto answer = client.Recover(std::move(recover), call);
  if (!answer.ok()) return answer.status();
  const NdArray found = FromMessage(answer->signal());
  double error = 0;
  double energy = 0;
  for (std::size_t i = 0; i < signal.values.size(); ++i) {
    error += std::pow(found.values.at(i) - signal.values[i], 2);
    energy += std::pow(signal.values[i], 2);
  }
  return error <= kRecovered * kRecovered * energy;
}

}  // namespace

double PredictedSuccess(const v1::PlanResponse& plan, double equations) {
  if (equations >= plan.length()) return 1;
  return std::erfc((plan.transition() - equations) / plan.deviation() / std::numbers::sqrt2) / 2;
}

void SimulationFlags::Declare(FlagSet& flags) {
  flags.Heading("Simulation");
  flags.Add("--simulate", simulate_, "Test the plan by recovering random signals");
  flags.Add("--operator", "KIND", kind_,
            "gaussian (default), complex-gaussian (default with --complex), rademacher, fourier, "
            "dct or hadamard");
  flags.Add("--trials", "T", trials_, "Recoveries at each count of measurements (default 100)");
  flags.Add("--at", "M,M,...", rows_, "The counts to try (default: across the transition)");
  flags.Add("--seed", "S", seed_, "Of the operators and signals (default 0)");
}

bool SimulationFlags::wanted() const {
  if (!simulate_ && (kind_ || trials_ || rows_ || seed_)) {
    Refuse("--operator, --trials, --at and --seed need --simulate");
  }
  if (trials_ && *trials_ < 1) Refuse("--trials is ", *trials_, ", but must be at least 1");
  return simulate_;
}

std::vector<std::int64_t> SimulationFlags::ChooseRows(const v1::PlanResponse& plan,
                                                      int equations_per_row) const {
  std::set<std::int64_t> counts;
  if (rows_) {
    for (const absl::string_view word : absl::StrSplit(*rows_, ',')) {
      std::int64_t rows = 0;
      if (!absl::SimpleAtoi(word, &rows) || rows < 1 || rows > plan.length()) {
        Refuse("--at has \"", word, "\", but counts must be from 1 to ", plan.length());
      }
      counts.insert(rows);
    }
  } else {
    counts.insert((plan.recommended() + equations_per_row - 1) / equations_per_row);
    for (int step = -3; step <= 3; ++step) {
      const double equations = plan.transition() + 0.6 * step * plan.deviation();
      counts.insert(
          std::clamp<std::int64_t>(std::lround(equations / equations_per_row), 1, plan.length()));
    }
  }
  return {counts.begin(), counts.end()};
}

Simulation SimulationFlags::Run(Session& session, const v1::PlanResponse& plan) const {
  if (plan.sparsity() == 0) Refuse("there is nothing to simulate: the rows carry no sparsity");
  const bool complex = plan.kind() == v1::SIGNAL_KIND_COMPLEX;
  Simulation simulation;
  simulation.kind = kind_.value_or(complex ? "complex-gaussian" : "gaussian");
  const auto kind = Choose<OperatorKind>("--operator", simulation.kind,
                                         {{"gaussian", v1::RANDOM_KIND_GAUSSIAN},
                                          {"complex-gaussian", v1::RANDOM_KIND_COMPLEX_GAUSSIAN},
                                          {"rademacher", v1::RANDOM_KIND_RADEMACHER},
                                          {"fourier", v1::TRANSFORM_KIND_FOURIER},
                                          {"dct", v1::TRANSFORM_KIND_DCT},
                                          {"hadamard", v1::TRANSFORM_KIND_HADAMARD}});
  const bool complex_rows = simulation.kind == "complex-gaussian" || simulation.kind == "fourier";
  simulation.equations_per_row = complex_rows && !complex ? 2 : 1;
  if (complex && !complex_rows)
    session.Warn("real rows serve a complex signal worse than predicted");
  if (!complex && simulation.kind == "fourier") {
    session.Warn(
        "mirrored Fourier rows repeat each other on a real signal, so expect a little less");
  }

  const client::Client& client = session.client();
  const int trials = trials_.value_or(kDefaultTrials);
  const std::uint64_t seed = seed_.value_or(0);
  for (const std::int64_t rows : ChooseRows(plan, simulation.equations_per_row)) {
    session.ShowProgress(absl::StrCat("recovering ", trials, " signals from ", rows, " rows"));
    std::atomic<std::int64_t> next = 0;
    std::atomic<int> successes = 0;
    const auto work = [&]() -> absl::Status {
      for (std::int64_t trial = next++; trial < trials; trial = next++) {
        std::seed_seq seeds{seed, seed >> 32, static_cast<std::uint64_t>(rows),
                            static_cast<std::uint64_t>(trial)};
        const absl::StatusOr<bool> recovered =
            Recovers(client, session.call(), plan, kind, rows, std::mt19937_64(seeds));
        if (!recovered.ok()) return recovered.status();
        successes += *recovered ? 1 : 0;
      }
      return absl::OkStatus();
    };
    std::vector<std::future<absl::Status>> callers(
        std::clamp(std::thread::hardware_concurrency(), 1U, 8U));
    for (auto& caller : callers) caller = std::async(std::launch::async, work);
    for (auto& caller : callers) session.Check(caller.get());
    simulation.counts.push_back(
        {rows, trials, successes, PredictedSuccess(plan, rows * simulation.equations_per_row)});
  }
  return simulation;
}

}  // namespace lacuna::cli
