// Embed and DrawEmbedding.

#include <algorithm>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>

#include "core/linalg/validation.h"
#include "core/plan/embedding.h"
#include "lacuna/v1/embed.pb.h"
#include "server/calls/handlers.h"
#include "server/translate/array_writer.h"
#include "server/translate/model_request.h"

namespace lacuna::server {
namespace {

// What a request asks for, once its defaults are filled in.
struct EmbeddingTask {
  static absl::StatusOr<EmbeddingTask> Read(Index count, Index length,
                                            const v1::EmbeddingOptions& given) {
    if (!v1::RandomKind_IsValid(given.kind()))
      return Invalid("kind is ", given.kind(), ", which this server does not know");
    EmbeddingTask task;
    task.count = count;
    task.length = length;
    if (given.has_distortion()) task.options.distortion = given.distortion();
    if (given.has_rows()) task.options.rows = given.rows();
    task.options.seed = given.seed();
    task.kind =
        given.kind() == v1::RANDOM_KIND_UNSPECIFIED ? v1::RANDOM_KIND_GAUSSIAN : given.kind();
    LACUNA_ASSIGN_OR_RETURN(task.outline, OutlineEmbedding(count, length, task.options));
    return task;
  }

  Index sample_size() const { return std::ssize(outline.sample); }

  Index count = 0;
  Index length = 0;
  v1::RandomKind kind = v1::RANDOM_KIND_GAUSSIAN;
  EmbeddingOptions options;
  EmbeddingOutline outline;
};

// Serves one task. Its matrices go through the cache, where MeasureStream will find the last.
class Embedder {
 public:
  // `points` has a row for every point, or only for those of the task's sample.
  Embedder(const EmbeddingTask& task, const InputArray& points, bool unary, Call& call,
           Workspace& workspace)
      : task_(task), points_(points), unary_(unary), call_(call), workspace_(workspace) {}

  absl::Status Answer(ArrayWriter& arrays, v1::EmbedResponse& answer) {
    LACUNA_RETURN_IF_ERROR(Matrix(task_.options.seed).status());  // Reserves the memory.
    const SharedValues values = points_.Values();
    const Points given{values.values, points_.shape[0]};
    LACUNA_RETURN_IF_ERROR(CheckEntries(given));

    const Buffer<double> gathered = has_more_than_sample() ? GatherSample(given) : Buffer<double>();
    const Points sample = has_more_than_sample() ? Points{gathered, task_.sample_size()} : given;
    const auto matrices = [this](std::uint64_t seed) { return Matrix(seed); };
    LACUNA_ASSIGN_OR_RETURN(Embedding embedding, DrawEmbedding(sample, task_.options, matrices,
                                                               call_.stop(), workspace_));
    if (has_more_than_sample()) {
      LACUNA_ASSIGN_OR_RETURN(embedding.images,
                              EmbedPoints(lease_.built->model, given, call_.stop(), workspace_));
    }

    if (has_every_point()) {
      arrays.set_plain(points_.is_plain);
      arrays.Write(embedding.images, lease_.built->model.outline.measurements.field,
                   {task_.count, task_.outline.rows}, *answer.mutable_points());
    }
    *answer.mutable_sensing() = sensing_;
    answer.set_distortion(embedding.distortion);
    answer.set_exceeds_distortion(embedding.exceeds_distortion);
    answer.set_points_checked(task_.sample_size());
    answer.set_pairs_checked(PairCount(task_.sample_size()));
    answer.set_draws(embedding.draws);
    for (const std::string& warning : embedding.warnings) answer.add_warnings(warning);
    return absl::OkStatus();
  }

 private:
  bool has_every_point() const { return points_.shape[0] == task_.count; }
  bool has_more_than_sample() const { return points_.shape[0] > task_.sample_size(); }

  absl::Status CheckEntries(const Points& given) const {
    if (has_every_point())
      return CheckFinite("points", given.values, points_.shape, points_.field());
    for (Index row = 0; row < given.count; ++row) {
      LACUNA_RETURN_IF_ERROR(CheckFinite(absl::StrCat("points[", task_.outline.sample[row], "]"),
                                         given[row], {task_.length}, points_.field()));
    }
    return absl::OkStatus();
  }

  Buffer<double> GatherSample(const Points& all) const {
    Buffer<double> sample(task_.sample_size() * all.reals_per_point());
    auto next = sample.begin();
    for (const Index point : task_.outline.sample) next = std::ranges::copy(all[point], next).out;
    return sample;
  }

  absl::StatusOr<double> WorkBytes(const ModelOutline& matrix) const {
    constexpr double kAnswerCopies = 3;  // The images, their message and its serialised form.
    const double answer =
        has_every_point() ? 1.0 * sizeof(double) * task_.count * matrix.measurements.reals() : 0;
    const double gathered = has_more_than_sample()
                                ? 1.0 * sizeof(double) * task_.sample_size() * matrix.signal.reals()
                                : 0;
    const double bytes = points_.CopyBytes() + gathered + kAnswerCopies * answer +
                         EmbeddingBytes(matrix, task_.sample_size(), workspace_.lanes());
    if (unary_) {
      LACUNA_RETURN_IF_ERROR(
          CheckUnaryAnswer(answer, matrix.bytes + bytes, "DrawEmbedding", call_));
    }
    return bytes;
  }

