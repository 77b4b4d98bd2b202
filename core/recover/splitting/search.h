// What a solver works with: the standard problem, and a line to the judge and the monitor.

#ifndef LACUNA_CORE_RECOVER_SPLITTING_SEARCH_H_
#define LACUNA_CORE_RECOVER_SPLITTING_SEARCH_H_

#include <optional>
#include <string_view>
#include <utility>

#include "absl/functional/function_ref.h"
#include "core/recover/proof/judge.h"
#include "core/recover/proof/l1_problem.h"
#include "core/recover/proof/monitor.h"
#include "core/recover/splitting/standard_form.h"

namespace lacuna {

// Every vector and figure that passes through it is of the standard problem.
class Search {
 public:
  Search(const StandardForm& form, Judge& judge, Monitor& monitor, Workspace& workspace)
      : form_(form), judge_(judge), monitor_(monitor), workspace_(workspace) {
    if (IsL1(form.problem())) l1_ = AsL1(form.problem());
  }

  const StandardForm& form() const { return form_; }
  const Problem& problem() const { return form_.problem(); }
  bool is_l1() const { return l1_.has_value(); }
  const L1Problem& l1() const { return *l1_; }
  Monitor& monitor() const { return monitor_; }
  Workspace& workspace() const { return workspace_; }

  // As Monitor::Continue.
  bool Continue(const Estimate& estimate, absl::FunctionRef<Buffer<double>()> x) const {
    return monitor_.Continue(form_.Original(estimate), [&] { return form_.Original(x()); });
  }

  // As the judge's own.
  bool Submit(Iterate iterate, std::string_view method) const {
    return judge_.Submit(form_.Original(std::move(iterate)), method);
  }
  bool SubmitWithResidual(Buffer<double> x, std::string_view method) const {
    return judge_.SubmitWithResidual(form_.Original(std::move(x)), method);
  }
  bool Replace(Buffer<double> x) const { return judge_.Replace(form_.Original(std::move(x))); }

  double allowed_residual() const {
    return judge_.allowed_residual() / form_.Original(Estimate{.residual_norm = 1}).residual_norm;
  }

 private:
  const StandardForm& form_;
  std::optional<L1Problem> l1_;
  Judge& judge_;
  Monitor& monitor_;
  Workspace& workspace_;
};

}  // namespace lacuna

#endif  // LACUNA_CORE_RECOVER_SPLITTING_SEARCH_H_
