"""Spreads a batch over replicas, and sends again what goes unanswered.

The caller's thread keeps all the accounts. Each stream has a thread that only reads it.
"""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from lacuna._arrays import CHUNK_BYTES, CODES, Array, Numbers, Unpacker, pieces, to_numpy
from lacuna._connection import Replica, Route, Uploads, pause_after
from lacuna._errors import InvalidInputError, LacunaError, UnavailableError, from_item

Answer = TypeVar("Answer")
Item = tuple[int, Array]

# A stream's share of unanswered items starts small and grows as it answers, up to these limits.
FIRST_WINDOW = 8
MOST_ITEMS = 1024
MOST_BYTES = 64 << 20
ITEMS_PER_MESSAGE = 128


@dataclass(frozen=True)
class Job(Generic[Answer]):
    method: str
    opening: Any  # The first request, which holds the set-up.
    uploads: Uploads
    read: Callable[[Any, Unpacker], Answer]


@dataclass(frozen=True)
class _Reply:
    results: list[tuple[int, Any]]
    size: int


def _requests(opening: Any, outbox: SimpleQueue[list[Item] | None]) -> Iterator[Any]:
    yield opening
    kind = type(opening)
    while items := outbox.get():
        request, size = kind(), 0
        for index, array in items:
            item = request.items.add()
            item.index, entry = index, item.input
            entry.type = CODES[array.dtype]
            if array.ndim > 1:
                entry.shape.extend(array.shape)
            if array.nbytes <= CHUNK_BYTES:
                entry.data = array.tobytes()
            else:
                entry.attachment = 1
                yield from (kind(chunks=[{"attachment": 1, **piece}]) for piece in pieces(array))
            size += array.nbytes
            if size >= CHUNK_BYTES:
                yield request
                request, size = kind(), 0
        if request.items:
            yield request


class _Stream:
    """One call. It posts replies, of which the first is empty, and then how it ended."""

    def __init__(self, replica: Replica, job: Job[Any], events: SimpleQueue[Any], failures: int):
        self.replica, self.failures = replica, failures
        self.held: dict[int, Array] = {}
        self.window = 0  # Until the set-up is accepted.
        self.outbox: SimpleQueue[list[Item] | None] = SimpleQueue()
        self._job, self._events = job, events
        self._call: Any = None
        self._closed = threading.Event()
        threading.Thread(target=self._run, daemon=True).start()

    def close(self) -> None:
        self._closed.set()
        self.outbox.put(None)
        if self._call and (self.held or not self.window):
            self._call.cancel()

    def _run(self) -> None:
        try:
            if not self._closed.wait(pause_after(self.failures) if self.failures else 0):
                self.replica.with_uploads(self._job.uploads, self._read)
            raise LacunaError("the server ended the call with no answer")
        except Exception as error:
            self._events.put((self, error))

    def _read(self) -> None:
        self.outbox = SimpleQueue()
        requests = _requests(self._job.opening, self.outbox)
        self._call = self.replica.call("stream_stream", self._job.method, requests)
        unpack = Unpacker()
        try:
            with self.replica.translated_errors():
                for reply in () if self._closed.is_set() else self._call:
                    unpack.add(reply.chunks)
                    if reply.results or not reply.chunks:
                        results = [*map(partial(self._outcome, unpack), reply.results)]
                        self._events.put((self, _Reply(results, unpack.size)))
                        unpack.size = 0
        finally:
            self.outbox.put(None)
            self._call.cancel()

    def _outcome(self, unpack: Unpacker, result: Any) -> tuple[int, Any]:
        if result.HasField("error"):
            return result.index, from_item(result.error, self.replica.request_id)
        return result.index, self._job.read(result.answer, unpack)


class Batch(Generic[Answer]):
    def __init__(self, route: Route, job: Job[Answer], inputs: Iterable[Numbers]):
        self._route, self._job = route, job
        self._source: Iterator[tuple[int, Numbers]] | None = enumerate(inputs)
        self._returned: deque[Item] = deque()
        self._events: SimpleQueue[tuple[_Stream, _Reply | Exception]] = SimpleQueue()
        self._streams: list[_Stream] = []
        self._give_up = float("inf")

    def run(self) -> Generator[tuple[int, Answer | LacunaError], None, None]:
        """Yields each input's index with its answer or its error, once, as they finish."""
        try:
            for replica in self._route.in_turn():
                self._streams.append(_Stream(replica, self._job, self._events, failures=0))
            while self._source or self._returned or any(each.held for each in self._streams):
                stream, event = self._events.get()
                if isinstance(event, Exception):
                    self._replace(stream, event)
                else:
                    self._settle(stream, event)
                for each in self._streams:
                    yield from self._fill(each)
                if isinstance(event, _Reply):
                    yield from event.results
        finally:
            for stream in self._streams:
                stream.close()

    def _settle(self, stream: _Stream, reply: _Reply) -> None:
        self._give_up, stream.failures = float("inf"), 0
        sent = sum(stream.held.pop(index).nbytes for index, _ in reply.results)
        affordable = MOST_BYTES * len(reply.results) // (sent + reply.size + 1)
        grown = stream.window + 3 * len(reply.results)
        stream.window = max(FIRST_WINDOW, min(grown, affordable, MOST_ITEMS))

    def _fill(self, stream: _Stream) -> Iterator[tuple[int, LacunaError]]:
        """Yields the inputs that cannot be sent at all."""
        if 4 * len(stream.held) > 3 * stream.window:
            return  # A message costs as much as many items.
        items: list[Item] = []
        while len(stream.held) < stream.window and (self._returned or self._source):
            if self._returned:
                index, array = self._returned.popleft()
            elif self._source and (taken := next(self._source, None)):
                index = taken[0]
                try:  # A source may write its next input over this one.
                    array = to_numpy(taken[1], f"item {index}").copy()
                except InvalidInputError as error:
                    yield index, error
                    continue
            else:
                self._source = None
                break
            stream.held[index] = array
            items.append((index, array))
            if len(items) == ITEMS_PER_MESSAGE:
                stream.outbox.put(items)
                items = []
        if items:
            stream.outbox.put(items)

    def _replace(self, stream: _Stream, error: Exception) -> None:
        # A server ends a stream that a slow caller has left idle.
        was_idle = stream.window > 0 and "--stall-timeout" in str(error)
        if not isinstance(error, UnavailableError) and not was_idle:
            raise error
        self._returned.extend(stream.held.items())
        self._streams.remove(stream)
        if not was_idle and all(each.failures for each in self._streams):
            self._give_up = min(self._give_up, time.monotonic() + self._route.connection.retry_for)
            if time.monotonic() >= self._give_up:
                raise error
        self._streams.append(_Stream(stream.replica, self._job, self._events, stream.failures + 1))
