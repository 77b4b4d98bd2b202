"""Four times the load that a server can take, with cancels, deadlines and malformed requests.

It runs for a few seconds. `./dev soak` runs it for five minutes, and then judges its timings too.
"""

import heapq
import os
import queue
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import scipy.fft
from reference import spikes
from serving import DIRECT, Code, array, endless_problem, serve, tiny_problem, until

SECONDS = float(os.environ.get("LACUNA_SOAK_SECONDS", 4))
WORKERS = 2
OWN_CONNECTION = ("grpc.use_local_subchannel_pool", 1)
BUSY = {Code.OK, Code.UNAVAILABLE}


def make_problems(served, rng):
    """Requests of several sizes, each with the signal that it must give."""
    problems = []
    for size in [1 << 14, 1 << 15, 1 << 16, 1 << 17] * 2:
        signal = spikes(rng, size, size // 25)
        rows = rng.choice(size, size // 4, replace=False)
        request = served.messages.RecoverRequest(
            sensing={
                "shape": [size],
                "transform": {"kind": "TRANSFORM_KIND_DCT", "indices": array(rows)},
            },
            measurements=array(scipy.fft.dct(signal, norm="ortho")[rows]),
            outputs={"omit_dual": True},
        )
        problems.append((request.SerializeToString(), signal))
    return problems


def malformed(request, rng):
    """Cut short, noise, a short vector, an operator too large, or an unknown digest."""
    short, huge = b"\x12\x0a\x22\x08" + bytes(8), b"\x0a\x07\x08\x80\x80\x80\x80\x80\x20"
    unknown = b"\x12\x44\x22\x00\x2a\x40" + b"0" * 64
    choices = [request[:-9], rng.bytes(99), request + short, request + huge, request + unknown]
    return choices[rng.integers(len(choices))]


class Soak:
    def __init__(self, served):
        self.served = served
        self.rng = np.random.default_rng(11)
        self.problems = make_problems(served, self.rng)
        self.recover = served.channel.unary_unary("/lacuna.v1.SensingService/Recover")
        self.ended = queue.SimpleQueue()
        self.statuses = Counter()
        self.sent = 0

    def capacity(self):
        """Solves a second, with every worker busy."""
        requests = [request for request, _ in self.problems] * (6 if SECONDS > 60 else 1)
        start = time.monotonic()
        with ThreadPoolExecutor(WORKERS) as pool:
            list(pool.map(self.recover, requests))
        return len(requests) / (time.monotonic() - start)

    def send(self, kind):
        request, signal = self.problems[self.rng.integers(len(self.problems))]
        allowed, timeout = BUSY, None
        if kind == "malformed":
            request = malformed(request, self.rng)
            allowed = {Code.INVALID_ARGUMENT, Code.NOT_FOUND, Code.UNAVAILABLE}
        elif kind == "deadline":
            allowed, timeout = BUSY | {Code.DEADLINE_EXCEEDED}, self.rng.exponential(2)
        elif kind == "cancel":
            allowed = BUSY | {Code.CANCELLED}
        call = self.recover.future(request, timeout=timeout)
        call.add_done_callback(lambda done: self.ended.put((done, allowed, signal)))
        self.sent += 1
        return call

    def check_ended(self):
        while not self.ended.empty():
            call, allowed, signal = self.ended.get()
            assert call.code() in allowed, call.details()
            self.statuses[call.code().name] += 1
            if call.code() == Code.OK:
                answer = self.served.messages.RecoverResponse.FromString(call.result())
                assert answer.report.termination == self.served.messages.TERMINATION_CONVERGED
                assert np.abs(np.frombuffer(answer.signal.data) - signal).max() < 1e-3
        return self.statuses.total() == self.sent

    def load(self, rate, end):
        """Sound requests come at `rate`, and malformed ones on top. Returns the memory in use."""
        cancels, memory, due = [], [], time.monotonic()
        while due < end:
            time.sleep(max(0, due - time.monotonic()))
            kind = self.rng.choice(["plain", "plain", "deadline", "cancel", "malformed"])
            call = self.send(kind)
            if kind == "cancel":
                heapq.heappush(cancels, (due + self.rng.exponential(2), self.sent, call))
            while cancels and cancels[0][0] < due:
                heapq.heappop(cancels)[2].cancel()
            if self.sent % 20 == 1:
                memory.append(self.served.resident_mebibytes())
            self.check_ended()
            due += self.rng.exponential(0.8 / rate)
        until(self.check_ended)
        return memory


def probe(served, end):
    """The seconds that tiny requests take. One that is refused counts as never answered."""
    seconds = []
    with grpc.insecure_channel(served.address, [*DIRECT, OWN_CONNECTION]) as channel:
        stub = served.api("service_pb2_grpc").SensingServiceStub(channel)
        request = served.messages.RecoverRequest(**tiny_problem())
        while (start := time.monotonic()) < end:
            call = stub.Recover.future(request)
            assert call.code() in BUSY
            answered = call.code() == Code.OK
            seconds.append(time.monotonic() - start if answered else np.inf)
            assert not answered or np.allclose(call.result().signal.values, [0, 2])
            time.sleep(0.02)
    return seconds


def time_to_free_a_worker(served):
    call = served.start(endless_problem())
    served.await_jobs(running=1)
    time.sleep(0.2)
    start = time.monotonic()
    call.cancel()
    served.await_jobs(running=0)
    return time.monotonic() - start


def test_overload(api):
    depth = 64 if SECONDS > 60 else 8
    with serve(api, "--workers", WORKERS, "--queue-depth", depth, "--quiet") as served:
        soak = Soak(served)
        capacity = soak.capacity()
        end = time.monotonic() + SECONDS
        with ThreadPoolExecutor(1) as pool:
            probing = pool.submit(probe, served, end)
            memory = soak.load(4 * capacity, end)
        until(lambda: served.info().load.reserved_bytes == 0)
        served.await_jobs(running=0)
        freed = time_to_free_a_worker(served)
    tiny = np.percentile(probing.result(), [50, 99, 100], method="higher") * 1000
    fifths = [round(max(part, default=0)) for part in np.array_split(memory, 5)]
    print(f"\nCapacity {capacity:.1f} solves/s; {soak.sent} calls: {dict(soak.statuses)}")
    print(f"{len(probing.result())} tiny requests; median, 99%, worst in ms: {tiny.round(1)}")
    print(f"Peak MiB in each fifth: {fifths}; a cancel frees its worker in {freed * 1000:.0f} ms")
    assert soak.statuses["OK"] > 0
    if SECONDS > 60:
        assert tiny[1] < 100 and freed < 0.1
        assert fifths[-1] < 1.15 * max(fifths[:2])
