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


Numbers = ArrayLike | Sparse | Stored


def to_numpy(numbers: Numbers, name: str) -> Array:
    """Contiguous, and of a type that the API has."""
    if type(numbers) is np.ndarray and numbers.dtype in CODES:
        return np.ascontiguousarray(numbers)
    if isinstance(numbers, Stored):
        return numbers.array
    if hasattr(numbers, "tocoo"):
        numbers = numbers.tocoo().toarray()
    if isinstance(numbers, np.ma.MaskedArray) and numbers.count() < numbers.size:
        raise InvalidInputError(f"{name} has masked entries: fill them, or leave them out")
    try:
        array = np.asarray(numbers)
    except ValueError as cause:
        raise InvalidInputError(f"{name} is not an array: {cause}") from None
    if array.dtype not in CODES:
        kind = array.dtype.kind
        if kind not in "biufc":
            raise InvalidInputError(f"{name} must hold numbers, but its dtype is {array.dtype}")
        array = array.astype({"b": "<u1", "i": "<i8", "u": "<u8", "f": "<f8", "c": "<c16"}[kind])
    return np.ascontiguousarray(array)


def as_positions(numbers: Numbers | None) -> Numbers | None:
    """Booleans select, as they do in NumPy."""
    selects = isinstance(numbers, np.ndarray | list) and np.asarray(numbers).dtype == bool
    return np.flatnonzero(np.asarray(numbers)) if selects else numbers


def _describe(array: Array) -> Fields:
    return {"shape": array.shape, "type": CODES[array.dtype]}


def _raw(array: Array) -> Array:
    return array.reshape(-1).view(np.uint8)


def pieces(array: Array) -> Iterator[Fields]:
    """As Chunk and UploadArrayRequest take them."""
    raw = _raw(array)
    for start in range(0, len(raw), CHUNK_BYTES):
        yield {"total_bytes": len(raw), "data": raw[start : start + CHUNK_BYTES].tobytes()}


def with_digest(array: Array) -> Stored:
    return Stored(array, hashlib.sha256(_raw(array).data).hexdigest())


class Packer:
    """Writes the arrays of one request. It names the large ones by digest, and lists them."""

    def __init__(self) -> None:
        self.uploads: list[Stored] = []

    def __call__(self, numbers: Numbers | None, name: str) -> Fields | None:
        if numbers is None:
            return None
        array = to_numpy(numbers, name)
        if not isinstance(numbers, Stored) and array.nbytes <= CHUNK_BYTES:
            return {**_describe(array), "data": array.tobytes()}
        self.uploads.append(numbers if isinstance(numbers, Stored) else with_digest(array))
        return {**_describe(array), "digest": self.uploads[-1].digest}


class Unpacker:
    """Reads the arrays of one stream of replies."""

    def __init__(self) -> None:
        self._attachments: defaultdict[int, bytearray] = defaultdict(bytearray)
        self.size = 0  # The bytes read.

    def add(self, chunks: Iterable[array_pb2.Chunk]) -> None:
        for chunk in chunks:
            self._attachments[chunk.attachment] += chunk.data

    def __call__(self, array: array_pb2.Array) -> Array:
        data = bytearray(array.data) or self._attachments.pop(array.attachment, bytearray())
        self.size += len(data)
        return np.ndarray(array.shape[:], _DTYPES[array.type], data)
