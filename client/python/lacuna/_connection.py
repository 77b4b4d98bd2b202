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

from lacuna._arrays import Stored, pieces
from lacuna._errors import InvalidInputError, LacunaError, UnavailableError, from_call
from lacuna.v1 import array_pb2, service_pb2

Result = TypeVar("Result")

MOST_MISSES = 10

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
    return next((line for line in map(str.strip, lines) if line and line[0] != "#"), None)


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
        "grpc.initial_reconnect_backoff_ms": 100,
        "grpc.max_reconnect_backoff_ms": 1000,
        # Pings find a replica that vanished without closing its connection.
        "grpc.keepalive_time_ms": 30_000,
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


@contextmanager
def translated_errors() -> Iterator[None]:
    try:
        yield
    except grpc.RpcError as failure:
        raise from_call(failure) from None


class Replica:
    def __init__(self, address: str, tls: Tls | None, token: str | None) -> None:
        self._channel = _channel(address, tls)
        self._metadata = [("authorization", f"Bearer {token.strip()}")] if token else []

    def close(self) -> None:
        self._channel.close()

    def call(self, shape: str, method: str, request: Any) -> Any:
        """`shape` is one of gRPC's, such as unary_stream."""
        reply = message_factory.GetMessageClass(_SERVICE.methods_by_name[method].output_type)
        start = getattr(self._channel, shape)(
            f"/{_SERVICE.full_name}/{method}",
            request_serializer=lambda message: message.SerializeToString(),
            response_deserializer=reply.FromString,
        )
        with translated_errors():
            return start(request, metadata=self._metadata)

    def replies(
        self, method: str, request: Any, shape: str = "unary_stream"
    ) -> Generator[Any, None, None]:
        """Closing the iterator cancels the call."""
        call = self.call(shape, method, request)
        try:
            with translated_errors():
                yield from call
        finally:
            call.cancel()

    def upload(self, stored: Stored) -> None:
        requests = (array_pb2.UploadArrayRequest(**piece) for piece in pieces(stored.array))
        if self.call("stream_unary", "UploadArray", requests).digest != stored.digest:
            raise InvalidInputError("an array was changed while a call was using it")

    def with_uploads(self, arrays: Sequence[Stored], attempt: Callable[[], Result]) -> Result:
        """Uploads only what the server turns out to need, so a repeated matrix is sent once."""
        misses: Counter[str] = Counter()
        while True:
            try:
                return attempt()
            except LacunaError as error:
                lost = next((each for each in arrays if each.digest in str(error)), None)
                if error.code != "NOT_FOUND" or lost is None or misses[lost.digest] == MOST_MISSES:
                    raise
            # A load balancer may send the upload and the call to different replicas, and go on
            # doing so if they take turns. So each miss sends more copies.
            misses[lost.digest] += 1
            for _ in range(misses[lost.digest]):
                self.upload(lost)


def pause_after(failures: int) -> float:
    """Random, so that callers who were refused together do not return together."""
    return min(0.02 * 2.0 ** min(failures, 6), 1) * random.uniform(0.5, 1)


class Connection:
    def __init__(self, replicas: Sequence[Replica], retry_for: float) -> None:
        self.replicas, self.retry_for = replicas, retry_for
        self._turns = itertools.count(random.randrange(len(replicas)))

    def in_turn(self) -> list[Replica]:
        first = next(self._turns) % len(self.replicas)
        return [*self.replicas[first:], *self.replicas[:first]]

    def retry(self, uploads: Sequence[Stored], attempt: Callable[[Replica], Result]) -> Result:
        replicas, failures, give_up = self.in_turn(), 0, float("inf")
        while True:
            replica = replicas[failures % len(replicas)]
            try:
                return replica.with_uploads(uploads, partial(attempt, replica))
            except UnavailableError:
                failures += 1
                if failures % len(replicas) == 0:
                    give_up = min(give_up, time.monotonic() + self.retry_for)
                    if time.monotonic() >= give_up:
                        raise
                    time.sleep(pause_after(failures // len(replicas)))

    def resume(
        self, uploads: Sequence[Stored], read: Callable[[Replica], Generator[Result, None, None]]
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
