"""A server under callers that are slow, large, many or gone."""

import os
import socket
import subprocess
import time

import numpy as np
import pytest
from conftest import BINARIES
from grpc_health.v1 import health_pb2, health_pb2_grpc
from serving import (
    SERVING,
    Code,
    array,
    endless_problem,
    failure,
    health,
    serve,
    tiny_problem,
    transform,
    until,
)

# gRPC's default lets a reader's window grow, and so hides for a while that it has stopped.
SMALL_WINDOW = [("grpc.http2.bdp_probe", 0)]
EVERY_PREVIEW = {"previews": True, "progress_interval": {}}


@pytest.fixture
def one_worker(api):
    with serve(api, "--workers", 1, "--queue-depth", 4, options=SMALL_WINDOW) as served:
        yield served


def test_a_large_answer_reaches_a_client_with_default_limits(one_worker):
    problem = {"sensing": transform("SAMPLE", 524288, 3), "measurements": array([1, 2, 3])}
    signal = np.frombuffer(b"".join(event.chunk.data for event in one_worker.stream(problem)))
    assert signal.size == 524288
    assert signal[signal != 0] == pytest.approx([1, 2, 3], rel=1e-5)


def test_a_caller_that_gives_up_frees_the_worker(one_worker):
    call = one_worker.start(endless_problem())
    one_worker.await_jobs(running=1)
    call.cancel()
    one_worker.await_jobs(running=0)
    assert failure(one_worker.recover, endless_problem(), timeout=0.2).code() == (
        Code.DEADLINE_EXCEEDED
    )
    one_worker.await_jobs(running=0)
    assert one_worker.recover(tiny_problem()).signal.values == pytest.approx([0, 2])


def test_a_full_queue_refuses_long_work_and_answers_tiny_work(one_worker):
    certify = one_worker.api("certify_pb2").CertifyRequest(
        sensing={"shape": [80], "random": {"kind": "RANDOM_KIND_GAUSSIAN", "rows": 40}},
        sparsity=12,
        time_limit={"seconds": 600},
    )
    calls = [one_worker.start(endless_problem())]
    one_worker.await_jobs(running=1)
    calls += [one_worker.start(endless_problem(size)) for size in (1 << 13, 1 << 14, 1 << 19)]
    calls.append(one_worker.stub.Certify(certify))
    one_worker.await_jobs(running=1, queued=4)
    refusal = failure(one_worker.recover, endless_problem())
    assert refusal.code() == Code.UNAVAILABLE and "--queue-depth" in refusal.details()
    assert failure(list, one_worker.stub.Certify(certify)).code() == Code.UNAVAILABLE
    assert one_worker.recover(tiny_problem()).signal.values == pytest.approx([0, 2])
    assert all(call.cancel() for call in calls)
    one_worker.await_jobs(running=0)


def test_time_spent_paused_does_not_count_against_a_limit(one_worker):
    first = one_worker.start(endless_problem())
    one_worker.await_jobs(running=1)
    second = one_worker.start(
        {**endless_problem(1 << 13), "options": {"max_iterations": 300, "tolerance": 1e-15}}
    )
    begun = time.monotonic()
    one_worker.await_jobs(running=1, queued=1)
    time.sleep(0.5)
    first.cancel()
    solve_time = second.result().report.solve_time.ToTimedelta().total_seconds()
    assert solve_time < time.monotonic() - begun - 0.2


def test_a_reader_that_stops_holds_no_worker_and_gets_the_latest(one_worker):
    problem = {**endless_problem(), "options": {"max_iterations": 60, "tolerance": 1e-15}}
    events = one_worker.stream(problem, **EVERY_PREVIEW)
    next(events)
    one_worker.await_jobs(running=0)
    assert one_worker.info().load.reserved_bytes < 4 << 20
    rest = list(events)
    assert sum(event.HasField("progress") for event in rest) < 20
    assert rest[-1].answer.report.iterations == 60


def test_cancelling_around_writes_ends_each_call_once(one_worker):
    for reads in range(20):
        events = one_worker.stream(endless_problem(1 << 14), **EVERY_PREVIEW)
        for _ in range(1 + reads % 5):
            next(events)
        events.cancel()
    ended = 'lacuna_calls_total{method="RecoverStream",status="CANCELLED"}'
    until(lambda: one_worker.metrics().get(ended) == 20)
    until(lambda: one_worker.metrics()["lacuna_reserved_bytes"] == 0)


def test_stalled_callers_are_timed_out(api, silence):
    with serve(api, "--stall-timeout", 0.5, options=SMALL_WINDOW) as served:
        piece = api("array_pb2").UploadArrayRequest(total_bytes=1 << 20, data=b"x")
        upload = served.stub.UploadArray.future(silence(piece))
        unread = served.stream(endless_problem(), **EVERY_PREVIEW)
        next(unread)
        assert upload.code() == Code.DEADLINE_EXCEEDED and "--stall-timeout" in upload.details()
        served.await_jobs(running=0)
        until(lambda: served.info().load.reserved_bytes == 0)
        assert failure(list, unread).code() == Code.CANCELLED


