"""Chooses how each array of a request travels."""

from __future__ import annotations

import secrets
from functools import cached_property
from types import TracebackType
from typing import Self

from lacuna._arrays import (
    CHUNK_BYTES,
    CODES,
    Array,
    Fields,
    Numbers,
    Stored,
    Ticketed,
    as_array,
    to_numpy,
    wire_type,
    with_digest,
)
from lacuna._connection import Route
from lacuna._errors import InvalidInputError
from lacuna._shared_memory import Stretch

LEAST_SHARED_BYTES = 1 << 17
MOST_GLIMPSES = 1024


def _seems_new(array: Array, glimpses: set[int]) -> bool:
    """By a sample of its entries. A wrong answer only costs time."""
    flat = array.reshape(-1)
    glimpse = hash((array.shape, flat[:: flat.size // 251 | 1].tobytes()))
    if glimpse in glimpses:
        return False
    if len(glimpses) >= MOST_GLIMPSES:
        glimpses.clear()
    glimpses.add(glimpse)
    return True


class Packer:
    """Writes the arrays of one request, and holds what they need until it is exited.

    A small array goes in the message. A large one goes by its digest, so that the server keeps it
    and what it builds from it. Hashing a matrix takes longer than preparing it again, though, and
    measurements never repeat: for those there are quicker ways to a server on this machine.
    """

    def __init__(self, route: Route) -> None:
        self.uploads: list[Stored | Ticketed] = []
        self._route = route
        self._held: list[Stretch] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        while self._held and (shared := self._route.connection.shared):
            shared.free(self._held.pop(), is_idle=kind in (None, InvalidInputError))

    @cached_property
    def has_quick_forms(self) -> bool:
        """Whether the server knows tickets, and matrices that are transposed or compressed."""
        return self._route.api_revision() >= 1

    def __call__(self, numbers: Numbers | None, name: str) -> Fields | None:
        if numbers is None:
            return None
        array = to_numpy(numbers, name)
        described = {"shape": array.shape, "type": CODES[array.dtype]}
        if not isinstance(numbers, Stored) and array.nbytes <= CHUNK_BYTES:
            return {**described, "data": array.tobytes()}
        stored = numbers if isinstance(numbers, Stored) else with_digest(array)
        self.uploads.append(stored)
        return {**described, "digest": stored.digest}

    def once(self, numbers: Numbers | None, name: str) -> Fields | None:
        """For an array that no later call is likely to need."""
        if numbers is None or isinstance(numbers, Stored):
            return self(numbers, name)
        array = as_array(numbers, name)
        return self._share(array) or self(array, name)

    def matrix(self, numbers: Numbers, name: str) -> Fields | None:
        if isinstance(numbers, Stored):
            return self(numbers, name)
        array = as_array(numbers, name)
        if shared := self._share(array):
            return shared
        array = to_numpy(array, name)
        # Over a real network, sending costs more than hashing, and the server may hold it already.
        connection = self._route.connection
        if not (
            array.nbytes > CHUNK_BYTES
            and connection.is_loopback
            and self.has_quick_forms
            and _seems_new(array, connection.glimpses)
        ):
            return self(array, name)
        ticket = secrets.token_hex(16)
        self.uploads.append(Ticketed(array, ticket))
        return {"shape": array.shape, "type": CODES[array.dtype], "ticket": ticket}

    def _share(self, array: Array) -> Fields | None:
        shared, dtype = self._route.connection.shared, wire_type(array.dtype)
        if shared is None or array.nbytes < LEAST_SHARED_BYTES or not self.has_quick_forms:
            return None
        if (stretch := shared.hold(array, dtype)) is None:
            return None
        self._held.append(stretch)
        place = {"offset": stretch[0], "size": array.size * dtype.itemsize}
        return {"shape": array.shape, "type": CODES[dtype], "shared": place}
