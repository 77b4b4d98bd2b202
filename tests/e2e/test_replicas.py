"""A batch over several servers, some of which go away."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import numpy as np
import pytest
from reference import spikes
from serving import fetch, serve, until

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
    def typed(name, **fields):
        return {"@type": f"type.googleapis.com/envoy.extensions.{name}", **fields}

    route = {"match": {"prefix": "/"}, "route": {"cluster": "lacuna", "timeout": "0s"}}
    manager = typed(
        "filters.network.http_connection_manager.v3.HttpConnectionManager",
        stat_prefix="lacuna",
        route_config={"virtual_hosts": [{"name": "all", "domains": ["*"], "routes": [route]}]},
        http_filters=[{"name": "router", "typed_config": typed("filters.http.router.v3.Router")}],
    )
    listener = {
        "address": socket("127.0.0.1:0"),
        "filter_chains": [{"filters": [{"name": "http", "typed_config": manager}]}],
    }
    http2 = "upstreams.http.v3.HttpProtocolOptions"
    endpoints = [{"endpoint": {"address": socket(replica.address)}} for replica in replicas]
    cluster = {
        "name": "lacuna",
        "lb_policy": policy,
        "least_request_lb_config": {"choice_count": 64} if policy == "LEAST_REQUEST" else None,
        "load_assignment": {"cluster_name": "lacuna", "endpoints": [{"lb_endpoints": endpoints}]},
        "typed_extension_protocol_options": {
            f"envoy.extensions.{http2}": typed(
                http2, explicit_http_config={"http2_protocol_options": {}}
            )
        },
    }
    return {
        "admin": {"address": socket("127.0.0.1:0")},
        "static_resources": {"listeners": [listener], "clusters": [cluster]},
    }


@contextmanager
def envoy(replicas, folder, policy):
    """Yields the address of a proxy in front of the replicas."""
    program = shutil.which("envoy", path=f"{os.path.dirname(sys.executable)}:{os.environ['PATH']}")
    if not program:
        pytest.skip("Envoy is not installed")
    admin = folder / "admin"
    command = [program, "--config-yaml", json.dumps(envoy_settings(replicas, policy))]
    command += ["--disable-hot-restart", "--concurrency", "1", "--admin-address-path", admin]
    with subprocess.Popen([*command, "--log-level", "error"]) as process:
        try:
            until(lambda: admin.exists() and admin.read_text())
            yield fetch(admin.read_text().strip(), "listeners").split("::")[-1].strip()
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


def test_an_array_uploaded_to_one_replica_is_used_on_another(lacuna, replicas):
    rng = np.random.default_rng(6)
    matrix, signal = rng.normal(size=(200, 1000)), spikes(rng, 1000, 10)
    with envoy(replicas, lacuna.folder, "ROUND_ROBIN") as proxy:
        answer = lacuna.recover(matrix @ signal, matrix=matrix, server=proxy)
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
