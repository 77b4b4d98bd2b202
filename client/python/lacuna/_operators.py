"""How a signal was measured."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal, cast

import numpy as np

from lacuna._arrays import Array, Fields, Numbers, Stored, as_array, as_positions
from lacuna._errors import InvalidInputError, choose, one_of
from lacuna._packing import LEAST_SHARED_BYTES, Packer
from lacuna.v1 import model_pb2

Shape = int | Sequence[int]

# The server's limits on a tree of operators. Checking them here stops a loop such as `a = a + a`
# before it builds a request that no memory could hold.
MOST_NESTING = 16
MOST_OPERATORS = 256
MOST_WRITTEN_OUT = 1 << 24


class _Algebra:
    """`A @ B`, `A + B`, `A - B` and `2 * A`, where either side may be a bare matrix."""

    __array_ufunc__ = None  # So that NumPy leaves `array @ operator` to __rmatmul__.

    def __matmul__(self, other: Operator) -> Combination:
        return _combine("product", self, other)

    def __rmatmul__(self, other: Operator) -> Combination:
        return _combine("product", other, self)

    def __add__(self, other: Operator) -> Combination:
        return _combine("sum", self, other)

    def __radd__(self, other: Operator) -> Combination:
        return _combine("sum", other, self)

    def __sub__(self, other: Operator) -> Combination:
        return self + _combine("product", Diagonal(-1), other)

    def __rsub__(self, other: Operator) -> Combination:
        return _combine("sum", other, -self)

    def __neg__(self) -> Combination:
        return self * -1

    def __mul__(self, factor: complex) -> Combination:
        if not isinstance(factor, int | float | complex | np.number):
            raise InvalidInputError(
                "* scales an operator by a number: use @ for a product, with a Diagonal for weights"
            )
        return _combine("product", Diagonal(factor), self)

    __rmul__ = __mul__


@dataclass(frozen=True, eq=False)
class Matrix(_Algebra):
    """A dense or sparse matrix whose signal has a shape. For a vector, pass the bare matrix."""

    entries: Numbers
    shape: Shape | None = None


@dataclass(frozen=True)
class Random(_Algebra):
    """A matrix that its kind, shape and seed fix for good.

    The kinds are gaussian, complex-gaussian, rademacher, sparse, orthogonal and fast.
    """

    kind: str
    shape: Shape
    rows: int
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Transform(_Algebra):
    """Rows of the unitary fourier, dct or hadamard transform, or a plain sample.

    Give a `mask`, flat `indices`, or a number of `rows` to draw from the `seed`. A mask
    broadcasts to the shape, and indices may repeat. Only the `axes` are transformed, if given.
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
    axes: Shape | None = None


@dataclass(frozen=True, eq=False)
class Polynomials(_Algebra):
    """Trigonometric or chebyshev polynomials at the given times."""

    kind: str
    shape: Shape
    times: Numbers


@dataclass(frozen=True, eq=False)
class Nufft(_Algebra):
    """The centred unitary Fourier transform at any frequencies.

    The trajectory has a row for each sample and a column for each of the `axes` (by default all),
    in cycles per field of view. `modulations` is a stack of arrays such as coil maps.
    """

    shape: Shape | None
    trajectory: Numbers
    _: KW_ONLY
    modulations: Numbers | None = None
    axes: Shape | None = None


@dataclass(frozen=True, eq=False)
class Radon(_Algebra):
    """Parallel-beam projections of the last two axes, as views x bins. Angles are in radians.

    Without `bins`, there are as many as the measurements have, or else as the image's diagonal
    needs. The axis of rotation falls on the bin `center`, by default the middle.
    """

    shape: Shape | None
    angles: Numbers
    _: KW_ONLY
    bins: int | None = None
    center: float | None = None


@dataclass(frozen=True, eq=False)
class Convolution(_Algebra):
    """y[p] is the sum of kernel[q] x[p + origin - q], in the signal's shape or where `mask` is set.

    The origin defaults to the kernel's middle. Unless `periodic`, the signal is zero outside.
    """

    shape: Shape | None
    kernel: Numbers
    _: KW_ONLY
    origin: Shape | None = None
    periodic: bool = False
    mask: Numbers | None = None


@dataclass(frozen=True, eq=False)
class Diagonal(_Algebra):
    """The pointwise product with `factors`, which broadcast to the shape of what comes in."""

    factors: Numbers
    shape: Shape | None = None


@dataclass(frozen=True, eq=False)
class Combination(_Algebra):
    """A product, stack or sum, as `@`, `stack` and `+` make them."""

    kind: Literal["product", "stack", "sum"]
    parts: tuple[Operator, ...]
    shape: Shape | None = None

    def __post_init__(self) -> None:
        choose("kind", self.kind, dict.fromkeys(["product", "stack", "sum"]))
        if any(not isinstance(part, _Algebra) and _rank(part) != 2 for part in self.parts):
            raise InvalidInputError(
                f"the parts of a {self.kind} are operators or matrices; "
                "to apply an operator to a signal, call measure"
            )
        count, depth = _extent(self)
        if count > MOST_OPERATORS or depth > MOST_NESTING:
            raise InvalidInputError(
                f"this {self.kind} has {count} operators, nested {depth} deep, "
                f"but the limits are {MOST_OPERATORS} and {MOST_NESTING}"
            )


Operator = (
    Matrix
    | Random
    | Transform
    | Polynomials
    | Nufft
    | Radon
    | Convolution
    | Diagonal
    | Combination
    | Numbers
)


