"""A private `lacunad`, for a client that names no server."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from lacuna._errors import UnavailableError

# The user's limits apply to it, but not settings that are meant for a shared server.
_NOT_INHERITED = ("LACUNAD_TLS_", "LACUNAD_TOKEN_", "LACUNAD_METRICS_")


@contextmanager
def local_server() -> Iterator[str]:
    """Yields the address: a socket in a folder that only this user can open."""
    program = shutil.which("lacunad")
    if program is None:
        raise UnavailableError(
            "no server was named, and there is no lacunad on the PATH to start. Install Lacuna, "
            "or give an address to lacuna.Client or in LACUNA_SERVER"
        )
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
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
