"""NumPy arrays to the API's arrays, and back."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lacuna._errors import InvalidInputError
from lacuna.v1 import array_pb2

CHUNK_BYTES = 1 << 20
UPLOAD_PIECE_BYTES = 2_000_000  # gRPC waits for each to leave before it takes the next.

Array = NDArray[Any]
Fields = dict[str, Any]  # A message, in the form that protobuf's constructors take.

_DTYPES = {
    code: np.dtype(name.removeprefix("DATA_TYPE_").lower()).newbyteorder("<")
    for name, code in array_pb2.DataType.items()
    if code != array_pb2.DATA_TYPE_UNSPECIFIED
}
CODES = {dtype: code for code, dtype in _DTYPES.items()}


class Sparse(Protocol):
    """A SciPy sparse array or matrix."""

    def tocoo(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Stored:
    """An array that servers hold. It goes wherever an array does, and is not sent again."""

    array: Array = field(repr=False)
    digest: str


@dataclass(frozen=True, eq=False)
class Ticketed:
    """An array that is uploaded without being hashed, under a random name."""

    array: Array
    ticket: str


Numbers = ArrayLike | Sparse | Stored


def wire_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The type of the API that holds numbers of this one."""
    widest = {"b": "<u1", "i": "<i8", "u": "<u8", "f": "<f8", "c": "<c16"}
    return dtype if dtype in CODES else np.dtype(widest[dtype.kind])


def _from_table(table: Any, name: str) -> Array:
    """A pandas DataFrame or Series whose columns have no common NumPy type of numbers."""
    kinds = dict(table.dtypes) if table.ndim == 2 else {table.name: table.dtype}
    for column, dtype in kinds.items():
        if dtype.kind not in "biufc":
            which = name if table.ndim == 1 else f"the column {column!r} of {name}"
            raise InvalidInputError(f"{which} must hold numbers, but its dtype is {dtype}")
    common = complex if any(dtype.kind == "c" for dtype in kinds.values()) else float
    return np.asarray(table.to_numpy(common, na_value=np.nan))


def with_masks_joined(numbers: Any) -> Any:
    """NumPy would drop the masks of arrays in a list."""
    is_nested = isinstance(numbers, list | tuple) and numbers and not np.isscalar(numbers[0])
    return np.ma.stack(numbers) if is_nested and any(map(np.ma.is_masked, numbers)) else numbers


def as_array(numbers: Numbers, name: str) -> Array:
    """An array of numbers with at least one axis, in any order and type. It avoids copies."""
    if type(numbers) is np.ndarray and numbers.dtype in CODES and numbers.ndim:
        return numbers
    if isinstance(numbers, Stored):
        return numbers.array
    if hasattr(numbers, "tocoo"):
        numbers = numbers.tocoo().toarray()
    numbers = with_masks_joined(numbers)
    if isinstance(numbers, np.ma.MaskedArray) and numbers.count() < numbers.size:
        raise InvalidInputError(f"{name} has masked entries: fill them, or leave them out")
    try:
        array = np.asarray(numbers)
    except ValueError as cause:
        raise InvalidInputError(f"{name} is not an array: {cause}") from None
    if array.dtype == object and hasattr(numbers, "iloc"):
        array = _from_table(numbers, name)
    if array.dtype.kind not in "biufc":
        raise InvalidInputError(f"{name} must hold numbers, but its dtype is {array.dtype}")
    return np.atleast_1d(array)


def to_numpy(numbers: Numbers, name: str) -> Array:
    """Contiguous, and of a type that the API has."""
    array = as_array(numbers, name)
    return np.ascontiguousarray(array, None if array.dtype in CODES else wire_type(array.dtype))


def as_positions(numbers: Numbers | None) -> Numbers | None:
    """Booleans select, as they do in NumPy."""
    is_array = isinstance(numbers, list) or hasattr(numbers, "__array__")
    selects = is_array and np.asarray(numbers).dtype == bool
    return np.flatnonzero(np.asarray(numbers)) if selects else numbers


def _raw(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)


def pieces(array: Array) -> Iterator[Fields]:
    """As Chunk takes them."""
    raw = _raw(array)
    for start in range(0, len(raw), CHUNK_BYTES):
        yield {"total_bytes": len(raw), "data": raw[start : start + CHUNK_BYTES].tobytes()}


def upload_messages(array: Array, ticket: str = "") -> Iterator[bytes]:
    """Serialised here, since protobuf would copy each piece twice more."""
    raw = _raw(array).data
    head = array_pb2.UploadArrayRequest(total_bytes=len(raw), ticket=ticket).SerializeToString()
    for start in range(0, len(raw), UPLOAD_PIECE_BYTES):
        piece = raw[start : start + UPLOAD_PIECE_BYTES]
        size = len(piece)
        # The tag of `data`, and its length as a varint of three bytes.
        field = bytes((0x12, size & 0x7F | 0x80, size >> 7 & 0x7F | 0x80, size >> 14))
        yield b"".join((head, field, piece))


def with_digest(array: Array) -> Stored:
    return Stored(array, hashlib.sha256(_raw(array).data).hexdigest())


class Unpacker:
    """Reads the arrays of one stream of replies."""

    def __init__(self) -> None:
        self._attachments: defaultdict[int, bytearray] = defaultdict(bytearray)
        self.size = 0  # The bytes read.

    def add(self, chunks: Iterable[array_pb2.Chunk]) -> None:
        for chunk in chunks:
            self._attachments[chunk.attachment] += chunk.data

    def __call__(self, array: array_pb2.Array) -> Array:
        if array.HasField("positions"):
            whole = np.zeros(array.shape[:], _DTYPES[array.type])
            whole.put(np.frombuffer(array.positions, "<u4"), np.frombuffer(array.data, whole.dtype))
            self.size += whole.nbytes
            return whole
        data = bytearray(array.data) or self._attachments.pop(array.attachment, bytearray())
        self.size += len(data)
        return np.ndarray(array.shape[:], _DTYPES[array.type], data)
