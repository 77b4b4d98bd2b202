"""Verdicts on single solutions, rechecked from the returned vectors."""

import json
import os

import numpy as np
import pytest
from brute_force import dense, small_matrix
from scipy import fft
from scipy.optimize import linprog

PROVEN, REFUTED = "VERDICT_PROVEN", "VERDICT_REFUTED"
MATRICES = int(os.environ.get("LACUNA_CERTIFY_MATRICES", 40))


def examine(lacuna, x, **flags):
    return json.loads(lacuna.run("certify", solution=x, json=True, **flags).stdout)["solution"]


def spikes(n, k, seed, complex_values=False):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal(k) + (1j * rng.standard_normal(k) if complex_values else 0)
    x = np.zeros(n, values.dtype)
    x[rng.choice(n, k, replace=False)] = values
    return x


def gaussian(m, n):
    return np.random.default_rng(m).standard_normal((m, n)) / np.sqrt(m)


def recheck(solution, a):
    assert solution["verdict"] == PROVEN, solution["reason"]
    found = solution["certificate"]
    x = dense(solution["certified"], a.shape[1])
    h = np.array(found["h"]) + 1j * np.array(found["h_imaginary"] or 0)
    on, u = x != 0, a.conj().T @ h
    gram = a[:, on].conj().T @ a
    assert found["alpha"] >= np.linalg.norm(np.linalg.inv(gram[:, on]), 2)
    assert found["beta"] >= np.linalg.norm(gram[:, ~on], axis=0).max(initial=0)
    assert found["gamma"] >= np.linalg.norm(u[on] - x[on] / abs(x[on]))
    assert found["theta"] >= abs(u[~on]).max(initial=0)
    assert found["theta"] + found["alpha"] * found["beta"] * found["gamma"] < 1
    return x


def recheck_rival(solution, a):
    assert solution["verdict"] == REFUTED, solution["reason"]
    x, z = (dense(solution[key], a.shape[1]) for key in ("certified", "rival"))
    assert np.linalg.norm(z - x) > 1e-8 * np.linalg.norm(x)
    assert np.linalg.norm(a @ (z - x)) <= 1e-10 * np.linalg.norm(a) * np.linalg.norm(x)
    assert abs(z).sum() <= abs(x).sum() * (1 + 1e-8)


def least_theta(a, x):
    """By a linear programme; x is the only minimiser exactly when this is under 1."""
    on = x != 0
    if np.linalg.matrix_rank(a[:, on]) < on.sum():
        return np.inf
    rows = np.linalg.svd(a)[2][: np.linalg.matrix_rank(a)]
    off = np.vstack([rows[:, ~on].T, -rows[:, ~on].T])
    return linprog(
        np.r_[np.zeros(len(rows)), 1],
        np.c_[off, -np.ones(len(off))],
        np.zeros(len(off)),
        np.c_[rows[:, on].T, np.zeros(on.sum())],
        np.sign(x[on]),
        bounds=(None, None),
    ).fun


@pytest.mark.parametrize("seed", range(MATRICES))
def test_verdicts_match_a_linear_programme(lacuna, seed):
    a, k = small_matrix(seed)
    a = np.vstack([a.real, a.imag]) if np.iscomplexobj(a) else a
    x = spikes(a.shape[1], k, seed)
    check = recheck if least_theta(a, x) < 1 - 1e-7 else recheck_rival
    check(examine(lacuna, x, matrix=a, measurements=a @ x), a)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_recover_proves_uniqueness_near_the_transition(lacuna, scale):
    a, x = scale * gaussian(128, 512), spikes(512, 28, 0)
    answer = lacuna.recover(a @ x, matrix=a, certify=True)
    assert recheck(answer.solution, a) == pytest.approx(x)
    assert not answer.solution["warnings"]


