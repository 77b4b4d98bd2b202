"""A batch over several servers, some of which go away."""

import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from signal import SIGSTOP

import grpc
import numpy as np
import pytest
import yaml
from conftest import ROOT, TOOLS
from reference import spikes
from serving import DIRECT, Code, endless_problem, fetch, serve, until

from lacuna import Client, UnavailableError

SOLVED = 'lacuna_solves_total{termination="converged"}'


@pytest.fixture
def replicas(api):
    with ExitStack() as stack:
        flags = ["--workers", 1, "--grace-period", 0.2, "--quiet"]
        yield [stack.enter_context(serve(api, *flags)) for _ in range(3)]


def socket(address):
    host, port = address.split(":")
    return {"socket_address": {"address": host, "port_value": int(port)}}


def envoy_settings(replicas, policy):
    """Those that are shipped, moved to loopback."""
    settings = yaml.safe_load((ROOT / "deploy" / "envoy.yaml").read_text())
    (listener,), (cluster,) = settings["static_resources"].values()
    listener["address"] = socket("127.0.0.1:0")
    endpoints = [{"endpoint": {"address": socket(replica.address)}} for replica in replicas]
    cluster["load_assignment"]["endpoints"] = [{"lb_endpoints": endpoints}]
    if policy != cluster["lb_policy"]:
        cluster |= {"lb_policy": policy, "least_request_lb_config": None}
    return {**settings, "admin": {"address": socket("127.0.0.1:0")}}


@contextmanager
def envoy(replicas, folder, policy):
    """Yields the address of a proxy in front of the replicas."""
    admin = folder / "admin"
    command = [TOOLS / "envoy", "--config-yaml", json.dumps(envoy_settings(replicas, policy))]
    command += ["--disable-hot-restart", "--concurrency", "1", "--admin-address-path", admin]
    with subprocess.Popen([*command, "--log-level", "error"]) as process:
        try:
            until(lambda: admin.exists() and admin.read_text())
            address = admin.read_text().strip()
            until(lambda: fetch(address, "clusters").count("::healthy") == len(replicas))
            yield fetch(address, "listeners").split("::")[-1].strip()
        finally:
            process.terminate()


def recover_while_two_replicas_go(lacuna, replicas, addresses):
    rng = np.random.default_rng(5)
    matrix = rng.normal(size=(96, 192))
    signals = np.array([spikes(rng, 192, 12) for _ in range(5000)])
    flags = {"matrix": matrix, "measurements": signals @ matrix.T, "output": "x.npy", "json": True}
    with open(lacuna.folder / "reports", "w") as reports:
        command = lacuna.command("recover", server=",".join(addresses), **flags)
        batch = subprocess.Popen(command, cwd=lacuna.folder, stdout=reports)
    until(lambda: replicas[0].metrics().get(SOLVED, 0) >= 100)
    replicas[0].process.kill()
    until(lambda: replicas[1].metrics().get(SOLVED, 0) >= 300)
    replicas[1].process.terminate()
    assert replicas[1].process.wait() == 0
    assert batch.wait() == 0
    assert len((lacuna.folder / "reports").read_text().splitlines()) == len(signals)
    assert np.abs(lacuna.load("x.npy") - signals).max() < 1e-4
    # What the others had answered was not sent again.
    assert replicas[2].metrics()[SOLVED] < len(signals) - 200


def test_a_batch_outlives_a_killed_and_a_drained_replica(lacuna, replicas):
    recover_while_two_replicas_go(lacuna, replicas, [replica.address for replica in replicas])


def test_likewise_behind_envoy(lacuna, replicas):
    with envoy(replicas, lacuna.folder, "LEAST_REQUEST") as proxy:
        recover_while_two_replicas_go(lacuna, replicas, [proxy] * 3)


