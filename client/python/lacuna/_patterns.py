"""Sampling patterns."""

from __future__ import annotations

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from lacuna._arrays import Array, Unpacker
from lacuna._connection import Replica
from lacuna.v1 import pattern_pb2


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where to measure: `indices` and `mask` for a `Transform`, or a `trajectory` for a `Nufft`."""

    shape: tuple[int, ...]  # Of the signal, with any frames.
    indices: Array | None = field(repr=False)
    trajectory: Array | None = field(repr=False)
    samples: int
    count: int  # The points, lines, spokes or arms in each frame.
    acceleration: float
    coherence: float  # The peak side lobe of the point spread function.

    @property
    def mask(self) -> Array | None:
        if self.indices is None:
            return None
        mask = np.zeros(self.shape, bool)
        mask.flat[self.indices] = True
        return mask


def draw_pattern(replica: Replica, request: pattern_pb2.DrawPatternRequest) -> Pattern:
    unpack = Unpacker()
    with closing(replica.replies("DrawPattern", request)) as replies:
        for reply in replies:
            if reply.HasField("chunk"):
                unpack.add([reply.chunk])
    answer = reply.answer
    return Pattern(
        shape=tuple(answer.shape),
        indices=unpack(answer.indices) if answer.HasField("indices") else None,
        trajectory=unpack(answer.trajectory) if answer.HasField("trajectory") else None,
        samples=answer.samples,
        count=answer.count,
        acceleration=answer.acceleration,
        coherence=answer.coherence,
    )