@pytest.mark.parametrize(("n", "golfing"), [(256, False), (4096, False), (4096, True)])
def test_complex_fourier(lacuna, n, golfing):
    rows = np.random.default_rng(0).choice(n, n // 4, replace=False)
    a = np.exp(-2j * np.pi * (np.outer(rows, np.arange(n)) % n) / n) / np.sqrt(n)
    x = spikes(n, 4 if golfing else n // 16, 1, complex_values=True)
    flags = {"operator": "fourier", "shape": n, "indices": rows}
    if golfing:
        solution = examine(lacuna, x, golfing=True, **flags)
        assert solution["certificate"]["method"] == "golfing"
    else:
        solution = lacuna.recover(a @ x, certify=True, **flags).solution
    assert recheck(solution, a) == pytest.approx(x)


def test_another_solvers_output_is_thresholded_in_the_basis(lacuna):
    a, c = gaussian(60, 128), spikes(128, 8, 2)
    basis = fft.idct(np.eye(128), axis=0, norm="ortho")
    rough = basis @ (c + 2e-6 * np.random.default_rng(0).standard_normal(128))
    solution = examine(lacuna, rough, matrix=a, basis="dct", measurements=a @ basis @ c)
    assert recheck(solution, a @ basis) == pytest.approx(c, abs=1e-12)


def test_a_vector_that_does_not_fit_is_not_proved(lacuna):
    a, x = gaussian(60, 128), spikes(128, 8, 2)
    assert examine(lacuna, 1.01 * x, matrix=a, measurements=a @ x)["verdict"] == REFUTED
    hidden = examine(lacuna, [1, 0], matrix=np.diag([1, 1e-7]), measurements=[1, 1e-7])
    assert hidden["verdict"] != PROVEN


@pytest.mark.parametrize("phase", [1, 1j])
@pytest.mark.parametrize("x", [[1, 0, 0], [0.5, 0.5, 0]])
def test_equal_columns_refute_uniqueness(lacuna, x, phase):
    a = phase * np.array([[1, 1, 0.3], [2, 2, -1]])
    recheck_rival(examine(lacuna, x, matrix=a), a)
    assert lacuna.recover(a @ x, matrix=a, certify=True).solution["verdict"] == REFUTED


def test_too_few_measurements_give_a_unique_wrong_answer_and_a_warning(lacuna):
    a, x = gaussian(40, 200), spikes(200, 25, 3)
    answer = lacuna.recover(a @ x, matrix=a, certify=True)
    assert np.count_nonzero(recheck(answer.solution, a)) == 40
    assert "probably too few" in answer.stderr
    recheck_rival(examine(lacuna, x, matrix=a), a)


@pytest.mark.parametrize("complex_values", [False, True])
@pytest.mark.parametrize("fit", [{"epsilon": 0.08}, {"lambda_": 0.02}])
def test_noisy_fits(lacuna, fit, complex_values):
    a, x = gaussian(60, 128), spikes(128, 8, 4, complex_values)
    y = a @ x + 0.01 * np.random.default_rng(5).standard_normal(60)
    solution = lacuna.recover(y, matrix=a, certify=True, **fit).solution
    certified = recheck(solution, a)
    residual = y - a @ certified
    penalty = fit.get("lambda_", abs(a.T @ residual).max())
    assert solution["certificate"]["h"] == pytest.approx(residual.real / penalty, abs=1e-8)
    assert np.linalg.norm(residual) == pytest.approx(fit.get("epsilon", solution["residual_norm"]))
    assert examine(lacuna, x, matrix=a, measurements=y, **fit)["verdict"] == REFUTED


@pytest.mark.parametrize("fit", [{}, {"epsilon": 9}, {"lambda_": 9}])
def test_zero_is_unique(lacuna, fit):
    y = np.ones(4) if fit else np.zeros(4)
    answer = lacuna.recover(y, matrix=gaussian(4, 8), certify=True, **fit)
    assert (answer.solution["verdict"], answer.solution["support_size"]) == (PROVEN, 0)


@pytest.mark.parametrize("seed", range(6))
def test_an_exact_fit_of_noisy_data_is_polished_and_proved(lacuna, seed):
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((40, 100))
    y = a[:, :3] @ [1, -2, 0.5] + 1e-3 * rng.standard_normal(40)
    solution = lacuna.recover(y, matrix=a, certify=True).solution
    assert solution["verdict"] == "VERDICT_PROVEN" and solution["change"] <= 1e-4
    parts = linprog(np.ones(200), A_eq=np.c_[a, -a], b_eq=y).x
    assert dense(solution["certified"], 100) == pytest.approx(parts[:100] - parts[100:], abs=1e-7)


def test_each_item_of_a_batch_has_a_verdict(lacuna):
    a = np.array([[1, 1, 0], [0, 0, 1]])
    reports = lacuna.recover([[0, 1], [1, 0], [0, 2]], matrix=a, certify=True).reports
    assert [report["solution"]["verdict"] for report in reports] == [PROVEN, REFUTED, PROVEN]


def test_other_norms_are_refused(lacuna):
    flags = {"matrix": np.eye(2), "measurements": [1, 1], "certify": True}
    assert "--weights is 0" in lacuna.refusal(weights=[0, 2], **flags)
    assert "with --reweight" in lacuna.refusal(reweight=1, **flags)
    assert "with --weights" in lacuna.run("certify", 2, matrix=np.eye(2), weights=[1, 2]).stderr


def test_weights_and_signs_decide_the_verdict(lacuna):
    flags = {"matrix": [[1, 2]], "measurements": [4], "weights": [1, 100]}
    assert examine(lacuna, [0, 2], **flags)["verdict"] == REFUTED
    recheck(examine(lacuna, [4, 0], **flags), np.array([[1, 2 / 100]]))
    assert examine(lacuna, [4, 0], matrix=[[1, -2]], nonnegative=True)["verdict"] == PROVEN


def test_an_entry_counts_by_its_size_times_its_columns_norm(lacuna):
    a = np.array([[1, 0], [0, 1e7], [1, 1e7]])
    solution = examine(lacuna, [1, 1e-7], matrix=a, measurements=[1, 1, 2 + 1e-9])
    assert (solution["verdict"], solution["support_size"]) == (PROVEN, 2)
