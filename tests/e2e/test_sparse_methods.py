"""Fits with few terms, and least squares on a support."""

from itertools import combinations

import numpy as np
import pytest
from numpy.linalg import lstsq, norm
from reference import error, spikes
from scipy import fft

COMPLETED = "TERMINATION_COMPLETED"
METHODS = ["omp", "cosamp", "htp", "exhaustive"]


def plain_omp(a, y, terms):
    chosen, residual = [], y
    for _ in range(terms):
        chosen.append(np.argmax(np.abs(a.conj().T @ residual) / norm(a, axis=0)))
        values = lstsq(a[:, chosen], y)[0]
        residual = y - a[:, chosen] @ values
    x = np.zeros(a.shape[1], values.dtype)
    x[chosen] = values
    return x


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("a", "y", "x"), [(np.eye(2), [1, 1], [1, 1]), (np.diag([2, 0.5]), [2, 1], [1, 2])]
)
def test_ties_and_unequal_columns(lacuna, method, a, y, x):
    answer = lacuna.recover(y, matrix=a, sparsity=2, method=method)
    np.testing.assert_allclose(answer.x, x)
    assert answer.termination == COMPLETED
    assert "relative_gap" not in answer.reports[0]


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("complex_values", [False, True])
def test_greedy_methods_recover_spikes(lacuna, method, complex_values):
    rng = np.random.default_rng(1)
    x = spikes(rng, 300, 10, complex_values)
    scales = 10 ** rng.uniform(-3, 3, 300)
    a = rng.standard_normal((100, 300))
    assert (
        error(lacuna.recover(a @ x, matrix=a * scales, sparsity=10, method=method).x * scales, x)
        < 1e-10
    )
    flags = {"operator": "fourier", "shape": 8192, "rows": 600}
    x = spikes(rng, 8192, 40, complex_values)
    answer = lacuna.recover(lacuna.measure(x, **flags), sparsity=40, method=method, **flags)
    assert error(answer.x, x) < 1e-10


@pytest.mark.parametrize("complex_values", [False, True])
def test_a_batch_of_omp_matches_the_plain_algorithm(lacuna, complex_values):
    rng = np.random.default_rng(2)
    a = rng.standard_normal((40, 100)) * rng.uniform(0.5, 2, 100)
    y = rng.standard_normal((60, 40)) * np.exp(1j * rng.random((60, 40)) if complex_values else 0)
    answer = lacuna.recover(y, matrix=a, sparsity=8)
    assert error(answer.x, np.array([plain_omp(a, row, 8) for row in y])) < 1e-10


def test_a_batch_of_exact_fits_shares_its_work_and_is_proved(lacuna):
    rng = np.random.default_rng(3)
    a = rng.standard_normal((80, 200)) * rng.uniform(0.7, 1.4, 200)
    x = np.array([spikes(rng, 200, 1 + i % 15) for i in range(200)])
    answer = lacuna.recover(x @ a.T, matrix=a)
    assert any("matching pursuit" in report["method"] for report in answer.reports)
    assert np.abs(answer.h @ a).max() <= 1
    np.testing.assert_allclose((answer.h * (x @ a.T)).sum(1), np.abs(answer.x).sum(1), rtol=1e-6)


def test_exhaustive_search_matches_brute_force(lacuna):
    rng = np.random.default_rng(4)
    a, y = rng.standard_normal((7, 14)), rng.standard_normal(7)
    least = min(lstsq(a[:, chosen], y)[1][0] for chosen in combinations(range(14), 3)) ** 0.5
    assert lacuna.recover(
        y, matrix=a, sparsity=3, method="exhaustive"
    ).residual_norm == pytest.approx(least)
    x = spikes(rng, 14, 5, complex_values=True)
    assert error(lacuna.recover(a @ x, matrix=a, method="exhaustive").x, x) < 1e-9
    large = {"operator": "gaussian", "shape": 200, "rows": 50, "method": "exhaustive"}
    assert lacuna.recover(np.ones(50), 3, time_limit=0.1, **large).termination.endswith(
        "TIME_LIMIT"
    )


def separated_spikes(rng, count):
    x = np.zeros(1024, complex)
    positions = (np.arange(count) * 1024 // count + rng.integers(40, size=count) + 500) % 1024
    x[positions] = spikes(rng, count, count, complex_values=True)
    return x


@pytest.mark.parametrize("count", [8, 5])
@pytest.mark.parametrize("rows", [np.arange(16), np.arange(7, -9, -1) % 1024])
@pytest.mark.parametrize("centered", [False, True])
def test_prony_needs_two_samples_a_spike(lacuna, count, rows, centered):
    x = separated_spikes(np.random.default_rng(count), count)
    flags = {"operator": "fourier", "shape": 1024, "indices": rows, "centered": centered}
    answer = lacuna.recover(lacuna.measure(x, **flags), sparsity=8, method="prony", **flags)
    assert (answer.termination, answer.warnings, answer.support_size) == (COMPLETED, [], count)
    assert error(answer.x, x) < 1e-8
    assert 1 <= answer.condition_number < 100


def test_prony_is_right_or_says_so(lacuna):
    rng = np.random.default_rng(5)
    flags = {"operator": "fourier", "shape": 1024, "method": "prony", "sparsity": 8}
    clustered = np.zeros((60, 1024), complex)
    for i, x in enumerate(clustered):
        x[100 + (1 + i % 10 * 8) * np.arange(8)] = spikes(rng, 8, 8, complex_values=True)
    noise = 10.0 ** -rng.integers(2, 16, (60, 1)) * rng.standard_normal((60, 16)) / 32
    y = fft.fft(clustered, norm="ortho")[:, :16] + noise
    answer = lacuna.recover(y, status=3, indices=np.arange(16), **flags)
    for report, found, x in zip(answer.reports, answer.x, clustered, strict=True):
        assert report["warnings"] or error(found, x) < 0.1

    x = separated_spikes(rng, 8)
    y = fft.fft(x, norm="ortho")[:100] + 1e-3 * rng.standard_normal(100)
    answer = lacuna.recover(y, indices=np.arange(100), **flags)
    assert error(answer.x, x) < 0.01
    assert "subspace" in answer.method
    assert "consecutive" in lacuna.refusal(measurements=y, indices=2 * np.arange(100), **flags)


def test_support_debias_and_truth_are_least_squares(lacuna):
    rng = np.random.default_rng(6)
    a, x = rng.standard_normal((60, 150)), spikes(rng, 150, 6) + 1e-3 * rng.standard_normal(150)
    y = a @ x + 0.05 * rng.standard_normal(60)

    def fitted(chosen):
        return np.eye(150)[:, chosen] @ lstsq(a[:, chosen], y)[0]

    largest = np.argsort(-np.abs(x))[:6]
    assert error(lacuna.recover(y, matrix=a, support=largest).x, fitted(largest)) < 1e-10
    lasso = lacuna.recover(y, matrix=a, lambda_=5)
    assert (
        error(lacuna.recover(y, matrix=a, lambda_=5, debias=True).x, fitted(lasso.x != 0)) < 1e-10
    )
    answer = lacuna.recover(y, matrix=a, sparsity=6, truth=x)
    tail = norm(np.delete(x, largest)) / norm(x)
    expected = {"error": error(answer.x, x), "terms": 6, "best_terms_error": tail}
    assert answer.truth == pytest.approx({**expected, "oracle_error": error(fitted(largest), x)})
