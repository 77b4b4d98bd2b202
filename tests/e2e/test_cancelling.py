"""Every operator, prior, method and certificate, at a size that takes seconds, lets its worker go.

A worker that is not free after a second fails the test. With `./dev soak`, the limit is 100 ms.
"""

import os
import threading
import time

import numpy as np
import pytest
import scipy.sparse
from conftest import SANITIZED
from serving import Code, array, failure, serve

import lacuna
from lacuna import Convolution, Diagonal, Nufft, Polynomials, Radon, Random, Transform

LIMIT = 10 if SANITIZED else 0.1 if os.environ.get("LACUNA_SOAK_SECONDS") else 1
MOMENTS = (0.03, 0.1, 0.25, 0.6, 1.3) if os.environ.get("LACUNA_SOAK_SECONDS") else (0.15,)
rng = np.random.default_rng(0)
SIDE = 1024
PICTURE = Transform("fourier", (SIDE, SIDE), rows=1 << 16)
ENDLESS = {"tolerance": 1e-14}


def noise(*shape):
    return rng.standard_normal(shape, np.float32)


def solving(operator, rows, **options):
    """The operator may be a function that makes it."""

    def call(client, timeout):
        made = operator() if callable(operator) else operator
        y = noise(rows)
        return lambda: client.recover(made, y, timeout=timeout, **options)

    return call


def calling(method, *arguments, **options):
    def call(client, timeout):
        made = [each() if callable(each) else each for each in arguments]
        return lambda: getattr(client, method)(*made, timeout=timeout, **options)

    return call


def sparse_matrix():
    count = 4_000_000
    places = rng.integers(0, 200_000, count), rng.integers(0, 500_000, count)
    return scipy.sparse.coo_array((noise(count), places), (200_000, 500_000))


