"""Four times the load that a server can take, with cancels, deadlines and malformed requests,
beside large uploads, slow readers and a caller with tiny requests.

It runs for a few seconds. `./dev soak` runs it for five minutes, and then judges its timings too.
"""

import heapq
import json
import multiprocessing
import os
import queue
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

import grpc
import numpy as np
import scipy.fft
from reference import spikes
from serving import DIRECT, Code, array, endless_problem, serve, tiny_problem, transform, until

import lacuna
from lacuna.v1 import recover_pb2

SECONDS = float(os.environ.get("LACUNA_SOAK_SECONDS", 4))
IS_LONG = SECONDS > 60
WORKERS = 2
LIMITS = {"--max-memory": 512, "--array-cache": 96, "--operator-cache": 96}  # MiB.
BUSY = {Code.OK, Code.UNAVAILABLE}


def instruments(rng):
    """Operators on 48 x 48 pictures, each with a model under which a few spikes are recovered."""
    trajectory = {"shape": [700, 2], **array(rng.uniform(-24, 24, (700, 2)))}
    kernel = {"shape": [9, 9], **array(rng.normal(size=(9, 9)))}
    mask = {"shape": [48, 48], **array(rng.random((48, 48)) < 0.5)}
    blur = {"shape": [48, 48], "convolution": {"kernel": kernel, "mask": mask}}
    yield {"shape": [48, 48], "nufft": {"trajectory": trajectory}}, {"real_signal": True}
    yield {"shape": [48, 48], "radon": {"angles": array(np.arange(24) * np.pi / 24)}}, {}
    yield blur, {"priors": [{"kind": "PRIOR_KIND_TV"}], "lower": {"values": [0]}}
    yield {"product": {"parts": [{"diagonal": {"values": [2]}}, blur]}}, {}


