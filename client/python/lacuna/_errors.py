"""What the client raises."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

from grpc import StatusCode

Choice = TypeVar("Choice")


class LacunaError(Exception):
    """A failed call, with the server's message. `code` names its gRPC status."""

    code = "UNKNOWN"


class InvalidInputError(LacunaError, ValueError):
    """The request is wrong, and sending it again will not help."""

    code = "INVALID_ARGUMENT"


class LimitError(LacunaError):
    """The request is beyond one of the server's limits."""

    code = "RESOURCE_EXHAUSTED"


class UnavailableError(LacunaError, ConnectionError):
    """No server could take the call."""

    code = "UNAVAILABLE"


class LacunaWarning(UserWarning):
    """An answer came back, but needs care."""


_KINDS = {kind.code: kind for kind in (InvalidInputError, LimitError, UnavailableError)}


def _error(code: str, message: str) -> LacunaError:
    error = _KINDS.get(code, LacunaError)(message)
    error.code = code
    return error


def from_call(failure: Any) -> LacunaError:
    code, message = failure.code().name, failure.details() or ""
    # That is how a proxy reports a replica that died.
    cut_off = code in ("INTERNAL", "UNKNOWN") and (
        "RST_STREAM" in message or "Stream removed" in message
    )
    return _error(UnavailableError.code if cut_off else code, message)


def from_item(failure: Any) -> LacunaError:
    codes = {code.value[0]: code.name for code in StatusCode}
    return _error(codes.get(failure.code, LacunaError.code), failure.message)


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
