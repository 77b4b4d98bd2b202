"""Fixtures that drive the built binaries."""

import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARIES = Path(os.environ.get("LACUNA_BINARIES", ROOT / "build" / "bin"))
SHARED = Path(os.environ.get("LACUNA_SHARED_DIR", ROOT.parent / "shared"))


@contextmanager
def running_server(*flags, env=None):
    command = [BINARIES / "lacunad", "--listen", "127.0.0.1:0", *map(str, flags)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env) as process:
        try:
            yield SimpleNamespace(address=process.stdout.readline().split()[-1], process=process)
        finally:
            process.terminate()


class Lacuna:
    """Runs the command in a scratch folder. Keywords become flags, and arrays become files."""

    def __init__(self, folder, address):
        self.folder = folder
        self.address = address

    def command(self, name, **flags):
        words = [BINARIES / "lacuna", name]
        for key, value in {"server": self.address, **flags}.items():
            flag = "--" + key.strip("_").replace("_", "-")
            if isinstance(value, np.ndarray | list):
                np.save(self.folder / f"{key}.npy", value)
                words += [flag, f"{key}.npy"]
            elif value is True:
                words.append(flag)
            elif value is not None and value is not False:
                words.append(f"{flag}={value}")
        return words

    def run(self, name, status=0, **flags):
        done = subprocess.run(
            self.command(name, **flags),
            cwd=self.folder,
            capture_output=True,
            text=True,
            timeout=300,
        )
        assert done.returncode == status, done.stderr + done.stdout
        return done

    def load(self, name):
        return np.load(self.folder / name)

    def measure(self, signal, **flags):
        self.run("measure", signal=signal, output="y.npy", **flags)
        return self.load("y.npy")

    def recover(self, y, status=0, **flags):
        """The report's keys, with the signal x, the coefficients c and the dual h."""
        outputs = {"output": "x.npy", "coefficients_out": "c.npy", "dual_out": "h.npy"}
        (self.folder / "h.npy").unlink(missing_ok=True)
        done = self.run("recover", status, measurements=y, json=True, **outputs, **flags)
        reports = [json.loads(line) for line in done.stdout.splitlines()]
        return SimpleNamespace(
            **reports[0],
            reports=reports,
            stderr=done.stderr,
            x=self.load("x.npy"),
            c=self.load("c.npy"),
            h=self.load("h.npy") if (self.folder / "h.npy").exists() else None,
        )

    def refusal(self, name="recover", status=2, **flags):
        return self.run(name, status, **{"output": "x.npy", **flags}).stderr


@pytest.fixture(scope="session")
def server():
    with running_server() as started:
        yield started


@pytest.fixture
def lacuna(tmp_path, server):
    return Lacuna(tmp_path, server.address)


@pytest.fixture
def data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data is absent: set LACUNA_SHARED_DIR to the folder that holds data/")
    return SHARED / "data"
