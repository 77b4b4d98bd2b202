"""The server's limits on memory hold, whatever callers send, and are shared among them."""

import gzip
import os
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import grpc
import numpy as np
import pytest
from conftest import SANITIZED
from serving import (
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

import lacuna

MIB = 1 << 20
RECOVER = "/lacuna.v1.SensingService/Recover"
measures_memory = pytest.mark.skipif(SANITIZED, reason="a sanitizer keeps freed memory")


def large_measurement(served, seed):
    """19 MB, with the answer that it must give."""
    a = np.random.default_rng(seed).integers(0, 3, (1200, 2000)).astype(float)
    sensing = {"matrix": {"shape": a.shape, **array(a)}}
    request = served.api("measure_pb2").MeasureRequest(sensing=sensing, input=array(np.ones(2000)))
    return request, a.sum(axis=1)


@pytest.mark.parametrize("connections", [1, 24])
@pytest.mark.parametrize("compression", [None, grpc.Compression.Gzip], ids=["plain", "gzip"])
def test_a_burst_of_large_requests_waits_within_the_limit(api, connections, compression):
    count = 24 if compression else 48
    with (
        serve(api, "--max-memory", "128MiB", "--operator-cache", 0) as served,
        ExitStack() as stack,
    ):
        request, expected = large_measurement(served, 0)
        if compression:  # Zeros are quick to compress.
            request.sensing.matrix.data, expected = bytes(1200 * 2000 * 8), 0 * expected
        idle = served.resident_mebibytes()
        stubs = [stack.enter_context(served.other_caller()).stub for _ in range(connections)]
        calls = [
            stubs[k % connections].Measure.future(request, compression=compression)
            for k in range(count)
        ]
        assert served.recover(tiny_problem()).signal.values == pytest.approx([0, 2])
        for call in calls:
            assert np.array_equal(np.frombuffer(call.result().output.data), expected)
        assert SANITIZED or served.resident_mebibytes("VmHWM") - idle < 128 + 64


def test_so_do_the_large_items_of_many_batches(api):
    size = 2_400_000
    with serve(api, "--max-memory", "512MiB", "--operator-cache", 0) as served:
        kind = api("measure_pb2").MeasureStreamRequest
        item = kind(items=[{"input": array(np.ones(size))}])

        def stream(_):
            requests = [kind(setup={"sensing": transform("SAMPLE", size, 3)}), item, item]
            replies = served.stub.MeasureStream(iter(requests))
            return [result.answer.output.data for reply in replies for result in reply.results]

        idle = served.resident_mebibytes()
        with ThreadPoolExecutor(24) as pool:
            assert list(pool.map(stream, range(24))) == [[np.ones(3).tobytes()] * 2] * 24
        assert SANITIZED or served.resident_mebibytes("VmHWM") - idle < 512 + 64


@measures_memory
def test_large_solves_and_uploads_stay_inside_the_container_at_the_default_shares(api):
    whole = 4096 if os.environ.get("LACUNA_SOAK_SECONDS") else 1024
    shares = {"--max-memory": 2, "--array-cache": 4, "--operator-cache": 8}
    with serve(api, *(f"{flag}={whole // part}MiB" for flag, part in shares.items())) as served:

        def work(turn):
            with lacuna.Client(served.address, retry_for=60) as client:
                if turn % 2:
                    size = 500 * whole + 4096 * turn
                    operator = lacuna.Transform("dct", size, rows=size // 4)
                    return (
                        client.recover(operator, np.ones(size // 4), max_iterations=3).signal.size
                        == size
                    )
                matrix = np.full((whole, 8000), float(turn))
                return (client.measure(client.store(matrix), np.ones(8000)) == 8000 * turn).all()

        with warnings.catch_warnings(action="ignore"), ThreadPoolExecutor(6) as pool:
            assert all(pool.map(work, range(18)))
        peak = served.resident_mebibytes("VmHWM")
    print(f"\nThe peak in a container of {whole} MiB is {peak:.0f} MiB")
    assert whole / 2 < peak < whole


def test_a_small_message_cannot_become_a_huge_one(api):
    with serve(api, "--max-memory", "128MiB", "--max-message", "8MiB") as served:
        idle = served.resident_mebibytes()
        call = served.channel.unary_unary(RECOVER)
        bomb = served.messages.RecoverRequest(measurements={"data": bytes(200 * MIB)})
        refusal = failure(call, bomb.SerializeToString(), compression=grpc.Compression.Gzip)
        assert refusal.code() == Code.RESOURCE_EXHAUSTED and "--max-message" in refusal.details()
        empty_bases = b"\x1a\x80\x80\x80\x03" + b"\x0a\x00" * (3 * MIB)
        refusal = failure(call, empty_bases)
        assert refusal.code() == Code.RESOURCE_EXHAUSTED and "--max-memory" in refusal.details()
        request = served.messages.RecoverRequest(**tiny_problem()).SerializeToString()
        assert failure(call, gzip.compress(request)[:-9]).code() == Code.INVALID_ARGUMENT
        assert SANITIZED or served.resident_mebibytes("VmHWM") - idle < 64


@pytest.mark.parametrize("compression", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_compressed_requests_are_understood(api, compression):
    with serve(api, options=[("grpc.default_compression_algorithm", compression)]) as served:
        problem = {"sensing": transform("SAMPLE", 999, 999), "measurements": array(np.ones(999))}
        assert np.frombuffer(served.recover(problem).signal.data) == pytest.approx(1)
        assert failure(health, served.channel, "a" * 999).code() == Code.NOT_FOUND


def test_a_request_that_would_fit_later_waits_in_the_queue(api):
    with serve(api, "--max-memory", "192MiB", "--workers", 2) as served:
        first = served.start(endless_problem(1 << 18))
        served.await_jobs(running=1)
        brief = {**endless_problem(1 << 18), "options": {"max_iterations": 1}}
        assert failure(served.recover, brief, timeout=0.3).code() == Code.DEADLINE_EXCEEDED
        second = served.start(brief)
        served.await_jobs(running=1, queued=1)
        assert served.recover(tiny_problem()).signal.values == pytest.approx([0, 2])
        assert not second.done()
        first.cancel()
        assert second.result().report.iterations == 1


@pytest.mark.parametrize("sent", [1, 5 * MIB])
def test_a_slow_upload_holds_only_what_it_has_sent(api, silence, sent):
    with serve(api, "--max-memory", "128MiB") as served:
        piece = api("array_pb2").UploadArrayRequest(total_bytes=60 * MIB, data=bytes(sent))
        uploads = [served.stub.UploadArray.future(silence(piece)) for _ in range(2)]
        until(lambda: served.info().load.reserved_bytes >= 2 * sent)
        until(lambda: served.info().load.reserved_bytes < 2 * sent + MIB)
        request, expected = large_measurement(served, 1)
        assert np.array_equal(np.frombuffer(served.stub.Measure(request).output.data), expected)
        assert all(upload.cancel() for upload in uploads)


def test_idle_streams_hold_no_memory_to_work_in(api, silence):
    with serve(api, "--max-memory", "192MiB") as served:
        setup = endless_problem(1 << 18) | {"options": {"max_iterations": 1}}
        item = {"input": setup.pop("measurements")}
        request = served.messages.RecoverBatchRequest(setup=setup, items=[item])
        streams = [served.stub.RecoverBatch(silence(request)) for _ in range(8)]
        streams += [served.stub.RecoverBatch(silence()) for _ in range(100)]
        for stream in streams[:8]:
            assert next(reply for reply in stream if reply.results)
        until(lambda: served.info().load.reserved_bytes < 8 * MIB)
        assert served.recover(tiny_problem()).signal.values == pytest.approx([0, 2])


@measures_memory
def test_an_idle_server_gives_its_memory_back(api):
    with serve(api) as served:
        idle = served.resident_mebibytes()
        list(served.stream({**endless_problem(1 << 22), "options": {"max_iterations": 2}}))
        assert served.resident_mebibytes() - idle > 150
        cached, give_up = served.info().load.operator_cache_bytes / MIB, time.monotonic() + 10
        while served.resident_mebibytes() - idle > min(cached, 60) + 25:
            served.recover(tiny_problem())
            assert time.monotonic() < give_up
            time.sleep(0.2)


def test_a_flood_of_long_solves_does_not_starve_another_caller(api):
    with serve(api, "--workers", 2, "--queue-depth", 6) as served, served.other_caller() as other:
        flood = [served.start(endless_problem()) for _ in range(8)]
        served.await_jobs(running=2, queued=6)
        assert failure(served.recover, endless_problem()).code() == Code.UNAVAILABLE
        problem = {**endless_problem(), "options": {"max_iterations": 200, "tolerance": 1e-15}}
        assert other.recover(problem, timeout=60).report.iterations == 200
        until(lambda: sum(call.done() for call in flood) == 1)
        assert [call.code() for call in flood if call.done()] == [Code.UNAVAILABLE]
        served.await_jobs(running=2, queued=5)


def test_nor_does_one_that_fills_the_memory_or_the_streams(api, silence):
    flags = ["--workers", 2, "--max-memory", "192MiB", "--max-streams", 40]
    with serve(api, *flags) as served, served.other_caller() as other:
        brief = {**endless_problem(1 << 18), "options": {"max_iterations": 1}}
        first = served.start(endless_problem(1 << 18))
        served.await_jobs(running=1)
        flood = [served.start(endless_problem(1 << 18)) for _ in range(4)]
        served.await_jobs(running=1, queued=4)
        flood += [served.stub.RecoverBatch(silence()) for _ in range(35)]
        until(lambda: served.metrics()["lacuna_open_calls"] == 40)
        second = other.start(brief)
        until(lambda: served.metrics()["lacuna_queued_jobs"] == 5)
        first.cancel()
        assert second.result(timeout=60).report.iterations == 1


def test_a_caller_that_reads_nothing_cannot_take_all_the_memory(api):
    small_window = [("grpc.http2.bdp_probe", 0)]
    with serve(api, "--max-memory", "256MiB", options=small_window) as served:
        problem = {**endless_problem(1 << 18), "options": {"max_iterations": 1}}
        unread = [served.stream(problem, omit_progress=True) for _ in range(120)]
        until(lambda: served.metrics()["lacuna_reserved_bytes"] > 64 * MIB)
        until(lambda: served.metrics()["lacuna_busy_workers"] == 0)
        with served.other_caller() as other:
            assert list(other.stream(problem))[-1].answer.report.iterations == 1
        assert all(call.cancel() for call in unread)


def test_failed_items_are_counted_from_zero(api):
    failed = 'lacuna_failed_items_total{method="RecoverBatch",status="INVALID_ARGUMENT"}'
    with serve(api) as served:
        start = served.metrics()
        assert start[failed] == start['lacuna_solves_total{termination="stalled"}'] == 0
        assert start['lacuna_calls_total{method="Certify",status="INTERNAL"}'] == 0
        resident = start["process_resident_memory_bytes"] / MIB
        assert resident == pytest.approx(served.resident_mebibytes(), rel=0.2)
        items = [{"input": array(values)} for values in ([1, 2], [np.nan], [])]
        setup = {"sensing": tiny_problem()["sensing"]}
        request = served.messages.RecoverBatchRequest(setup=setup, items=items)
        list(served.stub.RecoverBatch(iter([request])))
        assert served.metrics()[failed] == 3
