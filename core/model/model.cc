#include "core/model/model.h"

#include <algorithm>
#include <limits>
#include <new>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/functions/group_norm.h"
#include "core/model/priors/times_basis.h"
#include "core/model/sensing/matrices.h"
#include "core/operators/algebra/axes.h"
#include "core/operators/algebra/composition.h"
#include "core/operators/algebra/stacking.h"
#include "core/runtime/status.h"

namespace lacuna {
namespace {

constexpr Index kMostPriors = 16;

// The priors of the analysis form, or else the basis of the synthesis form.
struct Form {
  std::vector<PriorSpec> priors = {};
  BasisSpec basis = {};
  std::vector<int> axes = {};
  double weight = 1;
};

// The synthesis form has the faster solvers, so it is used wherever it states the same problem.
// Bounds rule it out, as they must be on the unknown itself in order to hold exactly.
Form ChooseForm(const ModelSpec& spec, Field signal) {
  const BasisSpec& basis = spec.basis;
  if (spec.priors.empty()) {
    if (basis.kind == BasisKind::kTotalVariation) return {.priors = {{&kTotalVariationPrior}}};
    const bool analysis =
        basis.shift_invariant || (spec.bounded && basis.kind != BasisKind::kIdentity);
    return analysis ? Form{.priors = {{.family = &kBasisPrior, .basis = basis}}}
                    : Form{.basis = basis};
  }
  const PriorSpec& first = spec.priors[0];
  const bool unitary =
      first.basis && !first.basis->shift_invariant && FieldOf(*first.basis) <= signal;
  const bool is_l1_in_a_basis = first.family == &kL1Prior || (unitary && !spec.bounded);
  if (spec.priors.size() > 1 || !is_l1_in_a_basis) return {.priors = spec.priors};
  return {.basis = first.basis.value_or(BasisSpec()), .axes = first.axes, .weight = first.weight};
}

absl::Status CheckSparsityModel(const ModelSpec& spec, const Layout& signal) {
  LACUNA_RETURN_IF_ERROR(CheckBasis(spec.basis, spec.shape));
  if (std::ssize(spec.priors) > kMostPriors) {
    return Invalid("there are ", spec.priors.size(), " priors, but at most ", kMostPriors,
                   " are allowed");
  }
  if (spec.bounded && spec.basis.kind == BasisKind::kUnion) {
    return Invalid(
        "`lower` and `upper` do not go with a union of bases, whose parts could not keep their sum "
        "exactly within bounds");
  }
  for (const PriorSpec& prior : spec.priors)
    LACUNA_RETURN_IF_ERROR(OutlinePrior(prior, signal).status());
  return absl::OkStatus();
}

absl::Status OutlineTerms(const Form& form, const Layout& signal, ModelOutline& outline) {
  outline.analysis = !form.priors.empty();
  for (const PriorSpec& prior : form.priors) {
    LACUNA_ASSIGN_OR_RETURN(const PriorOutline one, OutlinePrior(prior, signal));
    outline.terms.push_back(one.coefficients);
    outline.bytes += one.bytes;
  }
  if (!outline.analysis) {
    Layout& layout = outline.terms.emplace_back(
        Layout{signal.shape, std::max(signal.field, FieldOf(form.basis))});
    if (form.basis.kind == BasisKind::kUnion)
      layout.shape.insert(layout.shape.begin(), std::ssize(form.basis.parts));
    outline.bytes += BasisBytes(form.basis, signal.shape);
  }
  for (const Layout& term : outline.terms) {
    outline.coefficients = {outline.coefficients.size + term.size(),
                            std::max(outline.coefficients.field, term.field)};
  }
  outline.coefficient_shape =
      outline.terms.size() == 1 ? outline.terms[0].shape : Shape{outline.coefficients.size};
  outline.unknown = outline.analysis ? signal.space() : outline.coefficients;
  return absl::OkStatus();
}

void AddPriors(const Form& form, Model& model) {
  const Layout signal{model.spec.shape, model.outline.signal.field};
  Axes blind_axes;
  bool all_blind = true;
  for (const PriorSpec& spec : form.priors) {
    const Prior prior = BuildPrior(spec, signal);
    model.terms.push_back(prior.term);
    blind_axes.insert(blind_axes.end(), prior.blind_axes.begin(), prior.blind_axes.end());
    all_blind = all_blind && !prior.blind_axes.empty();
  }
  std::ranges::sort(blind_axes);
  blind_axes.erase(std::unique(blind_axes.begin(), blind_axes.end()), blind_axes.end());
  if (all_blind) model.blind = ConstantsAlong(signal.shape, blind_axes, signal.field);
}

void AddBasis(const Form& form, const BuildContext& context, Model& model) {
  const ModelOutline& outline = model.outline;
  const Shape& shape = model.spec.shape;
  const Field field = outline.unknown.field;
  model.terms = {{nullptr, MakeGroupNorm(outline.unknown.size, Width(field)), form.weight}};
  if (form.basis.kind == BasisKind::kIdentity) return;

  const Axes axes = *ResolveAxes(form.axes, shape);
  std::vector<OperatorPtr> parts;
  for (const BasisSpec& part : Parts(form.basis))
    parts.push_back(Adjoint(MakeBasisTransform(part, {shape, field}, axes)));
  model.synthesis =
      InFields(parts.size() == 1 ? parts[0] : SideBySide(parts), field, outline.signal.field);

  // A union is left as two factors, and so is a B whose real part is taken: no complex matrix could
  // stand for both.
  const DenseMatrix* matrix = StoredMatrix(*model.sensing);
  if (matrix == nullptr || outline.signal != outline.unknown) {
    model.dictionary = Compose(model.sensing, model.synthesis);
    return;
  }
  DenseMatrix product = TimesBasis(*matrix, form.basis, shape, axes, context.workspace);
  model.dictionary =
      MakeDenseOperator(std::move(product), field, outline.measurements.field, context.workspace);
}

absl::StatusOr<Model> Build(ModelSpec spec, const ModelOutline& outline, Workspace& workspace) {
  Model model;
  model.spec = std::move(spec);
  model.outline = outline;
  const BuildContext context{workspace, model.warnings};
  const Field signal = outline.signal.field;
  const Field range = outline.measurements.field;
  LACUNA_ASSIGN_OR_RETURN(const OperatorPtr op,
                          BuildOperator(model.spec.sensing, {model.spec.shape, signal}, context));
  // Complex data may widen the range of a real operator. A stored matrix stays one.
  const DenseMatrix* widened = op->range().field != range ? StoredMatrix(*op) : nullptr;
  model.dictionary = model.sensing = widened != nullptr
                                         ? MakeDenseOperator(*widened, signal, range, workspace)
                                         : InFields(op, signal, range);

  const Form form = ChooseForm(model.spec, signal);
  if (outline.analysis) {
    AddPriors(form, model);
  } else {
    AddBasis(form, context, model);
  }
  return model;
}

absl::Status OutOfMemory(const ModelOutline& outline) {
  return absl::ResourceExhaustedError(
      absl::StrFormat("the operator needs %.3g GB of memory, which is more than can be allocated",
                      outline.bytes / 1e9));
}

}  // namespace

absl::StatusOr<ModelOutline> OutlineModel(const ModelSpec& spec) {
  LACUNA_ASSIGN_OR_RETURN(const OperatorOutline own,
                          OutlineOperator(spec.sensing, {spec.shape, Field::kReal}));
  const Field given = std::max(own.output.field, spec.data_field);  // The wider is the greater.
  const Layout signal{spec.shape, spec.real_signal || spec.bounded
                                      ? Field::kReal
                                      : std::max(given, FieldOf(spec.basis))};
  LACUNA_RETURN_IF_ERROR(CheckSparsityModel(spec, signal));

  ModelOutline outline;
  outline.signal = signal.space();
  outline.measurements = {own.output.size(), std::max(signal.field, given)};
  outline.measurement_shape = own.output.shape;
  outline.bytes = own.bytes;
  const Form form = ChooseForm(spec, signal.field);
  LACUNA_RETURN_IF_ERROR(OutlineTerms(form, signal, outline));
  outline.has_term_duals = outline.analysis || spec.bounded || !spec.priors.empty();
  outline.is_explicit = own.stored && outline.unknown.size == signal.size();
  if (outline.is_explicit && form.basis.kind != BasisKind::kIdentity) {
    const Field field = std::max(own.output.field, FieldOf(form.basis));
    outline.bytes += OutlineDense(own.output.size(), signal.size(), field, /*drawn=*/true).bytes;
  }
  return outline;
}

absl::StatusOr<Model> MakeModel(ModelSpec spec, Workspace& workspace) {
  const absl::StatusOr<ModelOutline> outline = OutlineModel(spec);
  if (!outline.ok()) return outline.status();
  if (outline->bytes >= static_cast<double>(std::numeric_limits<Index>::max())) {
    return OutOfMemory(*outline);
  }
  try {
    return Build(std::move(spec), *outline, workspace);
  } catch (const std::bad_alloc&) {
    return OutOfMemory(*outline);
  }
}

}  // namespace lacuna
