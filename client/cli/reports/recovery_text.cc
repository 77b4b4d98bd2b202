#include "client/cli/reports/recovery_text.h"

#include <algorithm>
#include <map>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

std::string Ending(v1::Termination termination) {
  switch (termination) {
    case v1::TERMINATION_CONVERGED:
      return "converged";
    case v1::TERMINATION_COMPLETED:
      return "completed";
    case v1::TERMINATION_ITERATION_LIMIT:
      return "stopped at the iteration limit";
    case v1::TERMINATION_TIME_LIMIT:
      return "stopped at the time limit";
    case v1::TERMINATION_INFEASIBLE:
      return "infeasible";
    default:
      return "stalled";
  }
}

std::string FitText(const v1::RecoveryReport& report, bool least_squares) {
  if (report.lambda() > 0)
    return absl::StrFormat(", by the Lasso with lambda %.4g", report.lambda());
  if (report.epsilon() > 0)
    return absl::StrFormat(", within a noise radius of %.4g", report.epsilon());
  if (!report.has_lower_bound()) return "";
  return least_squares ? ", by least squares" : ", by an exact fit";
}

}  // namespace

bool EndedWell(const v1::RecoveryReport& report) {
  return report.termination() == v1::TERMINATION_CONVERGED ||
         report.termination() == v1::TERMINATION_COMPLETED;
}

std::string ProgressLine(const v1::Progress& progress) {
  return absl::StrFormat("iteration %d, gap %.1e, residual %.2e, %s", progress.iteration(),
                         progress.relative_gap(), progress.residual_norm(),
                         TimeText(Seconds(progress.elapsed())));
}

std::string PathHeading() { return "    lambda  support    residual      gap"; }

std::string PathLine(const v1::RecoveryReport& report) {
  return absl::StrFormat("%10.4g  %7d  %10.4g  %7.1e  %s", report.lambda(), report.support_size(),
                         report.residual_norm(), report.relative_gap(),
                         Ending(report.termination()));
}

std::string Summary(const v1::RecoveryReport& report, bool least_squares) {
  std::string text = absl::StrFormat(
      "Solved for %d coefficients from %d measurements%s.\n%s%s after %d iterations in %s (%s).\n",
      report.coefficient_count(), report.measurement_count(), FitText(report, least_squares),
      EndedWell(report) ? "It " : "NOT CONVERGED: ", Ending(report.termination()),
      report.iterations(), TimeText(Seconds(report.solve_time())), report.method());
  if (report.termination() == v1::TERMINATION_CONVERGED) {
    absl::StrAppendFormat(&text,
                          "The objective, %.9g, is proved optimal to a relative gap of %.1e.\n",
                          report.objective(), report.relative_gap());
  } else if (report.has_lower_bound() && report.termination() != v1::TERMINATION_INFEASIBLE) {
    absl::StrAppendFormat(&text, "The objective is %.9g, and the optimum is at least %.9g.\n",
                          report.objective(), report.lower_bound());
  } else if (EndedWell(report)) {
    text += "This method claims no optimality.\n";
  }
  if (!report.path().empty()) {
    text += "Error on held-out measurements, by lambda:\n";
    for (const v1::PathPoint& point : report.path()) {
      absl::StrAppendFormat(
          &text, "  %10.4g  %7.4g%%%s%s\n", point.lambda(), 100 * point.held_out_error(),
          point.has_standard_error() ? absl::StrFormat(" +- %.2g", 100 * point.standard_error())
                                     : "",
          point.lambda() == report.lambda() ? "  chosen" : "");
    }
  }
  absl::StrAppendFormat(&text, "The support has size %d, and the residual's norm is %.3g.",
                        report.support_size(), report.residual_norm());
  if (!report.intercepts().empty()) {
    const auto digits = [](std::string* out, double value) {
      absl::StrAppendFormat(out, "%.9g", value);
    };
    absl::StrAppend(&text, "\nIntercept: ", absl::StrJoin(report.intercepts(), ", ", digits));
  }
  if (report.has_condition_number())
    absl::StrAppendFormat(&text, "\nThe condition number is %.3g.", report.condition_number());
  const v1::Comparison& truth = report.truth();
  if (report.has_truth()) absl::StrAppendFormat(&text, "\nRelative error: %.3g", truth.error());
  if (truth.has_oracle_error())
    absl::StrAppendFormat(
        &text, "; of the signal's best %d terms: %.3g; of the oracle that knows them: %.3g",
        truth.terms(), truth.best_terms_error(), truth.oracle_error());
  return report.has_truth() ? text + "." : text;
}

std::vector<std::string> BatchWarnings(const std::vector<v1::RecoveryReport>& reports) {
  constexpr std::size_t kMostWarnings = 20;
  std::map<std::string, std::size_t> counts;
  for (const v1::RecoveryReport& report : reports) {
    for (const std::string& warning : report.warnings()) ++counts[warning];
  }
  std::vector<std::string> lines;
  for (std::size_t index = 0; index < reports.size(); ++index) {
    for (const std::string& warning : reports[index].warnings()) {
      if (counts[warning] < reports.size()) {
        lines.push_back(absl::StrCat("item ", index, ": ", warning));
      } else if (index == 0) {
        lines.push_back(absl::StrCat("every item: ", warning));
      }
    }
  }
  if (lines.size() <= kMostWarnings) return lines;
  const std::size_t more = lines.size() - kMostWarnings;
  lines.resize(kMostWarnings);
  lines.push_back(absl::StrCat("and ", more, " more, which --json lists"));
  return lines;
}

std::string BatchSummary(const std::vector<v1::RecoveryReport>& reports, std::int64_t failures,
                         double seconds) {
  std::map<v1::Termination, int> endings;
  double worst_gap = 0;
  for (const v1::RecoveryReport& report : reports) {
    if (report.termination() != v1::TERMINATION_UNSPECIFIED) ++endings[report.termination()];
    worst_gap = std::max(worst_gap, report.relative_gap());
  }
  std::string text = absl::StrCat("Took ", TimeText(seconds), " for ", reports.size(), " signals:");
  for (const auto& [termination, count] : endings)
    absl::StrAppend(&text, " ", count, " ", Ending(termination), ",");
  if (failures > 0) absl::StrAppend(&text, " ", failures, " failed,");
  text.back() = '.';
  if (worst_gap > 0) absl::StrAppendFormat(&text, " The largest relative gap is %.1e.", worst_gap);
  return text;
}

}  // namespace lacuna::cli
