"""Small inputs that have tripped other solvers."""

import numpy as np
import pytest
from numpy.linalg import norm
from reference import error, gap, spikes
from scipy.optimize import linprog

CONVERGED = "TERMINATION_CONVERGED"


@pytest.fixture
def problem():
    rng = np.random.default_rng(1)
    a = rng.standard_normal((40, 100))
    return a, a @ spikes(rng, 100, 6)


@pytest.mark.parametrize("fit", [{}, {"epsilon": 0.5}, {"lambda_": 2.0}])
@pytest.mark.parametrize(("a_scale", "y_scale"), [(1, 1e-8), (100, 1), (1e-9, 1e12)])
def test_scaling_the_problem_scales_the_answer(lacuna, problem, fit, a_scale, y_scale):
    a, y = problem
    factors = {"epsilon": y_scale, "lambda_": y_scale * a_scale}
    scaled_fit = {name: value * factors[name] for name, value in fit.items()}
    scaled = lacuna.recover(y * y_scale, matrix=a * a_scale, **scaled_fit)
    assert scaled.termination == CONVERGED
    assert error(scaled.x * a_scale / y_scale, lacuna.recover(y, matrix=a, **fit).x) < 1e-4


@pytest.mark.parametrize(
    ("a", "y", "flags", "x"),
    [
        (np.diag([1, 1e-7]), [1, 1e-7], {}, [1, 1]),
        (np.eye(2), [0, 0], {}, [0, 0]),
        (np.eye(2), [3, 4], {"epsilon": 5}, [0, 0]),
        (np.eye(2), [3, 4], {"lambda_": 4}, [0, 0]),
        ([[1]], [1], {"lambda_": 0.2}, [0.8]),
        ([[1, 0], [2, 0]], [1, 2], {}, [1, 0]),
        (np.eye(2), [1, 1], {}, [1, 1]),
        (np.eye(2), [1, 1], {"lambda_": 0.2, "weights": [0, np.inf]}, [1, 0]),
    ],
)
def test_known_answers(lacuna, a, y, flags, x):
    answer = lacuna.recover(y, matrix=a, **flags)
    assert answer.termination == CONVERGED
    np.testing.assert_allclose(answer.x, x, rtol=1e-6)


def test_a_tiny_radius_holds(lacuna, problem):
    a, y = problem
    noise = np.random.default_rng(2).standard_normal(len(y))
    epsilon = 1e-7 * norm(y)
    y = y + noise * epsilon / norm(noise)
    answer = lacuna.recover(y, matrix=a, epsilon=epsilon)
    assert norm(a @ answer.x - y) <= epsilon * (1 + 1e-6) + 1e-12 * norm(y)
    assert gap(a, y, answer.x, answer.h, epsilon) <= 1e-6


def test_a_stopped_solve_reports_its_true_gap(lacuna, problem):
    a, y = problem
    answer = lacuna.recover(y, status=3, matrix=a, max_iterations=3)
    assert answer.termination == "TERMINATION_ITERATION_LIMIT"
    assert answer.relative_gap == pytest.approx(gap(a, y, answer.x, answer.h))


def test_two_equal_columns(lacuna):
    assert lacuna.recover([1, 2], matrix=[[1, 1], [2, 2]]).objective == pytest.approx(1)


def test_an_infeasible_fit_names_the_least_residual(lacuna):
    answer = lacuna.recover([1, 2], status=3, matrix=[[1, 0], [1, 0]])
    assert answer.termination == "TERMINATION_INFEASIBLE"
    assert "0.7071" in answer.warnings[0]
    assert "epsilon" in answer.stderr


def test_the_field_follows_the_types(lacuna, problem):
    a, y = problem
    assert lacuna.recover(y + 0j, matrix=a).x.dtype == complex
    x = spikes(np.random.default_rng(3), 128, 5)
    fourier = {"operator": "fourier", "shape": 128, "rows": 30, "seed": 4}
    answer = lacuna.recover(lacuna.measure(x, **fourier), real=True, **fourier)
    assert answer.x.dtype == float
    assert error(answer.x, x) < 1e-6


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_non_finite_entry_is_named(lacuna, bad):
    assert "matrix[1, 0]" in lacuna.refusal(matrix=[[1, 0], [bad, 1]], measurements=[1, 1])
    assert "measurements[1]" in lacuna.refusal(matrix=np.eye(2), measurements=[1, bad])


def test_a_huge_operator_is_refused_by_its_memory(lacuna):
    flags = {"operator": "gaussian", "shape": 10**7, "rows": 10**6}
    message = lacuna.refusal(status=1, measurements=np.zeros(10**6, np.int8), **flags)
    assert "--max-memory" in message


def random_problem(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 30), rng.integers(1, 50)
    rank = rng.integers(1, min(rows, columns) + 1) if seed % 3 == 0 else min(rows, columns)
    a = rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, columns))
    if seed % 4 == 1:
        a *= 10 ** rng.uniform(-2, 2, columns)
    if seed % 4 == 2:
        a *= 10 ** rng.uniform(-2, 2, (rows, 1))
    if seed % 5 == 0:
        a = a[:, rng.integers(columns, size=columns)]
    return a, a @ spikes(rng, columns, rng.integers(1, columns + 1)), 10 ** rng.uniform(-6, 6, 2)


def test_the_objective_matches_a_linear_programme(lacuna):
    for seed in range(200):
        a, y, (a_scale, y_scale) = random_problem(seed)
        sizes = norm(a, axis=1)
        rows = np.hstack([a, -a]) / sizes[:, None]
        optimum = linprog(np.ones(rows.shape[1]), A_eq=rows, b_eq=y / sizes).fun
        answer = lacuna.recover(y * y_scale, matrix=a * a_scale)
        assert answer.objective * a_scale / y_scale == pytest.approx(optimum, rel=1e-6), seed
        assert gap(a * a_scale, y * y_scale, answer.x, answer.h) <= 1e-6, seed
