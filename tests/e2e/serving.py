"""What the tests of a running server share: a stock client, and problems of known length."""

import copy
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import grpc
import numpy as np
import pytest
from conftest import running_server
from grpc_health.v1 import health_pb2, health_pb2_grpc

DIRECT = [("grpc.enable_http_proxy", 0)]
SERVING = health_pb2.HealthCheckResponse.SERVING
Code = grpc.StatusCode


def array(values):
    return {"data": np.asarray(values, float).tobytes()}


def transform(kind, size, rows):
    return {
        "shape": [size],
        "transform": {"kind": f"TRANSFORM_KIND_{kind}", "seeded": {"count": rows}},
    }


def tiny_problem():
    """Its answer is (0, 2)."""
    matrix = {"shape": [1, 2], "values": [1, 2]}
    return {"sensing": {"matrix": matrix}, "measurements": {"values": [4]}}


def endless_problem(size=1 << 17):
    """Not sparse, and with a tolerance out of reach."""
    return {
        "sensing": transform("DCT", size, size // 4),
        "measurements": array(np.random.default_rng(0).normal(size=size // 4)),
        "options": {"tolerance": 1e-15},
    }


def until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up, "the condition never came true"
        time.sleep(0.002)


def failure(call, *arguments, **keywords):
    with pytest.raises(grpc.RpcError) as caught:
        call(*arguments, **keywords)
    return caught.value


def fetch(address, page):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{address}/{page}") as reply:
        return reply.read().decode()


def health(channel, service=""):
    request = health_pb2.HealthCheckRequest(service=service)
    return health_pb2_grpc.HealthStub(channel).Check(request).status


class Served:
    """A server, and a client of it with gRPC's default limits."""

    def __init__(self, api, server, channel):
        self.api, self.channel = api, channel
        self.address, self.process = server.address, server.process
        self.metrics_address = server.process.stdout.readline().split()[-1]
        self.stub = api("service_pb2_grpc").SensingServiceStub(channel)
        self.messages = api("recover_pb2")

    @contextmanager
    def other_caller(self):
        """The same server through a connection of its own, which makes it another caller."""
        own = [*DIRECT, ("grpc.use_local_subchannel_pool", 1)]
        with grpc.insecure_channel(self.address, own) as channel:
            other = copy.copy(self)
            other.channel = channel
            other.stub = self.api("service_pb2_grpc").SensingServiceStub(channel)
            yield other

    def info(self):
        return self.stub.GetServerInfo(self.api("info_pb2").GetServerInfoRequest())

    def recover(self, problem, **keywords):
        return self.stub.Recover(self.messages.RecoverRequest(**problem), **keywords)

    def start(self, problem, **keywords):
        return self.stub.Recover.future(self.messages.RecoverRequest(**problem), **keywords)

    def stream(self, problem, **fields):
        return self.stub.RecoverStream(
            self.messages.RecoverStreamRequest(problem=problem, **fields)
        )

    def await_jobs(self, running, queued=0):
        def reached():
            load = self.info().load
            return (load.running_jobs, load.queued_jobs) == (running, queued)

        until(reached)

    def metrics(self):
        lines = fetch(self.metrics_address, "metrics").splitlines()
        samples = (line.rsplit(" ", 1) for line in lines if not line.startswith("#"))
        return {name: float(value) for name, value in samples}

    def resident_mebibytes(self, key="VmRSS"):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split(f"{key}:")[1].split()[0]) / 1024


@contextmanager
def serve(api, *flags, options=(), **keywords):
    with (
        running_server("--metrics-listen", "127.0.0.1:0", *flags, **keywords) as server,
        grpc.insecure_channel(server.address, [*DIRECT, *options]) as channel,
    ):
        yield Served(api, server, channel)
