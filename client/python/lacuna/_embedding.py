"""Measures how well an embedding keeps distances."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from lacuna._arrays import Array
from lacuna._operators import Random

MOST_DRAWS = 10
_MOST_POINTS = 3000
_WORK = 1e9  # Points, squared, times their length.


@dataclass(frozen=True, eq=False)
class Embedding:
    """`measure_batch` with `operator` embeds further points the same way."""

    points: Array = field(repr=False)
    operator: Random
    distortion: float  # The worst change of a squared distance among the pairs checked.
    pairs_checked: int


def _squared_distances(points: Array) -> Array:
    """From differences, as inner products would lose the distances of close points."""
    reals = np.ascontiguousarray(points, complex if points.dtype.kind == "c" else float).view(float)
    offsets = (reals[:row] - reals[row] for row in range(len(reals)))
    return np.concatenate([np.einsum("ij,ij->i", offset, offset) for offset in offsets])


class DistortionMeter:
    """Checks all pairs, or all pairs of an evenly spaced sample."""

    def __init__(self, points: Array) -> None:
        count, length = points.shape
        size = min(count, _MOST_POINTS, max(2, int(math.sqrt(_WORK / max(length, 1)))))
        self._sample = np.arange(size) * count // size
        self._distances = _squared_distances(points[self._sample])

    def judge(self, images: Array, operator: Random) -> Embedding:
        apart = self._distances > 0
        ratios = _squared_distances(images[self._sample])[apart] / self._distances[apart]
        return Embedding(images, operator, float(np.abs(ratios - 1).max(initial=0)), apart.size)
