#include "server/translate/model_request.h"

#include <algorithm>
#include <cstdint>
#include <exception>
#include <utility>

#include "core/runtime/status.h"
#include "google/protobuf/io/zero_copy_stream_impl_lite.h"
#include "server/resources/sha256.h"
#include "server/translate/sparsity_messages.h"

namespace lacuna::server {
namespace {

absl::StatusOr<Reservation> ReserveWork(const ModelOutline& outline, double bytes, Call& call) {
  const ServerOptions& options = call.resources().options;
  if (bytes <= options.max_memory_bytes && outline.coefficients.size > options.max_unknowns) {
    return absl::ResourceExhaustedError(absl::StrCat("this request has ", outline.coefficients.size,
                                                     " unknowns, but the server's limit is ",
                                                     options.max_unknowns, " (--max-unknowns)"));
  }
  return call.memory().Reserve("this request", bytes);
}

// Hashes a message without a copy of its arrays.
class HashingStream final : public google::protobuf::io::CopyingOutputStream {
 public:
  explicit HashingStream(Sha256& hash) : hash_(hash) {}

  // protobuf also writes from a destructor, which no exception may leave.
  bool Write(const void* bytes, int size) override {
    try {
      hash_.Add({static_cast<const char*>(bytes), static_cast<std::size_t>(size)});
    } catch (...) {
      failure_ = std::current_exception();
    }
    return !failure_;
  }

  void Add(const google::protobuf::Message& message) {
    {
      google::protobuf::io::CopyingOutputStreamAdaptor adaptor(this);
      message.SerializeToZeroCopyStream(&adaptor);
    }
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  Sha256& hash_;
  std::exception_ptr failure_;
};

}  // namespace

absl::StatusOr<ModelRequest> ModelRequest::Read(const v1::Operator& sensing,
                                                const v1::SparsityModel& model,
                                                ArrayReader& arrays) {
  ModelRequest request;
  LACUNA_ASSIGN_OR_RETURN(request.sensing_, OperatorRequest::Read(sensing, arrays));
  LACUNA_RETURN_IF_ERROR(ReadSparsityModel(model, request.spec_));
  request.spec_.shape = request.sensing_.shape();

  if (std::ranges::any_of(request.sensing_.arrays(), &InputArray::is_passing)) return request;

  // The messages hold each array's entries or their digest, except for an attachment's.
  Sha256 hash;
  const auto add = [&hash](std::string_view part) {
    hash.Add(absl::StrCat(part.size(), ":"));
    hash.Add(part);
  };
  add(absl::StrCat(sensing.ByteSizeLong()));
  HashingStream(hash).Add(sensing);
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

absl::StatusOr<ModelLease> ModelRequest::Acquire(Field data_field, WorkCost work_cost, Call& call,
                                                 Workspace& workspace) const {
  Resources& resources = call.resources();
  for (const InputArray& array : sensing_.arrays()) {
    if (!array.ticket_key.empty())
      resources.uploads.NoteUsed(array.ticket_key, std::ssize(array.bytes));
  }
  const std::string key = digest_.empty() ? "" : absl::StrCat(digest_, ":", Width(data_field));
  ModelLease lease;
  if (!key.empty()) lease.built = resources.models.Find(key);
  if (lease.built) {
    LACUNA_ASSIGN_OR_RETURN(const double work_bytes, work_cost(lease.built->model.outline));
    LACUNA_ASSIGN_OR_RETURN(lease.reservation,
                            ReserveWork(lease.built->model.outline, work_bytes, call));
    return lease;
  }

  ModelSpec spec = spec_;
  spec.data_field = data_field;
  LACUNA_ASSIGN_OR_RETURN(Reservation lists,
                          call.memory().Reserve("the list of rows", sensing_.ListBytes()));
  LACUNA_ASSIGN_OR_RETURN(spec.sensing, sensing_.Describe(/*values=*/false));
  LACUNA_ASSIGN_OR_RETURN(const ModelOutline outline, OutlineModel(spec));
  spec.sensing = {};  // A call that waits for memory should hold as little as it can.
  lists = {};
  LACUNA_ASSIGN_OR_RETURN(const double work_bytes, work_cost(outline));
  const double model_bytes = outline.bytes + sensing_.ListBytes() + sensing_.CopyBytes();
  LACUNA_ASSIGN_OR_RETURN(lease.reservation, ReserveWork(outline, model_bytes + work_bytes, call));

  LACUNA_ASSIGN_OR_RETURN(spec.sensing, sensing_.Describe(/*values=*/true));
  LACUNA_ASSIGN_OR_RETURN(Model model, MakeModel(std::move(spec), workspace));
  lease.built = std::make_shared<const BuiltModel>(BuiltModel{std::move(model), key});
  const auto cached_bytes =
      static_cast<std::int64_t>(outline.bytes + sensing_.ListBytes() + sensing_.KeptBytes());
  if (key.empty() || !resources.models.Insert(key, lease.built, cached_bytes))
    lease.uncached = call.memory().Charge(static_cast<std::int64_t>(model_bytes), Use::kWork);
  lease.reservation.ShrinkTo(work_bytes);
  return lease;
}

}  // namespace lacuna::server
