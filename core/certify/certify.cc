#include "core/certify/certify.h"

#include <algorithm>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "absl/strings/str_format.h"
#include "core/certify/conclusions.h"
#include "core/certify/evidence/gram.h"
#include "core/certify/evidence/row_space.h"
#include "core/certify/evidence/search.h"
#include "core/certify/evidence/structure.h"

namespace lacuna {
namespace {

struct Turn {
  std::unique_ptr<BoundSearch> search;
  double weight = 1;  // Its share of the time.
  double seconds = 0;
  std::int64_t idle_at = -1;  // The revision of the findings at which it had nothing to do.
};

std::vector<Turn> ChooseSearches(const Model& model, const Inquiry& inquiry, Properties wanted) {
  std::vector<Turn> turns;
  const auto add = [&](std::unique_ptr<BoundSearch> search, double weight) {
    if (search) turns.push_back({std::move(search), weight});
  };
  add(MakeGramScan(inquiry), 32);  // It bounds everything, so it goes first.
  if (wanted.coherence) add(MakeBasisCoherenceScan(model, inquiry), 4);
  if (wanted.nsp) add(MakeNullSpaceSearch(inquiry), 6);
  if (wanted.rip) {
    add(MakeIsometryLocalSearch(inquiry), 1);
    add(MakeIsometryExhaustiveSearch(inquiry), 3);
  }
  if (wanted.spark) {
    add(MakeSparkLocalSearch(inquiry), 0.5);
    add(MakeSparkExhaustiveSearch(inquiry), 1);
  }
  return turns;
}

// Runs whichever search has had least of its share, until none has work or the time is up. Returns
// whether they all finished.
bool TakeTurns(std::vector<Turn> turns, const Inquiry& inquiry, const CertifyControl& control) {
  const Budget& budget = inquiry.budget;
  const Findings& findings = inquiry.findings;
  std::vector<Index> examined_pair = {0};
  std::int64_t reported = -1;
  double next_report = 0;
  while (!budget.spent()) {
    if (examined_pair != findings.coherence().witness.support) {
      examined_pair = findings.coherence().witness.support;
      NoteObviousDependence(inquiry);
    }
    Turn* next = nullptr;
    for (Turn& turn : turns) {
      if (turn.idle_at == findings.revision()) continue;
      if (!next || turn.seconds / turn.weight < next->seconds / next->weight) next = &turn;
    }
    if (next == nullptr) return true;
    const double start = budget.seconds_used();
    if (!next->search->Step()) next->idle_at = findings.revision();
    next->seconds += budget.seconds_used() - start;

    if (control.observer && findings.revision() != reported &&
        budget.seconds_used() >= next_report) {
      reported = findings.revision();
      OperatorReport report = Conclude(findings, inquiry.dictionary.scale());
      report.elapsed = absl::Seconds(budget.seconds_used());
      control.observer(report);
      next_report = budget.seconds_used() + absl::ToDoubleSeconds(control.progress_interval);
    }
  }
  return false;
}

}  // namespace

absl::StatusOr<OperatorReport> CertifyOperator(const Model& model, const CertifyOptions& options,
                                               const CertifyControl& control,
                                               Workspace& workspace) {
  const Budget budget(options.time_limit, control.stop);
  const Space domain = model.dictionary->domain();
  if (absl::Status status = CheckCertifiable(model); !status.ok()) return status;
  if (options.sparsity && (*options.sparsity < 1 || *options.sparsity > domain.size)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("sparsity is %d, but must be from 1 to the number of columns, %d",
                        *options.sparsity, domain.size));
  }

  Findings findings(domain, model.dictionary->range().reals(), options.sparsity);
  findings.NoteIndependent(IndependentByTheorem(model, workspace), "theorem on Fourier rows");
  const auto dictionary = Dictionary::Make(model, options.normalize, budget, workspace);
  if (absl::IsInvalidArgument(dictionary.status())) return dictionary.status();
  bool finished = false;
  if (dictionary.ok()) {
    const Inquiry inquiry{*dictionary, findings, budget, workspace};
    finished = TakeTurns(ChooseSearches(model, inquiry, options.properties), inquiry, control);
  }
  if (control.stop.stop_requested()) return absl::CancelledError("the certification was cancelled");

  OperatorReport report = Conclude(findings, dictionary.ok() ? dictionary->scale() : 1);
  report.timed_out = !finished;
  report.elapsed = absl::Seconds(budget.seconds_used());
  return report;
}

double CertifyOperatorBytes(const ModelOutline& outline, int lanes) {
  const auto length = static_cast<double>(outline.coefficients.reals());
  const auto height = static_cast<double>(outline.measurements.reals());
  // The searches' own vectors, and a null vector with its indices as the witness at each order.
  const double vectors = 8 * (length * (112 + 8 * lanes) + 16 * height);
  if (!Dictionary::WritesOut(outline.is_explicit, outline.coefficients, outline.measurements))
    return vectors;
  const double rank = std::min(length, height);
  const double columns = length * height + rank * (height + rank);
  const double products = (1 + lanes) * std::min(128 * length, length + (1 << 21));
  const double gram = height >= length && length <= kLargestFactored ? 3 * length * length : 0;
  const double exhaustive = (lanes + 1) * std::min(kLaneReals, length * length * length) +
                            lanes * std::min(kLaneReals, rank * length * (height + rank));
  return vectors + 8 * (columns + products + gram + exhaustive) +
         (1 + lanes) * RowSpace::Bytes(outline.coefficients, outline.measurements.reals());
}

}  // namespace lacuna
