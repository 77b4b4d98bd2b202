"""Channels to the replicas of a server, and trying again."""

from __future__ import annotations

import ipaddress
import itertools
import os
import random
import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import grpc
from google.protobuf import message_factory

from lacuna._arrays import Stored, Ticketed, upload_messages
from lacuna._errors import (
    DeadlineError,
    InvalidInputError,
    LacunaError,
    UnavailableError,
    from_call,
    make_error,
)
from lacuna._shared_memory import SharedMemory
from lacuna.v1 import info_pb2, service_pb2

Result = TypeVar("Result")
Uploads = Sequence[Stored | Ticketed]

MOST_MISSES = 10
LONGEST_TIMEOUT = 1e8  # Seconds. gRPC overflows not far beyond.

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["SensingService"]


@dataclass(frozen=True)
class Tls:
    """PEM files. Without `ca`, gRPC's usual authorities are trusted."""

    ca: str | PathLike[str] | None = None
    cert: str | PathLike[str] | None = None
    key: str | PathLike[str] | None = None
    server_name: str | None = None  # To expect in the certificate, if not the address's host.

    @staticmethod
    def from_environment() -> Tls | None:
        """By the variables that the `lacuna` command reads."""
        names = ("CA", "CERT", "KEY", "SERVER_NAME")
        settings = [os.environ.get(f"LACUNA_TLS_{name}") for name in names]
        asked = os.environ.get("LACUNA_TLS", "").lower() not in ("", "0", "false", "no", "off")
        return Tls(*settings) if asked or any(settings) else None


def token_from_environment() -> str | None:
    path = os.environ.get("LACUNA_TOKEN_FILE")
    lines = Path(path).read_text(encoding="utf-8-sig").splitlines() if path else []
    return next(
        (line.split()[0] for line in map(str.strip, lines) if line and line[0] != "#"), None
    )


def _is_loopback(address: str) -> bool:
    host = address.rpartition(":")[0].strip("[]")
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost" or address.startswith("unix:")


def _channel(address: str, tls: Tls | None) -> Any:
    options: dict[str, int | str] = {
        "grpc.max_receive_message_length": -1,
        "grpc.enable_http_proxy": int(not _is_loopback(address)),
        "SingleThreadedUnaryStream": 1,  # Reads replies on the caller's thread, which is quicker.
        "grpc.initial_reconnect_backoff_ms": 100,
        "grpc.max_reconnect_backoff_ms": 1000,
        # These find a replica that has vanished or frozen. The first limits connecting.
        "grpc.min_reconnect_backoff_ms": 10_000,
        "grpc.keepalive_time_ms": 5_000,
        "grpc.keepalive_timeout_ms": 10_000,
        "grpc.http2.ping_timeout_ms": 10_000,
        "grpc.http2.max_pings_without_data": 0,
    }
    if tls is None:
        return grpc.insecure_channel(address, [*options.items()])
    if (tls.cert is None) != (tls.key is None):
        raise InvalidInputError("a TLS certificate and its key go together")
    if tls.server_name:
        options["grpc.ssl_target_name_override"] = tls.server_name
    files = (Path(path).read_bytes() if path else None for path in (tls.ca, tls.key, tls.cert))
    return grpc.secure_channel(address, grpc.ssl_channel_credentials(*files), [*options.items()])


class Channel:
    """The connection to one replica."""

    def __init__(self, address: str, tls: Tls | None, token: str | None) -> None:
        self.is_loopback = _is_loopback(address)
        self.metadata = [("authorization", f"Bearer {token.strip()}")] if token else []
        self._channel = _channel(address, tls)
        self._starters: dict[tuple[str, str], Any] = {}

    def close(self) -> None:
        self._channel.close()

    def starter(self, shape: str, method: str) -> Any:
        """`shape` is one of gRPC's, such as unary_stream. Requests may be serialised already."""
        if (shape, method) not in self._starters:
            reply = message_factory.GetMessageClass(_SERVICE.methods_by_name[method].output_type)
            self._starters[shape, method] = getattr(self._channel, shape)(
                f"/{_SERVICE.full_name}/{method}",
                request_serializer=lambda m: m if isinstance(m, bytes) else m.SerializeToString(),
                response_deserializer=reply.FromString,
            )
        return self._starters[shape, method]


class Connection:
    def __init__(
        self, channels: Sequence[Channel], retry_for: float, shared: SharedMemory | None
    ) -> None:
        self.channels, self.retry_for, self.shared = channels, retry_for, shared
        self.is_loopback = all(channel.is_loopback for channel in channels)
        self.api_revision: int | None = None  # Until a call needs to know.
        self.glimpses: set[int] = set()  # Of the matrices that were sent with a ticket.
        self.turns = itertools.count(random.randrange(len(channels)))