def _rank(numbers: Any) -> int:
    return len(
        numbers.shape
        if hasattr(numbers, "tocoo") or hasattr(numbers, "matvec")
        else as_array(numbers, "a part").shape
    )


def _extent(operator: Operator) -> tuple[int, int]:
    """How many operators a tree holds, and how deep its combinations nest."""
    if not isinstance(operator, Combination):
        return 1, 0
    extents = [_extent(part) for part in operator.parts]
    return 1 + sum(count for count, _ in extents), 1 + max((d for _, d in extents), default=0)


def _combine(kind: Literal["product", "sum"], *operands: Operator | _Algebra) -> Combination:
    """A chain such as `A @ B @ C` stays one level deep."""
    parts: list[Operator] = []
    for each in operands:
        if isinstance(each, Combination) and each.kind == kind and each.shape is None:
            parts += each.parts
        else:
            parts.append(cast(Operator, each))
    return Combination(kind, tuple(parts))


def stack(operators: Iterable[Operator]) -> Combination:
    """The operator whose measurements are those of each in turn, as one vector."""
    return Combination("stack", tuple(operators))


def enum_names(enum: Any) -> dict[str, int]:
    """The values of an enum of the API, as the command line spells them."""
    unspecified, *values = enum.DESCRIPTOR.values
    prefix = unspecified.name.removesuffix("UNSPECIFIED")
    return {v.name.removeprefix(prefix).lower().replace("_", "-"): v.number for v in values}


def enum_value(what: str, name: str, enum: Any) -> int:
    return choose(what, name, enum_names(enum))


def column_names(operator: Operator) -> Sequence[Any] | None:
    """Those of a table, such as a pandas DataFrame."""
    return getattr(operator.entries if isinstance(operator, Matrix) else operator, "columns", None)


def _listed(numbers: Shape | None) -> Array | None:
    return None if numbers is None else np.ravel(numbers)


def _written_out(linear: Any) -> Array:
    """The matrix of a SciPy or PyLops LinearOperator, a column at a time."""
    rows, columns = linear.shape
    if rows * columns > MOST_WRITTEN_OUT:
        raise InvalidInputError(
            f"the server cannot call a LinearOperator, and this one of {rows} x {columns} is too "
            f"large to write out as a matrix (the limit is {MOST_WRITTEN_OUT} entries). Pass a "
            "sparse matrix, or build it from lacuna's Transform, Nufft, Radon, Convolution, "
            "Diagonal, Random and Polynomials, which combine by @, + and stack"
        )
    units = (np.eye(1, columns, j, np.result_type(linear.dtype, float))[0] for j in range(columns))
    return np.array([np.array(linear.matvec(unit)).ravel() for unit in units]).T


def _dense(entries: Numbers, pack: Packer) -> Fields:
    if not isinstance(entries, Stored):
        entries = as_array(entries, "the operator")
        by_columns = entries.ndim == 2 and abs(entries.strides[0]) < abs(entries.strides[1])
        if by_columns and entries.nbytes >= LEAST_SHARED_BYTES and pack.has_quick_forms:
            return {"transposed_matrix": pack.matrix(entries.T, "the operator")}
    return {"matrix": pack.matrix(entries, "the operator")}


def _compressed(matrix: Any, pack: Packer) -> Fields:
    parts = {"indices": matrix.indices[: matrix.nnz], "entries": matrix.data[: matrix.nnz]}
    fields = {key: pack.matrix(part, "the operator") for key, part in parts.items()}
    fields["starts"] = pack.matrix(matrix.indptr, "the operator")
    return {
        "compressed_matrix": {"shape": matrix.shape, "by_rows": matrix.format == "csr", **fields}
    }


def _matrix(entries: Any, pack: Packer) -> Fields:
    if hasattr(entries, "matvec"):
        entries = _written_out(entries)
    if not hasattr(entries, "tocoo"):
        return _dense(entries, pack)
    is_compressed = getattr(entries, "format", "") in ("csc", "csr") and entries.ndim == 2
    if is_compressed and pack.has_quick_forms:
        return _compressed(entries, pack)
    coo = entries.tocoo()
    sparse = {
        "shape": coo.shape,
        "indices": pack.matrix(coo.row.astype(np.int64) * coo.shape[-1] + coo.col, "the operator"),
        "entries": pack.matrix(coo.data, "the operator"),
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
        "axes": _listed(transform.axes),
    }


def _nufft(nufft: Nufft, pack: Packer) -> Fields:
    return {
        "trajectory": pack(nufft.trajectory, "trajectory"),
        "axes": _listed(nufft.axes),
        "modulations": pack(nufft.modulations, "modulations"),
    }


def _convolution(convolution: Convolution, pack: Packer) -> Fields:
    return {
        "kernel": pack(convolution.kernel, "kernel"),
        "origin": _listed(convolution.origin),
        "periodic": convolution.periodic,
        "mask": pack(convolution.mask, "mask"),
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
        case Nufft():
            fields = {"nufft": _nufft(operator, pack)}
        case Radon():
            angles = pack(operator.angles, "angles")
            fields = {"radon": {"angles": angles, "bins": operator.bins, "center": operator.center}}
        case Convolution():
            fields = {"convolution": _convolution(operator, pack)}
        case Diagonal():
            fields = {"diagonal": pack(operator.factors, "factors")}
        case Combination():
            parts = [operator_fields(part, pack) for part in operator.parts]
            fields = {operator.kind: {"parts": parts}}
        case _:
            return _matrix(operator, pack)
    return {**fields, "shape": _listed(operator.shape)}
