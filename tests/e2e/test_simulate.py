"""Simulations through every client, against a linear programme and the normal distribution."""

import json

import numpy as np
import pytest
from conftest import Lacuna, running_server
from scipy import stats
from scipy.optimize import linprog
from serving import Code, failure, until

from lacuna import Client, LacunaWarning, LimitError

pytestmark = pytest.mark.filterwarnings("error::lacuna.LacunaWarning")

PLAN = {"length": 64, "sparsity": 6}
ENDLESS = 2**31 - 1


@pytest.fixture
def simulate(api, stub):
    def call(**fields):
        return stub.Simulate(api("simulate_pb2").SimulateRequest(**{"plan": PLAN, **fields}))

    return call


def test_the_success_rate_is_that_of_a_linear_programme(client):
    rng, rows, trials = np.random.default_rng(0), 20, 200
    successes = 0
    for _ in range(trials):
        a, x = rng.normal(size=(rows, 64)), np.r_[rng.normal(size=6), np.zeros(58)]
        parts = linprog(np.ones(128), A_eq=np.c_[a, -a], b_eq=a @ x).x
        successes += np.allclose(parts[:64] - parts[64:], x, atol=1e-6)
    (count,) = client.simulate(**PLAN, at=[rows], trials=trials).counts
    assert count.successes / trials == pytest.approx(successes / trials, abs=0.15)


@pytest.mark.parametrize(("operator", "equations"), [("dct", 1), ("complex-gaussian", 2)])
def test_default_counts_span_the_predicted_transition(client, operator, equations):
    report = client.simulate(**PLAN, operator=operator, trials=2)
    plan, rows = report.plan, np.array([count.rows for count in report.counts])
    assert plan == client.plan(**PLAN) and report.equations_per_row == equations
    assert rows[0] * equations < plan.transition < plan.recommended <= rows[-1] * equations
    expected = stats.norm.cdf(rows * equations, plan.transition, plan.deviation)
    assert [count.predicted for count in report.counts] == pytest.approx(expected)


def test_every_client_and_any_number_of_cores_get_the_same_counts(simulate, client, lacuna):
    plain = list(simulate(trials=20, seed=7))[-1].answer
    done = lacuna.run("plan", **PLAN, simulate=True, trials=20, seed=7, json=True)
    keys = ("rows", "trials", "successes", "predicted")
    printed = [{key: count[key] for key in keys} for count in json.loads(done.stdout)["simulation"]]
    assert [count.successes for count in plain.counts] == [count["successes"] for count in printed]
    assert [*map(dict, client.simulate(**PLAN, trials=20, seed=7).counts)] == printed
    assert [*map(dict, client.simulate(**PLAN, trials=20, seed=8).counts)] != printed
    with running_server("--quiet", "--workers", 1) as server, Client(server.address) as alone:
        assert [*map(dict, alone.simulate(**PLAN, trials=20, seed=7).counts)] == printed


@pytest.mark.parametrize(
    ("options", "warning"),
    [({"operator": "fourier"}, "mirrored"), ({"operator": "dct", "kind": "complex"}, "real rows")],
)
def test_ensembles_that_fall_short_of_the_prediction_say_so(client, options, warning):
    with pytest.warns(LacunaWarning, match=warning):
        client.simulate(**PLAN, trials=1, **options)


def test_cancelling_stops_the_work(simulate, client):
    call = simulate(trials=ENDLESS)
    until(lambda: client.info().load.reserved_bytes > 0)
    call.cancel()
    until(lambda: client.info().load.reserved_bytes == 0)


def test_the_limits_of_the_server_hold(tmp_path):
    limits = ("--max-solve-time", 0.3, "--max-memory", "64MiB", "--max-unknowns", 10_000)
    with running_server("--quiet", *limits) as server, Client(server.address) as client:
        with pytest.warns(LacunaWarning, match="time limit"):
            report = client.simulate(**PLAN, at=[40], trials=ENDLESS)
        assert report.timed_out and 0 < report.counts[0].trials < ENDLESS
        Lacuna(tmp_path, server.address).run("plan", 3, **PLAN, simulate=True, trials=ENDLESS)
        with pytest.raises(LimitError, match="max-memory"):
            client.simulate(length=10_000, sparsity=1000)
        with pytest.raises(LimitError, match="max-unknowns"):
            client.simulate(length=20_000, sparsity=1, operator="dct")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"trials": 0}, "trials is 0"),
        ({"row_counts": [10, 65]}, "row_counts has 65"),
        ({"ensemble": 99}, "ensemble is 99"),
        ({"time_limit": {}}, "time_limit is 0"),
        ({"plan": {}}, "must be given"),
        ({"plan": {"points": {"count": 9, "distortion": 0.5}}}, "plan.points"),
        ({"plan": {"length": 64, "rows": 1}}, "nothing to simulate"),
        ({"plan": {"length": 60, "sparsity": 2}, "ensemble": "ENSEMBLE_HADAMARD"}, "power of two"),
    ],
)
def test_bad_requests_are_refused(simulate, fields, cause):
    refusal = failure(list, simulate(**fields))
    assert refusal.code() == Code.INVALID_ARGUMENT and cause in refusal.details()
