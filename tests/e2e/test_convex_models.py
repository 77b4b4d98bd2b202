"""Each convex model against a conic solver, on matrices written out from the definitions."""

import cvxpy as cp
import numpy as np
import pytest
import pywt
from numpy.linalg import norm
from reference import error, spikes
from scipy import fft

SHAPE = (4, 8)
SIZE = 32
UNITS = np.eye(SIZE).reshape(*SHAPE, SIZE)
WEIGHTS = np.linspace(0, 2, SIZE)


def differences():
    along = [np.diff(UNITS, axis=axis, append=UNITS.take([-1], axis)) for axis in (0, 1)]
    return np.stack(along, 2).reshape(-1, SIZE)


def undecimated():
    low, *levels = pywt.swtn(UNITS, "db2", 2, axes=(0, 1), norm=True, trim_approx=True)
    return np.array([low] + [level[key] for level in levels for key in sorted(level)]).reshape(
        -1, SIZE
    )


def spikes_and_cosines():
    return np.hstack(
        [np.eye(SIZE), fft.idctn(UNITS, axes=(0, 1), norm="ortho").reshape(SIZE, SIZE)]
    )


MODELS = {
    "weights": {"flags": {"weights": WEIGHTS}},
    "nonnegative": {"flags": {"nonnegative": True}},
    "joint": {"flags": {"joint": True}, "signals": 3},
    "union": {"flags": {"basis": "identity+dct"}, "synthesis": spikes_and_cosines()},
    "tv": {"flags": {"basis": "tv"}, "analysis": differences(), "group": 2},
    "shift-invariant": {
        "flags": {"basis": "db2", "levels": 2, "shift_invariant": True},
        "analysis": undecimated(),
    },
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("fit", [{}, {"epsilon": 0.5}, {"lambda_": 0.7}])
@pytest.mark.parametrize("field", [float, complex])
def test_the_objective_matches_a_conic_solver(lacuna, name, fit, field):
    model, rng = MODELS[name], np.random.default_rng(5)
    flags, signals = dict(model["flags"]), model.get("signals", 1)
    a = rng.standard_normal((10, SIZE)) + (
        1j * rng.standard_normal((10, SIZE)) if field is complex else 0
    )
    y = a @ rng.random((SIZE, signals))
    dictionary = a @ model.get("synthesis", np.eye(SIZE))
    analysis = model.get("analysis", np.eye(dictionary.shape[1]))

    c = cp.Variable(
        (dictionary.shape[1], signals), complex=field is complex and name != "nonnegative"
    )
    groups = cp.reshape(analysis @ c, (-1, model.get("group", 1) * signals), order="C")
    parts = cp.hstack([cp.real(groups), cp.imag(groups)]) if c.is_complex() else groups
    penalty = cp.sum(cp.multiply(flags.get("weights", 1), cp.norm(parts, axis=1)))
    residual = cp.vec(dictionary @ c - y, order="C")
    rules = [c >= 0] if name == "nonnegative" else []
    if "lambda_" in fit:
        penalty = fit["lambda_"] * penalty + cp.sum_squares(residual) / 2
    else:
        rules.append(cp.norm(residual) <= fit["epsilon"] if fit else residual == 0)
    optimum = cp.Problem(cp.Minimize(penalty), rules).solve("CLARABEL")

    if "analysis" in model:
        flags["analysis_dual_out"] = "p.npy"
    answer = lacuna.recover(y.T, matrix=a, shape="4x8", tolerance=1e-6, **flags, **fit)
    assert answer.termination == "TERMINATION_CONVERGED"
    assert answer.objective == pytest.approx(optimum, rel=3e-6)
    assert answer.lower_bound <= optimum * (1 + 1e-7)
    if "analysis" in model:
        p = lacuna.load("p.npy").reshape(-1, model.get("group", 1))
        assert error(answer.c.ravel(), analysis @ answer.x.ravel()) < 1e-12
        assert error(analysis.T @ p.ravel(), a.conj().T @ answer.h) < 1e-10
        assert norm(p, axis=1).max() <= fit.get("lambda_", 1)


def test_spikes_and_cosines_separate(lacuna):
    rng = np.random.default_rng(6)
    parts = np.array([spikes(rng, 512, 10), fft.idct(spikes(rng, 512, 10), norm="ortho")])
    flags = {"operator": "sample", "mask": np.ones(512), "basis": "identity+dct"}
    lacuna.recover(parts.sum(0), components_out="parts.npy", **flags)
    assert error(lacuna.load("parts.npy"), parts) < 1e-10


def test_adjacent_non_negative_spikes_are_resolved(lacuna):
    x = np.zeros(64)
    x[30:33] = 1, 2, 0.5
    rows = np.arange(-3, 4) % 64
    flags = {"operator": "fourier", "shape": 64, "indices": rows, "tolerance": 1e-10}
    answer = lacuna.recover(fft.fft(x, norm="ortho")[rows], nonnegative=True, **flags)
    assert error(answer.x, x) < 1e-4


@pytest.mark.parametrize(
    ("y", "spread"), [(np.ones(50), np.sqrt(100)), (np.ones(50) + 0j, np.sqrt(50))]
)
def test_a_noise_level_gives_its_radius(lacuna, y, spread):
    answer = lacuna.recover(y, matrix=np.eye(50), noise_sigma=0.1)
    assert answer.epsilon == pytest.approx(0.1 * np.sqrt(50 + 2 * spread))
    assert answer.residual_norm == pytest.approx(answer.epsilon, rel=1e-4)


def test_lambda_auto_reports_its_path_and_reweighting_claims_no_bound(lacuna):
    x = spikes(np.random.default_rng(7), 300, 8)
    flags = {"operator": "gaussian", "shape": 300, "rows": 120}
    y = lacuna.measure(x, noise_sigma=0.03, **flags)
    plain = lacuna.recover(y, lambda_="auto", **flags)
    assert (
        min(plain.path, key=lambda point: point["held_out_error"])["lambda"]
        == plain.reports[0]["lambda"]
    )
    reweighted = lacuna.recover(y, lambda_="auto", reweight=3, **flags)
    assert reweighted.termination == "TERMINATION_COMPLETED"
    assert "lower_bound" not in reweighted.reports[0]
    assert error(reweighted.x, x) < error(plain.x, x) < 0.15


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ({"basis": "tv+dct"}, "orthonormal bases"),
        ({"basis": "fourier", "nonnegative": True}, "complex"),
        ({"basis": "dct", "shift_invariant": True}, "wavelet"),
        ({"weights": [1, 1, 1]}, "weights has 3 entries"),
        ({"epsilon": 1, "lambda_": 1}, "only one"),
    ],
)
def test_senseless_combinations_are_refused(lacuna, flags, reason):
    assert reason in lacuna.refusal(matrix=np.eye(2), measurements=[1, 1], **flags)
