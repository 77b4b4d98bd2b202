// From the operator and sparsity model of a request to a built model, through the cache.

#ifndef LACUNA_SERVER_TRANSLATE_MODEL_REQUEST_H_
#define LACUNA_SERVER_TRANSLATE_MODEL_REQUEST_H_

#include <memory>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/model/model.h"
#include "core/recover/greedy/unit_columns.h"
#include "lacuna/v1/model.pb.h"
#include "server/translate/array_reader.h"
#include "server/translate/operator_messages.h"

namespace lacuna::server {

struct BuiltModel {
  Model model;
  std::string key;  // In the cache, or empty if it may not be kept there.
  // Only in a second entry of the cache, which batches make.
  std::shared_ptr<const UnitColumns> shared_columns = nullptr;
};

// A model, and the memory to work with it.
struct ModelLease {
  std::shared_ptr<const BuiltModel> built;
  Reservation reservation;  // For the work.
  Reservation uncached;     // For the model, unless the cache counts it.
};

// A model whose arrays have been found, but not yet looked at.
class ModelRequest {
 public:
  // The memory that the caller will take beside the model. An error refuses the request.
  using WorkCost = absl::FunctionRef<absl::StatusOr<double>(const ModelOutline&)>;

  // The result may point into `sensing`.
  static absl::StatusOr<ModelRequest> Read(const v1::Operator& sensing,
                                           const v1::SparsityModel& model, ArrayReader& arrays);

  // Reserves the memory for the model and the work, and only then builds the model, unless the
  // cache has it.
  absl::StatusOr<ModelLease> Acquire(Field data_field, WorkCost work_cost, Call& call,
                                     Workspace& workspace) const;

 private:
  OperatorRequest sensing_;
  ModelSpec spec_;      // Without its operator.
  std::string digest_;  // Of everything above. Empty if the model is for one call only.
};

}  // namespace lacuna::server

#endif  // LACUNA_SERVER_TRANSLATE_MODEL_REQUEST_H_