def make_problems(served, rng):
    """Requests of several sizes, each with the signal that it must give."""
    problems = []
    for size in [1 << 14, 1 << 15, 1 << 16, 1 << 17] * 2:
        signal = spikes(rng, size, size // 25)
        rows = rng.choice(size, size // 4, replace=False)
        sampled = {"kind": "TRANSFORM_KIND_DCT", "indices": array(rows)}
        y = array(scipy.fft.dct(signal, norm="ortho")[rows])
        problems.append(({"shape": [size], "transform": sampled}, {}, y, signal))
    for sensing, model in instruments(rng):
        signal = np.abs(spikes(rng, 48 * 48, 12))
        request = served.api("measure_pb2").MeasureRequest(sensing=sensing, input=array(signal))
        problems.append((sensing, model, served.stub.Measure(request).output, signal))
    return [
        (
            recover_pb2.RecoverRequest(
                sensing=sensing, model=model, measurements=y, outputs={"omit_dual": True}
            ).SerializeToString(),
            signal,
        )
        for sensing, model, y, signal in problems
    ]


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
        requests = [request for request, _ in self.problems] * (6 if IS_LONG else 1)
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
                assert np.abs(np.frombuffer(answer.signal.data) - signal).max() < 1e-2
        return self.statuses.total() == self.sent

    def load(self, rate, end):
        """Sound requests come at `rate`, and malformed ones on top."""
        cancels, due = [], time.monotonic()
        while due < end:
            time.sleep(max(0, due - time.monotonic()))
            kind = self.rng.choice(["plain", "plain", "deadline", "cancel", "malformed"])
            call = self.send(kind)
            if kind == "cancel":
                heapq.heappush(cancels, (due + self.rng.exponential(2), self.sent, call))
            while cancels and cancels[0][0] < due:
                heapq.heappop(cancels)[2].cancel()
            self.check_ended()
            due += self.rng.exponential(0.8 / rate)
        until(self.check_ended)


def connect(address, *options):
    return grpc.insecure_channel(address, [*DIRECT, *options])


def method(channel, name, request, response):
    kind = channel.unary_stream if name.endswith("Stream") else channel.unary_unary
    path = f"/lacuna.v1.SensingService/{name}"
    return kind(path, request.SerializeToString, response.FromString)


def recovering(channel):
    return method(channel, "Recover", recover_pb2.RecoverRequest, recover_pb2.RecoverResponse)


# Each of the next four is a caller in a process of its own, which works until `end`.


def probe(address, end):
    """The seconds that tiny requests take. One that is refused counts as never answered."""
    seconds, request = [], recover_pb2.RecoverRequest(**tiny_problem())
    with connect(address) as channel:
        recover = recovering(channel)
        while (start := time.monotonic()) < end or not seconds:
            try:
                assert np.allclose(recover(request).signal.values, [0, 2])
                seconds.append(time.monotonic() - start)
            except grpc.RpcError as error:
                assert error.code() in BUSY
                seconds.append(np.inf)
            time.sleep(0.02)
    return seconds


def upload(address, end):
    """Sends a new matrix of 19 to 58 MB each time. Returns how many."""
    rng, count = np.random.default_rng(1), 0
    matrix = rng.random((3600, 2000))
    with lacuna.Client(address) as client:
        while time.monotonic() < end or count == 0:
            rows = matrix[: 1200 * (1 + count % 3)]
            rows[:, 0] = count
            assert np.allclose(client.measure(rows, np.ones(2000)), rows.sum(axis=1))
            count += 1
            time.sleep(1)
    return count


def read_slowly(address, end):
    """Reads answers of 8 MB with pauses, and gives up on every other one. Returns how many."""
    size, count = 1 << 20, 0
    problem = {"sensing": transform("SAMPLE", size, 999), "measurements": array(np.ones(999))}
    request = recover_pb2.RecoverStreamRequest(problem=problem, omit_progress=True)
    with connect(address, ("grpc.http2.bdp_probe", 0)) as channel:
        stream = method(channel, "RecoverStream", type(request), recover_pb2.RecoverStreamResponse)
        while time.monotonic() < end or count == 0:
            unread, read, total = stream(request), stream(request), 0
            try:
                for reply in read:
                    total += np.frombuffer(reply.chunk.data).sum()
                    time.sleep(0.5 if IS_LONG else 0.01)
                assert abs(total - 999) < 1e-3
                count += 1
            except grpc.RpcError as error:
                assert error.code() in BUSY
            unread.cancel()
    return count


def cancel(address, end):
    """Cancels solves that have run for a while. Returns when it did, by request id."""
    times, request = {}, recover_pb2.RecoverRequest(**endless_problem())
    with connect(address) as channel:
        while time.monotonic() < end or not times:
            name = f"cancel-{len(times)}"
            call = recovering(channel).future(request, metadata=[("x-request-id", name)])
            time.sleep(0.3)
            times[name] = time.time()
            call.cancel()
            time.sleep(2)
    return times


def watch_memory(served, end):
    """The peak in each third, as the kernel counts it."""
    peaks = []
    for left in (2 / 3, 1 / 3, 0):
        Path(f"/proc/{served.process.pid}/clear_refs").write_text("5")
        time.sleep(max(0, end - left * SECONDS - time.monotonic()))
        peaks.append(round(served.resident_mebibytes("VmHWM")))
    return peaks


def seconds_to_free(log, cancels):
    """A call is logged once its last job has let its worker go."""
    lines = (json.loads(line) for line in log.read_text().splitlines() if "cancel-" in line)
    ends = {line["request_id"]: datetime.fromisoformat(line["time"]).timestamp() for line in lines}
    return [ends[name] - start for name, start in cancels.items()]


def test_overload(api, tmp_path):
    flags = ["--workers", WORKERS, "--queue-depth", 64 if IS_LONG else 8]
    flags += [f"{flag}={size}MiB" for flag, size in LIMITS.items()]
    log, spawn = tmp_path / "log", multiprocessing.get_context("spawn")
    with log.open("w") as stderr, serve(api, *flags, stderr=stderr) as served:
        idle = served.resident_mebibytes()
        soak = Soak(served)
        capacity = soak.capacity()
        with ProcessPoolExecutor(4, spawn) as callers, ThreadPoolExecutor(1) as watcher:
            end = time.monotonic() + SECONDS
            work = [probe, upload, read_slowly, cancel]
            others = [callers.submit(each, served.address, end) for each in work]
            watching = watcher.submit(watch_memory, served, end)
            soak.load(4 * capacity, end)
        until(lambda: served.info().load.reserved_bytes == 0)
        served.await_jobs(running=0)
    tiny, uploads, slow, cancels = (each.result() for each in others)
    peaks, freed = watching.result(), max(seconds_to_free(log, cancels))
    waits = np.percentile(tiny, [50, 99, 100], method="higher") * 1000
    print(f"\nCapacity {capacity:.1f} solves/s; {soak.sent} calls: {dict(soak.statuses)}")
    print(f"{uploads} uploads, and {slow} answers read slowly")
    print(f"{len(tiny)} tiny requests; median, 99%, worst in ms: {waits.round(1)}")
    print(f"The slowest of {len(cancels)} cancels freed its worker in {freed * 1000:.0f} ms")
    print(f"MiB when idle: {idle:.0f}; the peak in each third: {peaks}")
    assert soak.statuses["OK"] > 0
    if IS_LONG:
        assert waits[1] < 25 and freed < 0.1
        assert max(peaks) < idle + sum(LIMITS.values()) + 64
        assert peaks[2] < 1.03 * peaks[1]