@pytest.mark.parametrize("proxied", [False, True])
def test_likewise_from_python(replicas, tmp_path, proxied):
    rng = np.random.default_rng(7)
    matrix = rng.normal(size=(96, 1400))  # Large enough to be uploaded.
    signals = np.array([spikes(rng, 1400, 4) for _ in range(5000)])
    answered = []
    with ExitStack() as stack:
        addresses = [replica.address for replica in replicas]
        if proxied:
            addresses = [stack.enter_context(envoy(replicas, tmp_path, "LEAST_REQUEST"))] * 3
        client = stack.enter_context(Client(addresses))
        for index, answer in client.recover_as_completed(matrix, signals @ matrix.T):
            assert np.abs(answer.signal - signals[index]).max() < 1e-4
            answered.append(index)
            if len(answered) == 500:
                replicas[0].process.kill()
            if len(answered) == 1500:
                replicas[1].process.terminate()
        assert replicas[1].process.wait() == 0
        assert client.recover(matrix, matrix @ signals[0]).converged
    assert sorted(answered) == [*range(len(signals))]
    assert replicas[2].metrics()[SOLVED] < len(signals) - 200


def test_calls_on_a_frozen_replica_go_elsewhere(api, lacuna, tmp_path):
    """The command, Python, and a stock client that sends no pings behind Envoy, all at once."""
    rng = np.random.default_rng(8)
    matrix, signals = rng.normal(size=(96, 192)), np.array([spikes(rng, 192, 12)] * 3000)
    with ExitStack() as stack:
        frozen, sound = (stack.enter_context(serve(api, "--workers", 1, "--quiet")) for _ in "12")
        proxy = stack.enter_context(envoy([frozen], tmp_path, "LEAST_REQUEST"))
        channel = stack.enter_context(grpc.insecure_channel(proxy, DIRECT))
        request = frozen.messages.RecoverRequest(**endless_problem())
        stock = api("service_pb2_grpc").SensingServiceStub(channel).Recover.future(request)
        frozen.await_jobs(running=1)
        addresses = f"{frozen.address},{sound.address}"
        client, pool = (
            stack.enter_context(Client(addresses)),
            stack.enter_context(ThreadPoolExecutor()),
        )
        stack.callback(frozen.process.kill)
        python = pool.submit(client.recover_batch, matrix, signals @ matrix.T)
        command = pool.submit(lacuna.recover, signals @ matrix.T, matrix=matrix, server=addresses)
        until(lambda: frozen.metrics()["lacuna_open_calls"] == 3 or command.done())
        frozen.process.send_signal(SIGSTOP)
        give_up = time.monotonic() + 30
        assert stock.exception(give_up - time.monotonic()).code() in (
            Code.UNAVAILABLE,
            Code.INTERNAL,
        )
        assert all(answer.converged for answer in python.result(give_up - time.monotonic()))
        assert np.abs(command.result(give_up - time.monotonic()).x - signals).max() < 1e-4


def test_envoy_allows_as_many_calls_as_the_server(replicas):
    (cluster,) = envoy_settings(replicas, "LEAST_REQUEST")["static_resources"]["clusters"]
    (limits,) = cluster["circuit_breakers"]["thresholds"]
    assert min(limits.values()) >= 10 * replicas[0].info().limits.max_streams


def test_an_array_uploaded_to_one_replica_is_used_on_another(lacuna, replicas):
    rng = np.random.default_rng(6)
    matrix, signal = rng.normal(size=(200, 1000)), spikes(rng, 1000, 10)
    with envoy(replicas, lacuna.folder, "ROUND_ROBIN") as proxy:
        answer = lacuna.recover(matrix @ signal, matrix=matrix, server=proxy)
        with Client(proxy) as client:
            assert client.recover(2 * matrix, matrix @ signal).signal == pytest.approx(signal / 2)
    assert answer.x == pytest.approx(signal, abs=1e-5)
    lost = 'lacuna_cache_misses_total{cache="array"}'
    assert sum(replica.metrics()[lost] for replica in replicas) > 0


def test_calls_pass_over_dead_replicas_and_fail_when_all_are_dead(lacuna, replicas):
    lacuna.address = ",".join(replica.address for replica in replicas)
    for replica in replicas:
        assert lacuna.recover([4], matrix=[[1, 2]], retry_for=0).x == pytest.approx([0, 2])
        assert lacuna.measure([1, 1], matrix=[[1, 2]], retry_for=0) == pytest.approx([3])
        replica.process.kill()
        replica.process.wait()
    for y in ([4], [[4], [2], [6]]):
        flags = {"matrix": [[1, 2]], "measurements": y, "retry_for": 0.2}
        assert "not available" in lacuna.refusal(status=1, **flags)
    with Client(lacuna.address, retry_for=0.2) as client:
        for call in (client.recover, client.recover_batch):
            with pytest.raises(UnavailableError):
                call([[1, 2]], [4])
