// The client's DrawEmbedding.

#include <cstdint>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "client/connection.h"
#include "client/transfer.h"
#include "lacuna/client.h"

namespace lacuna::client {
namespace {

using Stream = grpc::ClientReaderWriter<v1::DrawEmbeddingRequest, v1::DrawEmbeddingResponse>;

// Sends the points as one attachment, holding one of them at a time. It fails only for a bad point:
// a write fails when the call has ended, and then Finish says why.
absl::Status SendSample(const v1::EmbeddingSetup& setup, const v1::WantedPoints& wanted,
                        const PointSource& points, Stream& stream) {
  constexpr std::uint32_t kAttachment = 1;
  v1::DrawEmbeddingRequest last;
  v1::Array& sample = *last.mutable_sample();
  sample.add_shape(wanted.indices_size());
  sample.add_shape(setup.length());
  sample.set_attachment(kAttachment);
  v1::DrawEmbeddingRequest piece;
  v1::Chunk& chunk = *piece.add_chunks();
  chunk.set_attachment(kAttachment);
  for (const std::int64_t index : wanted.indices()) {
    if (index < 0 || index >= setup.count())
      return absl::InternalError("the server wants a point that does not exist");
    v1::Array point = points(index);
    const SharedBytes bytes = TakeBytes(point);
    const std::int64_t total_bytes = std::ssize(*bytes) * wanted.indices_size();
    if (chunk.total_bytes() == 0) {
      chunk.set_total_bytes(total_bytes);
      sample.set_type(point.type());
    }
    if (bytes->empty() || total_bytes != chunk.total_bytes() || point.type() != sample.type()) {
      return absl::InvalidArgumentError(absl::StrCat(
          "point ", index, " must hold data or values, of the same type and size as the others"));
    }
    for (std::size_t sent = 0; sent < bytes->size(); sent += kChunkBytes) {
      chunk.set_data(bytes->substr(sent, kChunkBytes));
      if (!stream.Write(piece)) return absl::OkStatus();
    }
  }
  stream.WriteLast(last, {});
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::EmbedResponse> Client::DrawEmbedding(const v1::EmbeddingSetup& setup,
                                                        const PointSource& points,
                                                        const CallOptions& options) const {
  v1::DrawEmbeddingRequest opening;
  *opening.mutable_setup() = setup;
  absl::StatusOr<v1::EmbedResponse> answer = NoAnswer();
  absl::Status status = connection_->Retry(options, [&](Replica& replica) {
    CallContext context(options);
    const auto stream = replica.stub.DrawEmbedding(&context);
    stream->Write(opening);
    Assembler assembler;
    for (v1::DrawEmbeddingResponse event; stream->Read(&event);) {
      if (event.has_wanted()) {
        if (absl::Status sent = SendSample(setup, event.wanted(), points, *stream); !sent.ok())
          return sent;
      }
      if (event.has_chunk()) assembler.Add(event.chunk());
      if (event.has_answer()) {
        assembler.Fill(event);
        answer = std::move(*event.mutable_answer());
      }
    }
    return FromGrpc(stream->Finish(), options);
  });
  if (!status.ok()) return status;
  return answer;
}

}  // namespace lacuna::client
