#include "client/cli/reports/plan_report.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/flags/simulation_flags.h"
#include "client/cli/picture/chart.h"

namespace lacuna::cli {
namespace {

using absl::StrFormat;

const char* KindText(v1::SignalKind kind) {
  if (kind == v1::SIGNAL_KIND_NONNEGATIVE) return "non-negative";
  return kind == v1::SIGNAL_KIND_COMPLEX ? "complex" : "real";
}

double SuccessRate(const v1::SimulatedCount& count) {
  return static_cast<double>(count.successes()) / count.trials();
}

void SayMeasurements(const v1::PlanRequest& request, const v1::PlanResponse& plan,
                     std::vector<std::string>& lines) {
  if (plan.has_compressibility()) {
    const v1::Compressibility& found = plan.compressibility();
    lines.push_back(StrFormat(
        "The largest %d of the signal's %d coefficients leave an error of %.3g%%. Sorted, they "
        "fall "
        "as rank^-%.2f (R squared %.2f).\nThe plan takes the rest to be zero; recovery will err by "
        "a few times what they hold.",
        plan.sparsity(), plan.length(), 100 * found.error(), std::abs(found.exponent()),
        found.r_squared()));
  }
  if (request.has_rows()) {
    lines.push_back(
        StrFormat("%d measurements carry up to %d non-zeros.", request.rows(), plan.sparsity()));
  }
  if (plan.sparsity() == 0) return;
  lines.push_back(StrFormat(
      "Take %d measurements to recover a %s signal with %d non-zeros among %d, with probability "
      "%.10g%%.\nThe odds are even at %.1f. This is a prediction for Gaussian rows, which random "
      "signs and random Fourier rows follow in practice.",
      plan.recommended(), KindText(plan.kind()), plan.sparsity(), plan.length(),
      100 * plan.probability(), plan.transition()));
}

// The curve that a plan describes by its transition and its deviation.
double SuccessCurve(const v1::PlanResponse& plan, double equations) {
  if (equations >= plan.length()) return 1;
  return std::erfc((plan.transition() - equations) / plan.deviation() / std::numbers::sqrt2) / 2;
}

Chart SuccessChart(const v1::PlanResponse& plan,
                   const std::optional<v1::SimulationReport>& simulation) {
  constexpr int kPoints = 200;
  const double per_row = simulation ? simulation->equations_per_row() : 1;
  const double reach = std::max(1.0, 4 * plan.deviation());
  double first = std::max(0.0, plan.transition() - reach) / per_row;
  double last = (plan.transition() + reach) / per_row;
  Series seen{"simulated", {}, {}, Series::Style::kPoints};
  for (const v1::SimulatedCount& count :
       (simulation ? *simulation : v1::SimulationReport::default_instance()).counts()) {
    seen.x.push_back(count.rows());
    seen.y.push_back(SuccessRate(count));
    first = std::min(first, seen.x.back());
    last = std::max(last, seen.x.back());
  }
  Series predicted{"predicted", {}, {}};
  for (int i = 0; i <= kPoints; ++i) {
    predicted.x.push_back(first + (last - first) * i / kPoints);
    predicted.y.push_back(SuccessCurve(plan, predicted.x.back() * per_row));
  }
  Chart chart{StrFormat("%d non-zeros among %d", plan.sparsity(), plan.length()),
              {"measurements"},
              {"success rate"},
              {predicted}};
  if (simulation) chart.series.push_back(seen);
  return chart;
}

std::vector<Chart> SampleCharts(const v1::PlanResponse& plan) {
  const v1::Compressibility& found = plan.compressibility();
  Series errors;
  Series sizes{"sorted", {}, {}};
  Series law{"power law", {}, {}, Series::Style::kDashed};
  for (const v1::TermError& point : found.curve()) {
    for (Series* series : {&errors, &sizes, &law}) series->x.push_back(point.terms());
    errors.y.push_back(point.error());
    sizes.y.push_back(point.magnitude());
    law.y.push_back(found.scale() * std::pow(point.terms(), -found.exponent()));
  }
  const Series chosen{
      "chosen", {static_cast<double>(plan.sparsity())}, {found.error()}, Series::Style::kPoints};
  return {{"Best k-term error", {"terms", true}, {"relative error", true}, {errors, chosen}},
          {"Coefficients", {"rank", true}, {"magnitude", true}, {sizes, law}}};
}

}  // namespace

std::string PlanText(const v1::PlanRequest& request, const v1::PlanResponse& plan) {
  std::vector<std::string> lines;
  if (request.has_points()) {
    lines.push_back(StrFormat(
        "Embed in %d dimensions to keep every squared distance between %d points within %g%%, with "
        "probability %.10g%%.",
        plan.recommended(), request.points().count(), 100 * request.points().distortion(),
        100 * plan.probability()));
  } else {
    SayMeasurements(request, plan, lines);
  }
  lines.insert(lines.end(), plan.notes().begin(), plan.notes().end());
  if (!plan.proved().empty()) lines.emplace_back("\nWhat is proved:");
  for (const v1::ProvedCount& count : plan.proved()) {
    lines.push_back(StrFormat("  %.0f are %s for %s%s.", count.rows(),
                              count.necessary() ? "needed" : "enough", count.claim(),
                              count.vacuous() ? " (vacuous: more than the length)" : ""));
  }
  return absl::StrJoin(lines, "\n");
}

std::string SimulationText(const v1::SimulationReport& simulation) {
  std::string text =
      StrFormat("\n\nRecoveries with %s operators:", EnsembleName(simulation.ensemble()));
  for (const v1::SimulatedCount& count : simulation.counts()) {
    absl::StrAppendFormat(&text, "\n%8d rows  %-20s  %d of %d succeeded; %.0f%% predicted",
                          count.rows(), std::string(std::lround(20 * SuccessRate(count)), '#'),
                          count.successes(), count.trials(), 100 * count.predicted());
  }
  return text;
}

Figure PlanPlot(const v1::PlanResponse& plan,
                const std::optional<v1::SimulationReport>& simulation) {
  std::vector<Chart> charts;
  if (plan.has_compressibility()) charts = SampleCharts(plan);
  if (charts.empty() || simulation) charts.push_back(SuccessChart(plan, simulation));
  for (Chart& chart : charts) chart.is_black = true;
  return {std::vector<Panel>(charts.begin(), charts.end())};
}

}  // namespace lacuna::cli
