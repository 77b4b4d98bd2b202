"""A `lacunad` of the benchmark's own: on loopback, or as the Python client starts one."""

from __future__ import annotations

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

from lacuna import Client


def _memory(pid: int, key: str) -> int:
    found = re.search(rf"{key}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    assert found is not None
    return 1024 * int(found[1])


class OwnGrowth:
    """The most resident memory that this process has added since this was made."""

    def __init__(self) -> None:
        Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
        self._start = _memory(os.getpid(), "VmRSS")

    def peak_bytes(self) -> int:
        return _memory(os.getpid(), "VmHWM") - self._start


@dataclass(frozen=True)
class Server:
    client: Client
    pid: int
    idle_bytes: int
    address: str

    def peak_bytes(self) -> int:
        """The most resident memory so far, beyond that of the idle server."""
        return _memory(self.pid, "VmHWM") - self.idle_bytes


@contextmanager
def fresh_server(binaries: Path, *flags: str) -> Iterator[Server]:
    command = [str(binaries / "lacunad"), "--listen", "127.0.0.1:0", *flags]
    with (
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True) as process,
    ):
        try:
            assert process.stdout is not None
            address = re.search(r"127\.0\.0\.1:\d+", process.stdout.readline())
            if address is None:
                log.seek(0)
                raise SystemExit(f"lacunad did not start:\n{log.read()}")
            with Client(address[0]) as client:
                client.info()
                yield Server(client, process.pid, _memory(process.pid, "VmRSS"), address[0])
        finally:
            process.kill()


def _children() -> set[str]:
    lists = Path("/proc/self/task").glob("*/children")
    return {pid for each in lists for pid in each.read_text().split()}


@contextmanager
def private_server(binaries: Path) -> Iterator[Server]:
    others = _children()
    with Client() as client:
        with mock.patch.dict(os.environ, PATH=str(binaries), LACUNA_SERVER=""):
            client.info()
        (pid,) = map(int, _children() - others)
        yield Server(client, pid, _memory(pid, "VmRSS"), address="")
