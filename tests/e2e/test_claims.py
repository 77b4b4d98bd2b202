"""Awkward problems on which a solver is tempted to make a false claim, with their right answers."""

import numpy as np
import pytest
from numpy.linalg import norm
from reference import error, spikes
from scipy import optimize, sparse

pytestmark = pytest.mark.filterwarnings("ignore::lacuna.LacunaWarning")


def gaussian(seed, rows, columns):
    return np.random.default_rng(seed).standard_normal((rows, columns))


def proved(answer):
    report = answer.report
    assert answer.converged and report.lower_bound <= report.objective * (1 + report.tolerance)
    return report.objective


def test_a_radius_with_columns_seven_decades_apart(client):
    answer = client.recover([[1, 0], [0, 1e7], [1, 1e7]], [1, 1, 2], epsilon=0.01)
    assert proved(answer) == pytest.approx(0.99184, abs=1e-5)


@pytest.mark.parametrize("form", [np.diag, sparse.diags_array])
@pytest.mark.parametrize(
    ("diagonal", "y", "options", "optimum"),
    [
        ([1, 1e-8], [1, 1e-8], {"epsilon": 1e-9}, 1.9),
        ([1, 1e-10], [1, 3e-6], {}, 30001),
        ([1, 1, 1e-11, 1e-11], [1, 1, 1, 1], {"nonnegative": True}, 2 + 2e11),
    ],
)
def test_tiny_columns_are_not_infeasible(client, form, diagonal, y, options, optimum):
    answer = client.recover(form(np.array(diagonal)), y, **options)
    assert proved(answer) == pytest.approx(optimum, rel=1e-5)
    if "epsilon" not in options:
        assert answer.signal == pytest.approx(np.divide(y, diagonal), rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_infeasible_comes_with_a_proof_and_the_least_residual(client, seed):
    a, y = np.array([[1.0, 0], [0, 1], [1, 1]]), np.array([1.0, -1, 1])
    if seed:
        a, y = gaussian(seed, 30, 12) * 10.0 ** np.arange(-6, 6), gaussian(seed + 9, 30, 1)[:, 0]
    answer = client.recover(a, y, nonnegative=True)
    h, unit = answer.dual, a / norm(a, axis=0)
    assert answer.report.termination == "infeasible"
    assert h @ y > 0.1 * norm(h) and (unit.T @ h).max() <= 1e-10 * norm(h)
    assert norm(a @ answer.signal - y) == pytest.approx(optimize.nnls(unit, y)[1], rel=1e-7)


@pytest.mark.parametrize("model", [{"basis": "tv"}, {"prior": "tv", "tolerance": 1e-4}])
@pytest.mark.parametrize("offset", [0, 101325])
def test_steps_on_a_large_offset_are_found_and_counted(client, model, offset):
    a, x = gaussian(0, 60, 120), np.repeat([0.0, 5, -1], 40) + offset
    answer = client.recover(a, a @ x, **model)
    assert proved(answer) == pytest.approx(11, rel=2e-4)
    assert abs(answer.signal - x).max() < 0.01
    assert answer.report.support_size == 2 == np.count_nonzero(np.diff(answer.signal))


def test_a_tiny_penalty_on_shift_invariant_wavelets(client):
    y = np.random.default_rng(55).standard_normal(12)
    model = {"basis": "haar", "levels": 2, "shift_invariant": True}
    assert proved(client.recover(gaussian(5, 12, 12), y, lambda_=1e-4, **model)) < 12.03


@pytest.mark.parametrize("fit", [{}, {"epsilon": 0.1}, {"lambda_": 1}])
def test_free_columns_that_fit_alone_cost_nothing(client, fit):
    a, y = gaussian(1, 10, 30), gaussian(2, 10, 1)[:, 0]
    answer = client.recover(a, y, weights=np.arange(30) >= 12, **fit)
    assert proved(answer) < 1e-20 and norm(a @ answer.signal - y) <= 0.1


@pytest.mark.parametrize("model", [{"basis": "tv"}, {"weights": np.arange(80) > 0}])
@pytest.mark.parametrize("unit", [1e-6, 1e-15, 1e9])
def test_a_sparse_matrix_gives_the_same_answer_in_any_unit(client, model, unit):
    rng = np.random.default_rng(3)
    a = sparse.random_array((40, 80), density=0.2, rng=rng)
    y = rng.normal(size=40)
    usual, scaled = (client.recover(a * each, y, epsilon=0.5, **model) for each in (1, unit))
    assert proved(scaled) * unit == pytest.approx(proved(usual), rel=3 * usual.report.tolerance)
    assert scaled.report.lower_bound * unit <= usual.report.objective * (1 + 2e-4)


@pytest.mark.parametrize("fit", ["lambda_", "epsilon"])
@pytest.mark.parametrize("weighted", [False, True])
def test_word_counts_whose_columns_span_four_decades(client, fit, weighted):
    rng = np.random.default_rng(4)
    counts = rng.poisson(3000 / np.arange(1, 401) ** 2.2 + 0.01, (300, 400)).astype(float)
    counts = counts[:, counts.any(0)]
    norms = norm(counts, axis=0)
    assert norms.max() > 1e4 * norms.min()
    noise = 0.01 * rng.normal(size=300)
    y = counts @ (spikes(rng, len(norms), 10) / norms) + noise
    weights = norms if weighted else np.ones(len(norms))
    size = {"lambda_": 0.01, "epsilon": norm(noise)}[fit]
    a = counts if weighted else sparse.csr_array(counts)
    answer = client.recover(a, y, weights=weights, **{fit: size})
    h, limit = answer.dual, size if fit == "lambda_" else 1
    assert (abs(counts.T @ h) <= limit * weights * (1 + 1e-9)).all()
    bound = h @ y - (h @ h / 2 if fit == "lambda_" else size * norm(h))
    assert proved(answer) == pytest.approx(bound, rel=1.01e-6)


@pytest.mark.parametrize("fit", [{}, {"epsilon": 0.05}, {"lambda_": 0.05}])
@pytest.mark.parametrize("seed", range(4))
def test_a_free_cubic_in_calendar_years(client, fit, seed):
    rng = np.random.default_rng(seed)
    years, a = np.linspace(1980, 2025, 50), rng.normal(size=(50, 80))
    scaled = np.vander(np.linspace(-1, 1, 50), 4)
    y = scaled @ rng.normal(size=4) + a @ spikes(rng, 80, 4)
    raw, tame = (
        client.recover(np.hstack([trend, a]), y, weights=np.arange(84) >= 4, **fit)
        for trend in (np.vander(years, 4), scaled)
    )
    assert proved(raw) == pytest.approx(proved(tame), rel=1e-5)
    assert error(raw.signal[4:], tame.signal[4:]) < 1e-2


@pytest.mark.parametrize("fit", [{}, {"epsilon": 0.01}, {"lambda_": 0.001}])
@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize("seed", range(5))
def test_what_is_clearly_inside_its_bound_is_exactly_zero(client, fit, imaginary, seed):
    rng = np.random.default_rng(seed)
    a = np.cumsum(rng.normal(size=(20, 50)) + imaginary * rng.normal(size=(20, 50)), axis=1)
    answer = client.recover(a, a @ spikes(rng, 50, 4), **fit)
    inside = abs(a.conj().T @ answer.dual) < 0.9 * fit.get("lambda_", 1)
    assert answer.converged and not answer.signal[inside].any()
    assert answer.report.support_size == np.count_nonzero(answer.signal)


@pytest.mark.parametrize("iterations", [1, 2, 7, 30])
@pytest.mark.parametrize("model", [{}, {"prior": "tv"}, {"prior": ["dct", "l1"], "lower": -1}])
def test_a_solve_that_is_cut_short_is_no_worse_than_zero(client, iterations, model):
    a, y = np.cumsum(gaussian(6, 30, 60), axis=1), gaussian(7, 30, 1)[:, 0]
    optimum = proved(client.recover(a, y, lambda_=0.1, tolerance=1e-6, **model))
    report = client.recover(a, y, lambda_=0.1, max_iterations=iterations, **model).report
    assert report.lower_bound <= optimum and report.objective <= y @ y / 2
