"""Intercepts, standardised columns, ridges, groups and least squares, against CVXPY."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from numpy.linalg import norm
from reference import error, spikes
from scipy import optimize, sparse

from lacuna import Transform

pytestmark = pytest.mark.filterwarnings("ignore::lacuna.LacunaWarning")


def draw(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(8, 40, 2)
    a = rng.normal(size=(m, n)) + rng.choice([0, 2]) * rng.normal(size=(m, 1))
    a = (
        (a + rng.choice([0, 30]))
        * 10 ** rng.uniform(-1, 1, n)
        * (rng.random((m, n)) < rng.choice([0.4, 1]))
    )
    a[:, 0] = rng.choice([0, 1, 3.7]) if rng.random() < 0.3 else a[:, 0]
    y = a @ spikes(rng, n, 3) + rng.normal(size=m) + rng.choice([0, 100])
    options = {"lambda_": rng.choice([0, 0.01, 0.5, 5]), "tolerance": 1e-7}
    extras = {
        "intercept": True,
        "standardize": True,
        "ridge": 10 ** rng.uniform(-2, 1),
        "sample_weights": np.r_[1, 1, rng.integers(0, 4, m - 2)] * rng.choice([1, 0.01]),
        "lower": rng.choice([0, -0.3, 0.1]),
        "upper": 0.5,
    }
    options |= {key: value for key, value in extras.items() if rng.random() < 0.45}
    kind = rng.integers(4)
    if kind == 0:
        options["groups"] = rng.integers(-2, 5, n)
    if kind == 1:
        options["weights"] = rng.integers(0, 4, n)
    return a, y, options, rng.random() < 0.4


def objective(a, y, options, x, intercept):
    """As a CVXPY expression, for variables or for numbers."""
    w, n = options.get("sample_weights", np.ones(len(y))), a.shape[1]
    centred = a - options.get("intercept", False) * np.average(a, 0, w)
    deviations = np.sqrt(np.average(centred**2, 0, w)) if "standardize" in options else np.ones(n)
    z = cp.multiply(deviations, x)
    penalty = options.get("weights", np.ones(n)) @ cp.abs(z)
    if (labels := options.get("groups")) is not None:
        penalty = sum(np.sqrt(sum(labels == g)) * cp.norm(z[labels == g]) for g in set(labels))
    fit = cp.sum_squares(cp.multiply(np.sqrt(w), a @ x + intercept - y))
    return fit / 2 + options["lambda_"] * penalty + options.get("ridge", 0) / 2 * cp.sum_squares(z)


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_random_regressions_agree_with_cvxpy(client, first):
    for seed in range(first, first + 50):
        a, y, options, is_sparse = draw(seed)
        answer = client.recover(sparse.csr_array(a) if is_sparse else a, y, **options)
        x, report = cp.Variable(a.shape[1]), answer.report
        rules = [x >= options["lower"]] if "lower" in options else []
        rules += [x <= options["upper"]] if "upper" in options else []
        intercept = cp.Variable() if "intercept" in options else 0
        with warnings.catch_warnings(action="ignore"):
            optimum = cp.Problem(cp.Minimize(objective(a, y, options, x, intercept)), rules).solve(
                "CLARABEL"
            )
        floor = 1e-9 * y @ y
        assert answer.converged, seed
        found = objective(a, y, options, answer.signal, answer.intercept).value
        assert found == pytest.approx(report.objective, rel=1e-9, abs=1e-6 * floor), seed
        assert max(found, report.lower_bound) <= optimum * (1 + 1e-6) + floor, seed
        assert options.get("lower", -np.inf) <= answer.signal.min(), seed
        assert answer.signal.max() <= options.get("upper", np.inf), seed
        misses = a @ answer.signal + answer.intercept - y
        residual = norm(np.sqrt(options.get("sample_weights", 1)) * misses)
        assert report.residual_norm == pytest.approx(residual, abs=1e-9 * norm(y)), seed


def test_the_dual_vector_proves_an_elastic_net_with_an_intercept(lacuna):
    rng = np.random.default_rng(0)
    a, y, w = rng.normal(size=(20, 50)) + 5, rng.normal(size=20) + 9, rng.uniform(0.5, 2, 20)
    shown = lacuna.recover(y, matrix=a, lambda_=1, ridge=0.7, intercept=True, sample_weights=w)
    h = shown.h
    excess = np.maximum(abs(a.T @ h) - 1, 0)
    assert abs(h.sum()) < 1e-13 * norm(h)
    assert h @ y - h @ (h / w) / 2 - excess @ excess / 1.4 == pytest.approx(
        shown.objective, rel=1e-6
    )
    assert shown.intercept == pytest.approx(np.average(y - a @ shown.x, weights=w))


@pytest.mark.parametrize("shape", [(10, 30), (30, 10)])
def test_least_squares_gives_the_answer_of_least_norm(client, shape):
    rng = np.random.default_rng(1)
    a = (
        rng.normal(size=(shape[0], 6))
        @ rng.normal(size=(6, shape[1]))
        * rng.uniform(1, 99, shape[1])
    )
    y = rng.normal(size=shape[0])
    answer = client.recover(a, y, lambda_=0)
    assert answer.converged and error(answer.signal, np.linalg.pinv(a, 1e-10) @ y) < 1e-8
    bounded = client.recover(a, y, lambda_=0, lower=0)
    assert bounded.report.residual_norm == pytest.approx(optimize.nnls(a, y)[1], rel=1e-6)


def test_a_large_sparse_matrix_is_centred_without_being_made_dense(client):
    rng = np.random.default_rng(2)
    a = sparse.random_array(
        (100_000, 200_000), density=2e-5, rng=rng, format="csr"
    )  # 160 GB dense.
    y = a @ spikes(rng, 200_000, 300) + 7 + 0.01 * rng.normal(size=100_000)
    answer = client.recover(a, y, lambda_=30, intercept=True, standardize=True)
    deviations = np.sqrt((a * a).mean(0) - a.mean(0) ** 2)
    assert answer.converged and answer.intercept == pytest.approx(7, abs=1e-3)
    assert (abs(a.T @ answer.dual) <= 30 * deviations * (1 + 1e-9)).all()


@pytest.mark.parametrize("fit", [{}, {"noise_sigma": 1e-6}, {"sparsity": 3}, {"lambda_": 1e-6}])
def test_an_intercept_goes_with_every_fit_and_a_transform(client, fit):
    rng = np.random.default_rng(3)
    x, operator = spikes(rng, 128, 3), Transform("fourier", 128, indices=rng.permutation(128)[:50])
    answer = client.recover(operator, client.measure(operator, x) + 3 - 2j, intercept=True, **fit)
    assert error(answer.signal, x) < 1e-4 and answer.intercept == pytest.approx(3 - 2j, abs=1e-4)


def test_joint_signals_each_have_an_intercept(client):
    rng = np.random.default_rng(4)
    a, x = rng.normal(size=(30, 50)), np.outer([1, -2, 3], spikes(rng, 50, 3))
    answer = client.recover(
        a, x @ a.T + [[5], [6], [7]], joint=True, intercept=True, standardize=True
    )
    assert error(answer.signal, x) < 1e-5 and answer.intercept == pytest.approx([5, 6, 7], abs=1e-4)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ({"ridge": 1}, "needs --lambda"),
        ({"ridge": -1, "lambda_": 1}, "--ridge is -1"),
        ({"standardize": True, "prior": "tv"}, "needs the plain l1 norm"),
        ({"groups": np.arange(3)}, "--groups has 3 labels"),
        ({"groups": np.arange(4), "weights": np.ones(4)}, "--groups does not go with"),
        ({"groups": np.arange(4), "sparsity": 1}, "--groups does not go with"),
        ({"lambda_": 0, "debias": True}, "leaves nothing for --debias"),
        ({"intercept": True, "certify": True}, "--intercept"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(lacuna, flags, reason):
    assert reason in lacuna.refusal(matrix=np.eye(4), measurements=np.ones(4), **flags)
