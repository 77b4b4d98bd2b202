"""A `lacunad` of the benchmark's own, on loopback."""

from __future__ import annotations

import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from lacuna import Client


def _memory(pid: int, key: str) -> int:
    found = re.search(rf"{key}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    assert found is not None
    return 1024 * int(found[1])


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
