"""Fixtures that drive the built binaries."""

import importlib.resources
import json
import os
import queue
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import grpc
import numpy as np
import pytest
from grpc_tools import protoc

from lacuna import Client

ROOT = Path(__file__).resolve().parents[2]
BINARIES = Path(os.environ.get("LACUNA_BINARIES", ROOT / "build" / "bin"))
SANITIZED = "asan" in BINARIES.parts
TOOLS = Path(sys.executable).parent
SHARED = Path(os.environ.get("LACUNA_SHARED_DIR", ROOT.parent / "shared"))


@contextmanager
def running_server(*flags, env=None, stderr=None):
    command = [BINARIES / "lacunad", "--listen", "127.0.0.1:0", *map(str, flags)]
    if "--goaway-delay" not in command:
        command += ["--goaway-delay", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=stderr, text=True, env=env
    ) as process:
        try:
            yield SimpleNamespace(address=process.stdout.readline().split()[-1], process=process)
        finally:
            process.terminate()
    # A crash, or a sanitizer's finding, must fail the test. SIGKILL comes only from a test.
    assert process.returncode in (0, -9)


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
            elif isinstance(value, tuple):  # A flag that is given several times.
                words += [f"{flag}={each}" for each in value]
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
    with running_server("--quiet") as started:
        yield started


@pytest.fixture(scope="session")
def api(tmp_path_factory):
    """Imports a generated module, such as recover_pb2."""
    folder = tmp_path_factory.mktemp("generated")
    known = importlib.resources.files("grpc_tools") / "_proto"
    flags = [f"-I{ROOT / 'proto'}", f"-I{known}", f"--grpc_python_out={folder}"]
    assert protoc.main(["protoc", *flags, "lacuna/v1/service.proto"]) == 0
    # The Python client has protoc's messages, and lacks only the stock stub.
    importlib.import_module("lacuna.v1").__path__.append(str(folder / "lacuna" / "v1"))
    return lambda name: importlib.import_module(f"lacuna.v1.{name}")


@pytest.fixture(scope="module")
def client(server):
    with Client(server.address) as connected:
        yield connected


@pytest.fixture
def channel(server):
    with grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)]) as opened:
        yield opened


@pytest.fixture
def stub(api, channel):
    """A client generated from the protos, at gRPC's default limits."""
    return api("service_pb2_grpc").SensingServiceStub(channel)


@pytest.fixture
def lacuna(tmp_path, server):
    return Lacuna(tmp_path, server.address)


@pytest.fixture
def silence():
    """Makes request streams that send nothing more until the test ends."""
    end = queue.Queue()

    def stream(*messages):
        yield from messages
        end.put(end.get())

    yield stream
    end.put(None)


@pytest.fixture
def data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the real data is absent: set LACUNA_SHARED_DIR to the folder that holds data/")
    return SHARED / "data"