OPERATORS = {
    **{
        kind: (Random(kind, 12_000, 3000), 3000)
        for kind in ("gaussian", "complex-gaussian", "rademacher", "orthogonal")
    },
    "sparse": (Random("sparse", 3_000_000, 700_000), 700_000),
    "fast": (Random("fast", 6_000_011, 100_000), 100_000),
    **{
        kind: (Transform(kind, 1 << 23, rows=100_000), 100_000)
        for kind in ("fourier", "dct", "hadamard")
    },
    "prime length": (Transform("fourier", 2_000_003, rows=100_000), 100_000),
    "polynomials": (Polynomials("chebyshev", 12_000, np.linspace(-1, 1, 3000)), 3000),
    "nufft": (lambda: Nufft((128, 128, 128), 20 * noise(200_000, 3)), 200_000),
    "radon": (Radon((SIDE, SIDE), np.linspace(0, 3, 200), bins=1000), 200_000),
    "convolution": (lambda: Convolution((SIDE, SIDE), noise(301, 301) ** 2), SIDE * SIDE),
    "dense matrix": (lambda: noise(1500, 6000), 1500),
    "sparse matrix": (sparse_matrix, 200_000),
    "combination": (lacuna.stack([PICTURE @ Diagonal(2), PICTURE + PICTURE]), 1 << 17),
}
MODELS = [
    *({"prior": name} for name in ("tv", "wavelet", "low-rank", ["tv", "db4"])),
    *({"basis": name} for name in ("db8", "identity+dct")),
    {"basis": "db2", "shift_invariant": True},
    {"lower": 0, "lambda_": 0},
    {"groups": np.arange(SIDE * SIDE) // 7},
    {"lambda_": "auto", "prior": "tv"},
    {"reweight": 9},
]
GAUSSIAN = Random("gaussian", 4000, 2000)
CASES = {
    **{name: solving(*given, **ENDLESS) for name, given in OPERATORS.items()},
    **{
        "-".join(f"{k}={v}"[:24] for k, v in model.items()): solving(
            PICTURE, 1 << 16, **ENDLESS, **model
        )
        for model in MODELS
    },
    **{
        f"{method} on {name}": solving(operator, rows, sparsity=rows // 4, method=method)
        for method in ("omp", "cosamp", "htp")
        for name, operator, rows in [
            ("fast", Random("fast", 2_000_000, 20_000), 20_000),
            ("a matrix", Random("gaussian", 12_000, 3000), 3000),
        ]
    },
    "exhaustive": solving(Random("gaussian", 200, 30), 30, sparsity=9, method="exhaustive"),
    "prony": solving(
        Transform("fourier", 1 << 20, indices=np.arange(2000)), 2000, sparsity=256, method="prony"
    ),
    "support": solving(GAUSSIAN, 2000, support=np.arange(1990)),
    "least squares": solving(Random("gaussian", 2100, 2000), 2000, lambda_=0),
    "interior point": solving(Random("gaussian", 1500, 700), 700, **ENDLESS),
    "tall lasso": solving(Random("rademacher", 2000, 9000), 9000, lambda_="auto", intercept=True),
    "sparse lasso": solving(sparse_matrix, 200_000, lambda_=1e-3, standardize=True),
    **{
        f"certify {name}": calling("certify", GAUSSIAN, sparsity=40, properties=[name])
        for name in ("coherence", "spark", "rip", "nsp")
    },
    "certify a transform": calling("certify", Transform("dct", 1 << 21, rows=1 << 16), sparsity=9),
    "certify a solution": calling(
        "certify", GAUSSIAN, solution=np.r_[np.ones(1500), np.zeros(2500)]
    ),
    "golfing": calling(
        "certify",
        Transform("dct", 1 << 22, rows=1 << 20),
        solution=np.arange(1 << 22) < 999,
        golfing=True,
    ),
    "measure": calling("measure", OPERATORS["orthogonal"][0], np.ones(12_000)),
    "plan": calling("plan", signal=noise(4096, 4096), basis="db8", error=0.1),
    "simulate": calling("simulate", length=4000, sparsity=400),
    "embed": calling("embed", lambda: noise(300, 40_000), rows=4000),
    "poisson-disc": calling("mask", "poisson-disc", (3000, 3000), acceleration=4),
    "variable-density": calling("mask", "variable-density", (4000, 4000), acceleration=4),
    "spiral": calling("mask", "spiral", (2000, 2000), acceleration=1),
}


@pytest.fixture(scope="module")
def served(api):
    with serve(api, "--workers", 2, "--quiet", "--operator-cache", 0) as running:
        yield running


def seconds_to_free(served, case, moment):
    """None if the call ended by itself first."""
    with lacuna.Client(served.address, retry_for=0) as client:
        call, ended = case(client, None), threading.Event()

        def run():
            try:
                call()
            except (lacuna.LacunaError, ValueError) as error:
                run.error = error
            ended.set()

        threading.Thread(target=run, daemon=True).start()
        busy_since = None  # Uploads are short jobs, so the work has begun once a worker stays busy.
        while not (busy_since and time.monotonic() - busy_since > moment):
            if ended.wait(0.004):
                assert not hasattr(run, "error"), run.error
                return None
            busy = served.info().load.running_jobs > 0
            busy_since = (busy_since or time.monotonic()) if busy else None
        start = time.monotonic()
    served.await_jobs(running=0)
    return time.monotonic() - start


@pytest.mark.filterwarnings("ignore::lacuna.LacunaWarning")
@pytest.mark.parametrize("name", CASES)
def test_a_cancelled_call_frees_its_worker(served, name):
    times = [seconds_to_free(served, CASES[name], moment) for moment in MOMENTS]
    assert times[0] is not None, "the case must take long enough to be cancelled"
    assert max(filter(None, times)) < LIMIT


def test_the_longest_time_covers_the_set_up(api):
    random = {"kind": "RANDOM_KIND_ORTHOGONAL", "rows": 6000}
    problem = {"sensing": {"shape": [12_000], "random": random}, "measurements": array(noise(6000))}
    with serve(api, "--max-solve-time", 0.2) as served:
        refusal = failure(served.recover, problem, timeout=20)
    assert refusal.code() == Code.RESOURCE_EXHAUSTED and "--max-solve-time" in refusal.details()


def test_a_timeout_stops_the_work_and_names_the_request(served):
    with lacuna.Client(served.address) as client, pytest.raises(TimeoutError, match="scan-7"):
        client.recover(PICTURE, noise(1 << 16), timeout=0.2, request_id="scan-7", **ENDLESS)
    served.await_jobs(running=0)