def test_a_stream_that_waits_for_its_answer_is_not_stalled(api, silence):
    with serve(api, "--stall-timeout", 0.5, "--max-solve-time", 1.5) as served:
        setup = endless_problem()
        item = {"input": setup.pop("measurements")}
        request = served.messages.RecoverBatchRequest(setup=setup, items=[item])
        replies = served.stub.RecoverBatch(silence(request))
        result = next(result for reply in replies for result in reply.results)
        assert result.answer.report.termination == served.messages.TERMINATION_TIME_LIMIT


def test_each_limit_names_its_flag(api, silence):
    limits = ["--max-unknowns", 1000, "--max-memory", "64MiB", "--max-streams", 2]
    with serve(api, *limits) as served:
        for size, flag in [(1001, "--max-unknowns"), (1 << 24, "--max-memory")]:
            problem = {"sensing": transform("DCT", size, 1), "measurements": array([1])}
            refusal = failure(list, served.stream(problem))
            assert refusal.code() == Code.RESOURCE_EXHAUSTED and flag in refusal.details()
        until(lambda: served.metrics()["lacuna_open_calls"] == 0)
        idle = [served.stub.RecoverBatch(silence()) for _ in range(2)]
        until(lambda: served.metrics()["lacuna_open_calls"] == 2)
        refusal = failure(served.recover, tiny_problem())
        assert refusal.code() == Code.UNAVAILABLE and "--max-streams" in refusal.details()
        assert all(call.cancel() for call in idle)


def test_an_idle_operator_makes_way_for_an_upload(api):
    with serve(api, "--array-cache", 16) as served:
        for scale in (1, 2):
            piece = api("array_pb2").UploadArrayRequest(total_bytes=16, **array([1, 2 * scale]))
            digest = served.stub.UploadArray(iter([piece])).digest
            sensing = {"matrix": {"shape": [1, 2], "digest": digest}}
            answer = served.recover({**tiny_problem(), "sensing": sensing})
            assert answer.signal.values == pytest.approx([0, 2 / scale])


def test_sigterm_drains(api, lacuna, silence):
    with serve(api, "--workers", 1, "--grace-period", 4, "--goaway-delay", 1) as served:
        assert lacuna.run("health", server=served.address).stdout == "Serving.\n"
        idle = served.stub.RecoverBatch(silence())
        finishing = served.start(endless_problem())
        served.await_jobs(running=1)
        queued = served.start({**endless_problem(), "options": {"max_iterations": 1}})
        served.await_jobs(running=1, queued=1)
        endless = served.start(endless_problem())
        served.await_jobs(running=1, queued=2)
        served.process.terminate()
        until(lambda: health(served.channel) != SERVING)
        finishing.cancel()
        lacuna.run("health", status=1, server=served.address)
        assert failure(served.recover, tiny_problem()).code() == Code.UNAVAILABLE
        assert queued.result().report.iterations == 1
        assert endless.code() == idle.code() == Code.UNAVAILABLE
        assert served.process.wait() == 0


def test_connections_are_sent_away_after_the_delay_while_open_calls_go_on(api):
    preface, settings, goaway = (
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
        bytes([0, 0, 0, 4]) + bytes(5),
        7,
    )
    with serve(api, "--goaway-delay", 1, "--grace-period", 100) as served:
        host, port = served.address.split(":")
        watch = health_pb2_grpc.HealthStub(served.channel).Watch(health_pb2.HealthCheckRequest())
        assert next(watch).status == SERVING
        events = served.stream(endless_problem())
        next(events)
        with socket.create_connection((host, int(port)), 60) as idle, idle.makefile("rb") as frames:
            idle.sendall(preface + settings)
            start = time.monotonic()
            served.process.terminate()
            assert next(watch).status != SERVING
            while (header := frames.read(9))[3] != goaway:
                frames.read(int.from_bytes(header[:3]))
            assert time.monotonic() - start >= 1
            assert next(events).HasField("progress") and served.process.poll() is None
            events.cancel()
            assert served.process.wait(20) == 0


@pytest.mark.parametrize("flag", ["--listen", "--metrics-listen"])
def test_a_second_server_cannot_share_a_port(server, flag):
    flags = {"--listen": "127.0.0.1:0", flag: server.address}
    command = [BINARIES / "lacunad", *(word for pair in flags.items() for word in pair)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert done.returncode == 1 and "in use" in done.stderr


def test_loopback_is_called_directly_whatever_the_proxy(lacuna, one_worker, monkeypatch):
    for name in ("http_proxy", "https_proxy", "grpc_proxy"):
        monkeypatch.setenv(name, f"http://{one_worker.metrics_address}")
    for name in ("no_proxy", "no_grpc_proxy"):
        monkeypatch.setenv(name, "")
    assert "workers" in lacuna.run("info").stdout


@pytest.mark.parametrize(("interval", "seconds"), [(1, 6), (10, 60)])
def test_keepalive_pings_do_not_end_a_silent_call(api, silence, interval, seconds):
    if seconds > 10 and not os.environ.get("LACUNA_SOAK_SECONDS"):
        pytest.skip("the full minute runs with ./dev soak")
    pings = [("grpc.keepalive_time_ms", interval * 1000), ("grpc.http2.max_pings_without_data", 0)]
    with serve(api, options=pings) as served:
        call = served.stub.RecoverBatch(silence())
        time.sleep(seconds)
        assert call.is_active() and call.cancel()
