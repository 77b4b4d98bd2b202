// Describes how a signal was measured and what it is like, and builds the operators for that.

#ifndef LACUNA_CORE_MODEL_MODEL_H_
#define LACUNA_CORE_MODEL_MODEL_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/functions/term.h"
#include "core/model/priors/prior.h"
#include "core/model/sensing/description.h"
#include "core/operators/linear_operator.h"
#include "core/runtime/space.h"
#include "core/runtime/workspace.h"

namespace lacuna {

struct ModelSpec {
  Shape shape;  // Of the signal.
  OperatorSpec sensing;
  BasisSpec basis;
  // The field of the data that comes with the request: measurements, or a signal to measure.
  Field data_field = Field::kReal;
  // The signal is complex when the operator, the basis or the data is, unless this is set. The
  // coefficients of a real signal in the Fourier basis stay complex.
  bool real_signal = false;
  std::vector<PriorSpec> priors = {};  // In place of a basis.
  bool bounded = false;                // The signal has bounds. They make it real.
};

// What a model will be, found without building it.
//
// A model has one of two forms. In the synthesis form the solvers' unknown is the coefficients c of
// the signal B c, and the one term is their l1 norm. In the analysis form the unknown is the
// signal, and the terms are any functions of its transforms.
struct ModelOutline {
  bool analysis = false;
  Space unknown;
  Space signal;
  Space measurements;  // Complex when the operator, the signal or the data is.
  Shape measurement_shape;
  // The coefficients of each term. The signal's shape follows an axis for the parts of a union or
  // for shift-invariant bands, and precedes one for the differences of total variation.
  std::vector<Layout> terms;
  // Those of the one term, or of all terms as one flat list in their widest field.
  Space coefficients;
  Shape coefficient_shape;
  bool has_term_duals = false;  // Whether a proof needs more than h.
  double bytes = 0;             // That building it allocates. A double, so that it cannot overflow.
  bool is_explicit = false;     // Whether the dictionary is a stored matrix.
};

// Immutable, and so safe to cache and to share between threads.
struct Model {
  ModelSpec spec;  // As BuildOperator leaves it.
  ModelOutline outline;
  OperatorPtr sensing;     // A: signal to measurements.
  OperatorPtr synthesis;   // B: unknown to signal. Null where they are the same.
  OperatorPtr dictionary;  // A B, in the form that is fastest to solve with.
  std::vector<Term> terms;
  OperatorPtr blind;  // Orthonormal columns that span what no term's transform sees, or null.
  std::vector<std::string> warnings;
};

// Checks kinds, shapes and counts. It allocates nothing large and reads no matrix entry.
absl::StatusOr<ModelOutline> OutlineModel(const ModelSpec& spec);

// Also checks every entry and index.
absl::StatusOr<Model> MakeModel(ModelSpec spec, Workspace& workspace);

}  // namespace lacuna

#endif  // LACUNA_CORE_MODEL_MODEL_H_
