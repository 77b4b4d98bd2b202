#include "client/cli/reports/certificate_text.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/shell/messages.h"

namespace lacuna::cli {
namespace {

using absl::StrCat;
using absl::StrFormat;

// Four digits, rounded up or down, so that a printed bound is still a bound.
std::string Rounded(double value, bool up) {
  if (!std::isnormal(value)) return std::isinf(value) ? "infinity" : "0";
  if (value == std::floor(value) && value < 1e10) return StrFormat("%.0f", value);
  const double unit = std::pow(10.0, std::floor(std::log10(value)) - 3);
  return StrFormat("%.4g", unit * (up ? std::ceil(value / unit) : std::floor(value / unit)));
}

std::string Value(const v1::Bounds& bounds) {
  if (std::isinf(bounds.lower())) return "infinite";
  if (bounds.exact()) return StrFormat("%.7g", std::round(bounds.upper() * 1e8) / 1e8);
  if (std::isinf(bounds.upper())) return StrCat("at least ", Rounded(bounds.lower(), false));
  return StrCat("between ", Rounded(bounds.lower(), false), " and ", Rounded(bounds.upper(), true));
}

std::string Columns(const v1::Witness& witness) {
  constexpr int kListed = 10;
  const auto& support = witness.support();
  const auto end = support.begin() + std::min(kListed, support.size());
  return StrCat(support.size() == 1 ? "column " : "columns ",
                absl::StrJoin(support.begin(), end, ", "),
                end == support.end() ? "" : StrCat(" and ", support.end() - end, " more"));
}

std::string Proof(const v1::Bounds& bounds) {
  return bounds.method() == "none" ? "" : StrCat(" (by ", bounds.method(), ")");
}

// A sentence about the witness, if there is one.
std::string Naming(const char* before, const v1::Witness& witness, const char* after = "") {
  return witness.support().empty() ? "" : StrCat(" ", before, Columns(witness), after, ".");
}

void SayVerdict(const v1::CertificateReport& report, std::vector<std::string>& lines) {
  const v1::RecoveryGuarantee& recovery = report.recovery();
  const int k = report.sparsity();
  const std::string claim = StrCat("l1 recovers every ", k, "-sparse signal");
  if (recovery.verdict() == v1::VERDICT_PROVEN) {
    lines.push_back(StrCat("Proved: ", claim, " (by ", recovery.method(), ")."));
    for (const v1::ErrorBound& bound : recovery.error_bounds()) {
      lines.push_back(StrCat("  For any signal, the ",
                             bound.norm() == v1::ERROR_NORM_L1 ? "l1" : "l2", " error is at most ",
                             Rounded(bound.tail(), true), " times the l1 norm beyond its ", k,
                             " largest entries, plus ", Rounded(bound.noise(), true),
                             " times the norm of the noise."));
    }
  } else if (recovery.verdict() == v1::VERDICT_REFUTED) {
    lines.push_back(StrCat("Refuted: l1 does not recover every ", k, "-sparse signal.",
                           Naming("It fails on one that uses ", recovery.failing_signal())));
    lines.push_back(
        StrCat("  Another has the same measurements and ",
               recovery.tie() ? "the same l1 norm, which is a tie" : "a smaller l1 norm",
               "; --json gives both. Most such signals may still be recovered."));
  } else {
    lines.push_back(StrCat("Undecided: it was neither proved nor refuted that ", claim, "."));
  }
  std::string range =
      report.guaranteed_sparsity() == 0
          ? "No sparsity is guaranteed"
          : StrCat("Recovery is guaranteed up to sparsity ", report.guaranteed_sparsity());
  if (report.has_refuted_sparsity()) {
    absl::StrAppend(&range, ", and some signal fails at sparsity ", report.refuted_sparsity());
  }
  lines.push_back(range + ".\n");
}

void SayProperties(const v1::CertificateReport& report, const v1::CertifyRequest& request,
                   std::vector<std::string>& lines) {
  const auto asked = [&list = request.properties()](v1::Property property) {
    return list.empty() || std::count(list.begin(), list.end(), property) > 0;
  };
  if (asked(v1::PROPERTY_COHERENCE)) {
    lines.push_back(StrCat("The coherence is ", Value(report.coherence()), ".",
                           Naming("The closest pair found is ", report.coherence().witness()),
                           report.welch_bound() > 0
                               ? StrCat(" No matrix of this shape has less than ",
                                        Rounded(report.welch_bound(), false), ".")
                               : ""));
    if (report.has_basis_coherence()) {
      lines.push_back(StrCat("The coherence between the sampling and sparsity bases is ",
                             Value(report.basis_coherence()), ", where 1 is the best possible."));
    }
  }
  if (asked(v1::PROPERTY_SPARK)) {
    lines.push_back(
        StrCat("The spark is ", Value(report.spark()), Proof(report.spark()), ".",
               Naming("A dependent set is ", report.spark().witness(),
                      StrCat(", at a rank tolerance of ", report.rank_tolerance()).c_str())));
  }
  if (asked(v1::PROPERTY_RIP)) {
    lines.push_back(StrCat("The restricted isometry constant of order ", report.sparsity(), " is ",
                           Value(report.rip()), Proof(report.rip()), ". At the best scale it is ",
                           Value(report.rip_rescaled()), "."));
  }
  if (asked(v1::PROPERTY_NSP)) {
    lines.push_back(StrCat("The null space constant of order ", report.sparsity(), " is ",
                           Value(report.nsp()), Proof(report.nsp()),
                           ". Recovery of every signal needs it under 0.5."));
  }
}

}  // namespace

std::string Findings(const v1::SolutionReport& report) {
  const char* verdict =
      report.verdict() == v1::VERDICT_PROVEN    ? "Proved: this is the only minimiser."
      : report.verdict() == v1::VERDICT_REFUTED ? "Refuted: this vector is not the one minimiser."
                                                : "Undecided whether this is the only minimiser.";
  std::string text = StrFormat(
      "%s %s\nThe vector examined has %d non-zeros above %g of the largest, and differs from the "
      "one given by %.2g of its norm.",
      verdict, report.reason(), report.support_size(), report.support_threshold(), report.change());
  if (!report.has_certificate()) return text;
  const v1::DualCertificate& found = report.certificate();
  absl::StrAppendFormat(
      &text,
      "\nThe dual vector (from %s) has theta %.6g, alpha %.4g, beta %.4g and gamma "
      "%.2g; a proof needs theta + alpha beta gamma under 1.\nLeast squares on "
      "this support amplifies noise by at most %s.",
      found.method(), found.theta(), found.alpha(), found.beta(), found.gamma(),
      Rounded(report.noise_amplification(), true));
  return text;
}

std::string Findings(const v1::CertificateReport& report, const v1::CertifyRequest& request) {
  std::vector<std::string> lines;
  if (report.has_solution()) lines.push_back(Findings(report.solution()));
  if (report.has_recovery()) {
    SayVerdict(report, lines);
    SayProperties(report, request, lines);
  }
  lines.push_back(
      StrFormat("Examined the %d x %d operator%s for %s.%s", report.measurement_count(),
                report.coefficient_count(), request.normalize() ? ", with unit columns," : "",
                TimeText(Seconds(report.elapsed())),
                report.timed_out() ? " A longer --time-limit may narrow the ranges." : ""));
  return absl::StrJoin(lines, "\n");
}

std::string ProgressLine(const v1::CertificateReport& report) {
  return StrFormat("%.1f s  proved to %d  spark %g..%g  rip %.3g..%.3g  nsp %.3g..%.3g",
                   Seconds(report.elapsed()), report.guaranteed_sparsity(), report.spark().lower(),
                   report.spark().upper(), report.rip().lower(), report.rip().upper(),
                   report.nsp().lower(), report.nsp().upper());
}

}  // namespace lacuna::cli
