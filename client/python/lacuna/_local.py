"""A private `lacunad`, for a client that names no server."""

from __future__ import annotations

import importlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

from lacuna._errors import UnavailableError
from lacuna._shared_memory import SharedMemory

# The user's limits apply to it, but not settings that are meant for a shared server.
_NOT_INHERITED = ("LACUNAD_TLS_", "LACUNAD_TOKEN_", "LACUNAD_METRICS_", "LACUNAD_SHARED_")


def _find_server() -> tuple[str, dict[str, str]]:
    """With the variables that it needs. The wheel's comes first, as it came with this client."""
    with suppress(ImportError):
        wheel = importlib.import_module("lacuna_server")
        return str(wheel.PROGRAMS / "lacunad"), wheel.ENVIRONMENT
    if program := shutil.which("lacunad"):
        return program, {}
    raise UnavailableError(
        "no server was named, and there is no lacunad on the PATH to start. Install the "
        "lacuna-server wheel, or give an address to lacuna.Client or in LACUNA_SERVER"
    )


@contextmanager
def local_server() -> Iterator[tuple[str, SharedMemory | None]]:
    """Yields a socket in a folder that only this user can open, and the memory that it shares."""
    with ExitStack() as resources:
        shared = None
        with suppress(OSError):  # Arrays then go through the socket.
            shared = resources.enter_context(closing(SharedMemory()))
        yield resources.enter_context(_running(*_find_server(), shared)), shared


@contextmanager
def _running(program: str, needs: dict[str, str], shared: SharedMemory | None) -> Iterator[str]:
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)} | needs
    if shared:  # Not as a flag, which an older server would refuse.
        environment["LACUNAD_SHARED_MEMORY_FD"] = str(shared.descriptor)
    # A socket's path is limited to about 100 bytes.
    parent = None if len(os.fsencode(tempfile.gettempdir())) < 70 else "/tmp"
    with (
        tempfile.TemporaryDirectory(prefix="lacuna-", dir=parent) as folder,
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [program, "--listen", f"unix:{folder}/socket", "--quiet", "--exit-with-stdin"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            pass_fds=[shared.descriptor] if shared else [],
            start_new_session=True,  # Ctrl-C cancels a call, and must leave the server running.
        ) as process,
    ):
        try:
            if not (process.stdout and process.stdout.readline()):
                log.seek(0)
                raise UnavailableError(f"{program} did not start: {log.read().strip()}")
            yield f"unix:{folder}/socket"
        finally:
            process.kill()  # It keeps nothing, and has no other caller.