class Replica:
    """A channel, on the terms of one call."""

    def __init__(self, channel: Channel, route: Route) -> None:
        self._channel, self._route, self.request_id = channel, route, route.request_id

    @contextmanager
    def translated_errors(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as failure:
            raise from_call(failure, self.request_id) from None

    def call(self, shape: str, method: str, request: Any) -> Any:
        metadata = self._channel.metadata
        if self.request_id:
            metadata = [*metadata, ("x-request-id", self.request_id)]
        with self.translated_errors():
            start = self._channel.starter(shape, method)
            return start(request, metadata=metadata, timeout=self._route.time_left())

    def replies(
        self, method: str, request: Any, shape: str = "unary_stream"
    ) -> Generator[Any, None, None]:
        """Closing the iterator cancels the call."""
        call = self.call(shape, method, request)
        try:
            with self.translated_errors():
                yield from call
        finally:
            call.cancel()

    def upload(self, held: Stored | Ticketed) -> None:
        ticket = held.ticket if isinstance(held, Ticketed) else ""
        reply = self.call("stream_unary", "UploadArray", upload_messages(held.array, ticket))
        if isinstance(held, Stored) and reply.digest != held.digest:
            raise InvalidInputError("an array was changed while a call was using it")

    def with_uploads(self, arrays: Uploads, attempt: Callable[[], Result]) -> Result:
        """Uploads by digest only what the server turns out to need, so that it is sent once."""
        names = {a.ticket if isinstance(a, Ticketed) else a.digest: a for a in arrays}
        misses: Counter[str] = Counter()
        for each in arrays:
            if isinstance(each, Ticketed):
                self.upload(each)
        while True:
            try:
                return attempt()
            except LacunaError as error:
                lost = next((name for name in names if name in str(error)), None)
                if error.code != "NOT_FOUND" or lost is None or misses[lost] == MOST_MISSES:
                    raise
            # A load balancer may send the upload and the call to different replicas, and go on
            # doing so if they take turns. So each miss sends more copies.
            misses[lost] += 1
            for _ in range(misses[lost]):
                self.upload(names[lost])


def pause_after(failures: int) -> float:
    """Random, so that callers who were refused together do not return together."""
    return min(0.02 * 2.0 ** min(failures, 6), 1) * random.uniform(0.5, 1)


class Route:
    """The way of one call through the replicas, with its deadline and its request id."""

    def __init__(
        self, connection: Connection, timeout: float | None, request_id: str | None
    ) -> None:
        if timeout is not None and not timeout > 0:
            raise InvalidInputError(f"timeout is {timeout}, but must be positive")
        if request_id and not (request_id.isascii() and request_id.isprintable()):
            raise InvalidInputError(f"request_id is {request_id!r}, but must be printable ASCII")
        self.connection, self.request_id = connection, request_id
        is_endless = timeout is None or timeout > LONGEST_TIMEOUT
        self._deadline = None if is_endless else time.monotonic() + (timeout or 0)

    def time_left(self) -> float | None:
        """It raises DeadlineError if there is none."""
        if self._deadline is None:
            return None
        if (left := self._deadline - time.monotonic()) <= 0:
            raise make_error(DeadlineError.code, "the timeout has passed", self.request_id)
        return left

    def api_revision(self) -> int:
        if self.connection.api_revision is None:
            request = info_pb2.GetServerInfoRequest()
            info = self.retry([], lambda each: each.call("unary_unary", "GetServerInfo", request))
            self.connection.api_revision = int(info.api_revision)
        return self.connection.api_revision

    def in_turn(self) -> list[Replica]:
        channels = self.connection.channels
        first = next(self.connection.turns) % len(channels)
        return [Replica(channel, self) for channel in (*channels[first:], *channels[:first])]

    def retry(self, uploads: Uploads, attempt: Callable[[Replica], Result]) -> Result:
        replicas, failures, give_up = self.in_turn(), 0, float("inf")
        while True:
            replica = replicas[failures % len(replicas)]
            try:
                return replica.with_uploads(uploads, partial(attempt, replica))
            except UnavailableError:
                failures += 1
                if failures % len(replicas) == 0:
                    give_up = min(give_up, time.monotonic() + self.connection.retry_for)
                    if time.monotonic() >= give_up:
                        raise
                    time.sleep(min(pause_after(failures // len(replicas)), self.time_left() or 1))

    def resume(
        self, uploads: Uploads, read: Callable[[Replica], Generator[Result, None, None]]
    ) -> Generator[Result, None, None]:
        """As `retry`, for a stream. After a failure it reads past the results already given."""
        given = 0

        def reopen(replica: Replica) -> tuple[Generator[Result, None, None], list[Result]]:
            results = read(replica)
            return results, [*itertools.islice(results, given, given + 1)]

        while True:
            results, first = self.retry(uploads, reopen)
            with closing(results), suppress(UnavailableError):
                for result in itertools.chain(first, results):
                    given += 1
                    yield result
                return
