"""How a signal was measured."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from lacuna._arrays import Array, Fields, Numbers, Packer, as_positions, to_numpy
from lacuna._errors import InvalidInputError, choose, one_of
from lacuna.v1 import model_pb2

Shape = int | Sequence[int]


@dataclass(frozen=True, eq=False)
class Matrix:
    """A dense or sparse matrix whose signal has a shape. For a vector, pass the bare matrix."""

    entries: Numbers
    shape: Shape | None = None


@dataclass(frozen=True)
class Random:
    """A matrix that its kind, shape and seed fix for good.

    The kinds are gaussian, complex-gaussian, rademacher, sparse, orthogonal and fast.
    """

    kind: str
    shape: Shape
    rows: int
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Transform:
    """Rows of the unitary fourier, dct or hadamard transform, or a plain sample.

    Give a `mask`, flat `indices`, or a number of `rows` to draw from the `seed`.
    """

    kind: str
    shape: Shape | None = None
    _: KW_ONLY
    mask: Numbers | None = None
    indices: Numbers | None = None
    rows: int | None = None
    seed: int = 0
    centered: bool = False
    sequency: bool = False
    modulations: Numbers | None = None


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Trigonometric or chebyshev polynomials at the given times."""

    kind: str
    shape: Shape
    times: Numbers


Operator = Matrix | Random | Transform | Polynomials | Numbers


def enum_names(enum: Any) -> dict[str, int]:
    """The values of an enum of the API, as the command line spells them."""
    unspecified, *values = enum.DESCRIPTOR.values
    prefix = unspecified.name.removesuffix("UNSPECIFIED")
    return {v.name.removeprefix(prefix).lower().replace("_", "-"): v.number for v in values}


def enum_value(what: str, name: str, enum: Any) -> int:
    return choose(what, name, enum_names(enum))


def _matrix(entries: Numbers, pack: Packer) -> Fields:
    if not hasattr(entries, "tocoo"):
        return {"matrix": pack(entries, "the operator")}
    coo = entries.tocoo()
    sparse = {
        "shape": coo.shape,
        "indices": pack(coo.row.astype(np.int64) * coo.shape[-1] + coo.col, "the operator"),
        "entries": pack(coo.data, "the operator"),
    }
    return {"sparse_matrix": sparse}


def _transform(transform: Transform, pack: Packer) -> Fields:
    if not one_of(mask=transform.mask, indices=transform.indices, rows=transform.rows):
        raise InvalidInputError("a Transform needs a mask, indices or rows")
    seeded = {"count": transform.rows, "seed": transform.seed}
    return {
        "kind": enum_value("kind", transform.kind, model_pb2.TransformKind),
        "mask": pack(transform.mask, "mask"),
        "indices": pack(as_positions(transform.indices), "indices"),
        "seeded": None if transform.rows is None else seeded,
        "centered": transform.centered,
        "sequency": transform.sequency,
        "modulations": pack(transform.modulations, "modulations"),
    }


def operator_fields(operator: Operator, pack: Packer) -> Fields:
    match operator:
        case Matrix():
            fields = _matrix(operator.entries, pack)
        case Random():
            kind = enum_value("kind", operator.kind, model_pb2.RandomKind)
            fields = {"random": {"kind": kind, "rows": operator.rows, "seed": operator.seed}}
        case Transform():
            fields = {"transform": _transform(operator, pack)}
        case Polynomials():
            kind = enum_value("kind", operator.kind, model_pb2.PolynomialKind)
            fields = {"polynomials": {"kind": kind, "times": pack(operator.times, "times")}}
        case _:
            return _matrix(operator, pack)
    return fields if operator.shape is None else {**fields, "shape": np.ravel(operator.shape)}


def measured_part(operator: Operator, measurements: Numbers) -> Numbers:
    """Under a mask, measurements may come as the whole grid."""
    if not isinstance(operator, Transform) or operator.mask is None:
        return measurements
    mask, grid = to_numpy(operator.mask, "mask"), to_numpy(measurements, "measurements")
    if grid.shape[-mask.ndim :] != mask.shape:
        return measurements
    part: Array = grid[..., mask != 0]
    return part