  // Replaces the matrix that is held, unless it has this seed.
  absl::StatusOr<const Model*> Matrix(std::uint64_t seed) {
    if (lease_.built && seed == sensing_.random().seed()) return &lease_.built->model;
    lease_ = {};
    sensing_.Clear();
    sensing_.add_shape(task_.length);
    sensing_.mutable_random()->set_kind(task_.kind);
    sensing_.mutable_random()->set_rows(task_.outline.rows);
    sensing_.mutable_random()->set_seed(seed);
    ArrayReader no_arrays(call_);
    LACUNA_ASSIGN_OR_RETURN(const ModelRequest matrix, ModelRequest::Read(sensing_, {}, no_arrays));
    const auto cost = [this](const ModelOutline& outline) { return WorkBytes(outline); };
    LACUNA_ASSIGN_OR_RETURN(lease_, matrix.Acquire(points_.field(), cost, call_, workspace_));
    return &lease_.built->model;
  }

  const EmbeddingTask& task_;
  const InputArray& points_;
  const bool unary_;
  Call& call_;
  Workspace& workspace_;
  v1::Operator sensing_;
  ModelLease lease_;
};

absl::StatusOr<Replies> ServeEmbed(const v1::EmbedRequest& request, Call& call,
                                   Workspace& workspace) {
  ArrayReader reader(call);
  for (const v1::Chunk& chunk : request.chunks()) LACUNA_RETURN_IF_ERROR(reader.AddChunk(chunk));
  LACUNA_ASSIGN_OR_RETURN(const InputArray points, reader.Read("points", request.points()));
  LACUNA_RETURN_IF_ERROR(reader.CheckAllUsed());
  if (points.shape.size() < 2)
    return Invalid("points has one axis, but must have a row for each point");
  const Index count = points.shape[0];
  LACUNA_ASSIGN_OR_RETURN(const EmbeddingTask task,
                          EmbeddingTask::Read(count, points.size() / count, request.options()));
  ArrayWriter writer;
  v1::EmbedResponse answer;
  LACUNA_RETURN_IF_ERROR(
      Embedder(task, points, /*unary=*/true, call, workspace).Answer(writer, answer));
  return Reply(answer);
}

class DrawEmbeddingHandler final : public Handler {
 public:
  explicit DrawEmbeddingHandler(Call& call) : call_(call), arrays_(call) {}

  void OnMessage() override {
    call_.Schedule([this](Workspace& workspace) { return ReadMessage(workspace); });
  }

  void OnEndOfMessages() override {
    call_.Finish(Invalid("the stream ended without a ", task_ ? "sample" : "setup"), {});
  }

 private:
  absl::Status ReadMessage(Workspace& workspace) {
    v1::DrawEmbeddingRequest request;
    LACUNA_ASSIGN_OR_RETURN(const Reservation parsed, call_.Take(request));
    for (const v1::Chunk& chunk : request.chunks()) LACUNA_RETURN_IF_ERROR(arrays_.AddChunk(chunk));
    if (request.has_setup()) LACUNA_RETURN_IF_ERROR(AskForSample(request.setup()));
    if (!request.has_sample()) {
      call_.Read();
      return absl::OkStatus();
    }
    LACUNA_ASSIGN_OR_RETURN(Replies replies, Draw(request.sample(), workspace));
    call_.Finish(absl::OkStatus(), std::move(replies));
    return absl::OkStatus();
  }

  absl::Status AskForSample(const v1::EmbeddingSetup& setup) {
    if (task_) return Invalid("setup came twice, but must come once");
    LACUNA_ASSIGN_OR_RETURN(task_,
                            EmbeddingTask::Read(setup.count(), setup.length(), setup.options()));
    v1::DrawEmbeddingResponse event;
    for (const Index point : task_->outline.sample) event.mutable_wanted()->add_indices(point);
    call_.Send(Reply(event), {});
    return absl::OkStatus();
  }

  absl::StatusOr<Replies> Draw(const v1::Array& array, Workspace& workspace) {
    if (!task_) return Invalid("sample came before the setup, but must follow it");
    LACUNA_ASSIGN_OR_RETURN(const InputArray sample, arrays_.Read("sample", array));
    LACUNA_RETURN_IF_ERROR(arrays_.CheckAllUsed());
    const Shape wanted = {task_->sample_size(), task_->length};
    if (sample.shape[0] != wanted[0] || sample.size() / wanted[0] != wanted[1]) {
      return Invalid("sample has shape ", ShapeText(sample.shape),
                     ", but the wanted points have shape ", ShapeText(wanted));
    }
    Replies replies;
    ArrayWriter writer(ChunkEvents<v1::DrawEmbeddingResponse>(replies));
    v1::DrawEmbeddingResponse event;
    LACUNA_RETURN_IF_ERROR(Embedder(*task_, sample, /*unary=*/false, call_, workspace)
                               .Answer(writer, *event.mutable_answer()));
    replies.push_back(event.SerializeAsString());
    return replies;
  }

  Call& call_;
  ArrayReader arrays_;
  std::optional<EmbeddingTask> task_;
};

}  // namespace

std::unique_ptr<Handler> HandleEmbed(Call& call) {
  return std::make_unique<SingleRequestHandler<v1::EmbedRequest>>(call, ServeEmbed);
}

std::unique_ptr<Handler> HandleDrawEmbedding(Call& call) {
  return std::make_unique<DrawEmbeddingHandler>(call);
}

}  // namespace lacuna::server
