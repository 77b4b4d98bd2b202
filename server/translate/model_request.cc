#include "server/translate/model_request.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "core/runtime/status.h"
#include "core/runtime/turn.h"
#include "server/resources/sha256.h"
#include "server/translate/sparsity_messages.h"

namespace lacuna::server {
namespace {

// Large work waits for a worker before it takes its memory, unless it can never have that much.
absl::StatusOr<Reservation> ReserveWork(const ModelOutline& outline, double bytes,
                                        Resources& resources, const std::stop_token& stop) {
  constexpr double kSmallBytes = 8 << 20;
  const ServerOptions& options = resources.options;
  const bool can_fit = bytes <= options.max_memory_bytes;
  if (can_fit && outline.coefficients.size > options.max_unknowns) {
    return absl::ResourceExhaustedError(absl::StrCat("this request has ", outline.coefficients.size,
                                                     " unknowns, but the server's limit is ",
                                                     options.max_unknowns, " (--max-unknowns)"));
  }
  // A full queue of jobs paused after their trials must leave memory for the workers.
  const double share = options.max_memory_bytes / (4.0 * (options.queue_depth + 1.0));
  const bool small = bytes < std::min(kSmallBytes, share);
  if (can_fit && !small) Turn::ExpectLongWork();
  if (stop.stop_requested()) return absl::CancelledError("the call was cancelled");
  return resources.memory.Reserve("this request", bytes);
}

}  // namespace

absl::StatusOr<ModelRequest> ModelRequest::Read(const v1::Operator& sensing,
                                                const v1::SparsityModel& model,
                                                ArrayReader& arrays) {
  ModelRequest request;
  LACUNA_ASSIGN_OR_RETURN(request.sensing_, OperatorRequest::Read(sensing, arrays));
  LACUNA_RETURN_IF_ERROR(ReadSparsityModel(model, request.spec_));
  request.spec_.shape = request.sensing_.shape();

  // The messages hold each array's entries or their digest, except for an attachment's.
  Sha256 hash;
  const auto add = [&hash](std::string_view part) {
    hash.Add(absl::StrCat(part.size(), ":"));
    hash.Add(part);
  };
  add(sensing.SerializeAsString());
  for (const v1::Basis& basis : model.bases()) add(basis.SerializeAsString());
  add(request.spec_.bounded ? "bounded" : request.spec_.real_signal ? "real" : "any");
  for (const v1::Prior& prior : model.priors()) add(prior.SerializeAsString());
  add("attachments");
  for (const InputArray& array : request.sensing_.arrays()) {
    if (array.is_attachment) add(array.bytes);
  }
  request.digest_ = hash.Finish();
  return request;
}

absl::StatusOr<ModelLease> ModelRequest::Acquire(Field data_field, WorkCost work_cost,
                                                 Resources& resources, Workspace& workspace,
                                                 const std::stop_token& stop) const {
  const std::string key = absl::StrCat(digest_, ":", Width(data_field));
  ModelLease lease{.built = resources.models.Find(key), .reservation = {}};
  if (lease.built) {
    LACUNA_ASSIGN_OR_RETURN(const double work_bytes, work_cost(lease.built->model.outline));
    LACUNA_ASSIGN_OR_RETURN(lease.reservation,
                            ReserveWork(lease.built->model.outline, work_bytes, resources, stop));
    return lease;
  }

  ModelSpec spec = spec_;
  spec.data_field = data_field;
  LACUNA_ASSIGN_OR_RETURN(const Reservation lists,
                          resources.memory.Reserve("the list of rows", sensing_.ListBytes()));
  LACUNA_ASSIGN_OR_RETURN(spec.sensing, sensing_.Describe(/*values=*/false));
  LACUNA_ASSIGN_OR_RETURN(const ModelOutline outline, OutlineModel(spec));
  LACUNA_ASSIGN_OR_RETURN(const double work_bytes, work_cost(outline));
  LACUNA_ASSIGN_OR_RETURN(
      lease.reservation,
      ReserveWork(outline, outline.bytes + work_bytes + sensing_.CopyBytes(), resources, stop));

  spec.sensing = {};  // Frees the lists before they are made again.
  LACUNA_ASSIGN_OR_RETURN(spec.sensing, sensing_.Describe(/*values=*/true));
  LACUNA_ASSIGN_OR_RETURN(Model model, MakeModel(std::move(spec), workspace, stop));
  lease.built = std::make_shared<const BuiltModel>(BuiltModel{std::move(model), key});
  resources.models.Insert(key, lease.built,
                          static_cast<std::int64_t>(outline.bytes + sensing_.KeptBytes()));
  return lease;
}

}  // namespace lacuna::server
