"""What the client raises."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

from grpc import StatusCode

Choice = TypeVar("Choice")


class LacunaError(Exception):
    """A failed call, with the server's message. `code` names its gRPC status."""

    code = "UNKNOWN"
    request_id: str | None = None  # As the call was given.


class InvalidInputError(LacunaError, ValueError):
    """The request is wrong, and sending it again will not help."""

    code = "INVALID_ARGUMENT"


class LimitError(LacunaError):
    """The request is beyond one of the server's limits."""

    code = "RESOURCE_EXHAUSTED"


class UnavailableError(LacunaError, ConnectionError):
    """No server could take the call."""

    code = "UNAVAILABLE"


class DeadlineError(LacunaError, TimeoutError):
    """The call's `timeout` has passed, and the server has stopped its work."""

    code = "DEADLINE_EXCEEDED"


class LacunaWarning(UserWarning):
    """An answer came back, but needs care."""


_KINDS = {
    kind.code: kind for kind in (DeadlineError, InvalidInputError, LimitError, UnavailableError)
}


def make_error(code: str, message: str, request_id: str | None) -> LacunaError:
    suffix = f" (request {request_id})" if request_id else ""
    error = _KINDS.get(code, LacunaError)(message + suffix)
    error.code, error.request_id = code, request_id
    return error


def from_call(failure: Any, request_id: str | None) -> LacunaError:
    code, message = failure.code().name, failure.details() or ""
    # That is how a proxy reports a replica that died, and gRPC one whose buffers are full.
    cut_off = code in ("INTERNAL", "RESOURCE_EXHAUSTED", "UNKNOWN") and (
        "RST_STREAM" in message or "Stream removed" in message
    )
    return make_error(UnavailableError.code if cut_off else code, message, request_id)


def from_item(failure: Any, request_id: str | None) -> LacunaError:
    codes = {code.value[0]: code.name for code in StatusCode}
    return make_error(codes.get(failure.code, LacunaError.code), failure.message, request_id)


def choose(what: str, name: str, choices: Mapping[str, Choice]) -> Choice:
    if name not in choices:
        raise InvalidInputError(f"{what} is {name!r}, but must be one of: {', '.join(choices)}")
    return choices[name]


def one_of(**alternatives: Any) -> dict[str, Any]:
    """The alternative that is not None, if there is one."""
    given = {name: value for name, value in alternatives.items() if value is not None}
    if len(given) > 1:
        raise InvalidInputError(f"give only one of {' and '.join(given)}")
    return given
