"""Embeddings, and the conversation in which the server draws one."""

from __future__ import annotations

import queue
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field

from lacuna._arrays import CODES, Array, Unpacker, pieces
from lacuna._connection import Replica
from lacuna._operators import Random
from lacuna.v1 import embed_pb2

_SAMPLE_ATTACHMENT = 1


@dataclass(frozen=True, eq=False)
class Embedding:
    """`measure_batch` with `operator` embeds further points the same way."""

    points: Array = field(repr=False)
    operator: Random
    distortion: float  # The worst change of a squared distance among the pairs checked.
    pairs_checked: int


def _send_sample(sample: Array) -> Iterator[embed_pb2.DrawEmbeddingRequest]:
    for piece in pieces(sample):
        yield embed_pb2.DrawEmbeddingRequest(chunks=[{"attachment": _SAMPLE_ATTACHMENT, **piece}])
    yield embed_pb2.DrawEmbeddingRequest(
        sample={
            "shape": sample.shape,
            "type": CODES[sample.dtype],
            "attachment": _SAMPLE_ATTACHMENT,
        }
    )


def draw_embedding(
    replica: Replica, setup: embed_pb2.EmbeddingSetup, points: Array
) -> tuple[embed_pb2.EmbedResponse, Array | None]:
    """The server's answer, with the embedded points if it checked them all."""
    wanted: queue.SimpleQueue[Array | None] = queue.SimpleQueue()

    def requests() -> Iterator[embed_pb2.DrawEmbeddingRequest]:
        yield embed_pb2.DrawEmbeddingRequest(setup=setup)
        if (sample := wanted.get()) is not None:
            yield from _send_sample(sample)

    unpack = Unpacker()
    try:
        with closing(replica.replies("DrawEmbedding", requests(), "stream_stream")) as replies:
            for reply in replies:
                if reply.HasField("wanted"):
                    wanted.put(points[list(reply.wanted.indices)])
                elif reply.HasField("chunk"):
                    unpack.add([reply.chunk])
    finally:
        wanted.put(None)  # Frees gRPC's sending thread if the call failed before it asked.
    return reply.answer, unpack(reply.answer.points) if reply.answer.HasField("points") else None
