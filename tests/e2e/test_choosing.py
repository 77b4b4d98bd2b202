"""The choice of a penalty, paths of penalties, and the warnings that say what to try next."""

import re

import numpy as np
import pytest
from numpy.linalg import norm
from reference import error, spikes, variable_density_mask
from scipy import fft, ndimage
from sklearn import datasets, linear_model, preprocessing

from lacuna import InvalidInputError, LacunaWarning, Random, Transform

pytestmark = pytest.mark.filterwarnings("error::lacuna.LacunaWarning")

A = np.random.default_rng(0).standard_normal((30, 60))
SPIKES = [3, 20, 41]
X = np.bincount(SPIKES, [1, -2, 1.5], 60)
Y = A @ X + 0.05 * np.random.default_rng(1).standard_normal(30)


def finds_the_spikes(answer):
    return answer.converged and abs(answer.signal[1:60] - X[1:]).max() < 0.15


def test_a_search_that_is_cut_short_says_so(lacuna):
    shown = lacuna.recover(Y, status=3, matrix=A, lambda_="auto", max_iterations=5)
    assert shown.termination == "TERMINATION_ITERATION_LIMIT"
    assert "cut short" in shown.stderr and "--max-iterations" in shown.stderr


def test_the_folds_leave_the_last_solve_its_own_limit(client):
    answer = client.recover(A, Y, lambda_="auto", max_iterations=200)
    assert finds_the_spikes(answer) and answer.report.iterations > 200


def test_the_search_is_blind_to_a_free_column(client):
    a, weights = np.column_stack([A, np.ones(30)]), np.arange(61) < 60
    assert finds_the_spikes(client.recover(a, Y + 1e8, weights=weights, lambda_="auto"))
    answer = client.recover(A, Y + 1e8, intercept=True, lambda_="auto")
    assert finds_the_spikes(answer) and answer.intercept == pytest.approx(1e8, abs=0.1)


@pytest.mark.parametrize("factor", [1e9, 1e-9, 1e15])
def test_the_search_outlasts_a_column_in_other_units(client, factor):
    assert finds_the_spikes(client.recover(A * np.r_[factor, np.ones(59)], Y, lambda_="auto"))


def test_the_choice_follows_the_units(client):
    usual, scaled = (client.recover(A * a, Y * b, lambda_="auto") for a, b in [(1, 1), (1e-7, 1e5)])
    assert scaled.report.lambda_ == pytest.approx(1e-2 * usual.report.lambda_)


def test_cubic_features_of_raw_measurements(client):
    features, y = datasets.load_diabetes(return_X_y=True, scaled=False)
    cubic = preprocessing.PolynomialFeatures(3).fit_transform(features)
    answer = client.recover(cubic[:350], y[:350], lambda_="auto")
    assert answer.converged
    assert norm(cubic[350:] @ answer.signal - y[350:]) < 0.85 * norm(y[350:] - y.mean())


def test_the_curve_is_that_of_the_callers_folds(lacuna):
    folds, penalties = np.arange(30) % 3, np.array([3, 1, 0.3, 0.1, 0.03])
    flags = {"lambda_": "auto", "lambdas": penalties, "folds": folds, "intercept": True}
    shown = lacuna.recover(Y, matrix=A, **flags)
    splits = [(np.flatnonzero(folds != f), np.flatnonzero(folds == f)) for f in range(3)]
    peer = linear_model.LassoCV(alphas=penalties / 30, cv=splits, tol=1e-12, max_iter=10**6)
    errors = peer.fit(A, Y).mse_path_
    mean, spread = errors.mean(1), errors.std(1, ddof=1) / np.sqrt(3)
    curve, upper = np.sqrt(np.array([mean, mean + spread]) / Y.var())
    assert [point["held_out_error"] for point in shown.path] == pytest.approx(curve, rel=1e-3)
    assert [point["standard_error"] for point in shown.path] == pytest.approx(
        upper - curve, rel=1e-2
    )
    assert vars(shown)["lambda"] == pytest.approx(30 * peer.alpha_)
    cautious = lacuna.recover(Y, matrix=A, one_standard_error=True, **flags)
    assert vars(cautious)["lambda"] == penalties[curve <= upper[curve.argmin()]].max()


def test_the_seed_deals_other_folds(client):
    one, same, other = (client.recover(A, Y, lambda_="auto", fold_seed=s).report for s in (1, 1, 2))
    assert one.path == same.path != other.path


@pytest.mark.parametrize("model", [{}, {"prior": "tv"}, {"lower": 0, "intercept": True}])
def test_each_point_of_a_path_is_the_answer_at_its_penalty(lacuna, client, model):
    options = {"tolerance": 1e-8, **model}
    path = list(client.recover_path(A, Y, lambdas=12, **options))
    penalties = [answer.report.lambda_ for answer in path]
    assert penalties == pytest.approx(np.geomspace(penalties[0], penalties[0] / 1000, 12))
    assert path[0].report.support_size == 0 < path[1].report.support_size
    for answer in path[1::3]:
        alone = client.recover(A, Y, lambda_=answer.report.lambda_, **options)
        assert answer.converged and error(answer.signal, alone.signal) < 1e-3
    shown = lacuna.recover(Y, matrix=A, lambdas=np.array(penalties[::-1]), **options)
    assert [report["lambda"] for report in shown.reports] == penalties
    assert error(shown.x, np.array([answer.signal for answer in path])) < 1e-6
    assert shown.h.shape == (12, 30)


def test_a_path_can_be_left_early(client):
    path = client.recover_path(A, Y, lambdas=[0, 1, 5])
    assert next(path).report.lambda_ == 5
    path.close()
    *_, last = client.recover_path(A, Y, lambdas=[0, 1, 5])
    assert error(last.signal, np.linalg.pinv(A) @ Y) < 1e-9


def test_a_penalty_that_gives_zero_names_the_one_that_does_not(lacuna):
    shown = lacuna.recover(Y, matrix=A, lambda_=1000)
    assert not shown.x.any()
    named = float(re.search(r"only below (\S+),", shown.stderr)[1])
    assert named == pytest.approx(abs(A.T @ Y).max(), rel=1e-5)
    assert lacuna.recover(Y, matrix=A, lambda_=0.99 * named).stderr == ""


def test_an_exact_fit_of_noise_points_to_auto(lacuna):
    assert "try --lambda auto" in lacuna.recover(Y, matrix=A).stderr
    assert lacuna.recover(A @ X, matrix=A).stderr == ""
    assert lacuna.recover(Y[:9], matrix=A[:9]).stderr == ""


def test_a_long_exact_fit_of_noise_says_so_before_it_ends(client):
    operator = Random("fast", 8192, rows=2048)
    with pytest.raises(LacunaWarning, match="fitting noise"):
        client.recover(
            operator,
            np.random.default_rng(2).normal(size=2048),
            tolerance=1e-14,
            max_iterations=10**9,
            progress=lambda step: step.iteration < 20_000 or pytest.fail("there was no warning"),
        )


def test_shift_invariant_wavelets_on_a_picture_point_to_the_prior(lacuna):
    picture = ndimage.gaussian_filter(np.random.default_rng(3).random((32, 32)), 2)
    mask = variable_density_mask(np.random.default_rng(4), picture.shape, 0.4)
    flags = {"operator": "fourier", "mask": mask, "lambda_": 0.001}
    y = fft.fft2(picture, norm="ortho")[mask]
    assert (
        "--prior wavelet" in lacuna.recover(y, basis="haar", shift_invariant=True, **flags).stderr
    )
    assert lacuna.recover(y, prior="wavelet", **flags).stderr == ""


@pytest.mark.parametrize("seed", range(5))
def test_an_exhaustive_search_follows_the_precision_of_the_data(lacuna, seed):
    rng = np.random.default_rng(seed)
    a, x = rng.normal(size=(8, 16)), spikes(rng, 16, 2)
    y = a @ x
    for matrix, measurements, flags in [
        (np.float32(a), np.float32(y), {}),
        (np.float32(a), y, {}),
        (a, y.round(4), {"tolerance": 1e-3}),
    ]:
        shown = lacuna.recover(measurements, matrix=matrix, method="exhaustive", **flags)
        assert np.array_equal(shown.x != 0, x != 0)


@pytest.mark.parametrize("sparsity", [8, 16])
@pytest.mark.parametrize("seed", range(8))
def test_prony_cuts_its_order_at_the_noise(client, sparsity, seed):
    rng = np.random.default_rng(seed)
    x = np.bincount(np.array([20, 100, 180]) + rng.integers(0, 50, 3), [1, -2, 1.5], 256)
    y = fft.fft(x, norm="ortho")[:32] + 1e-3 * rng.normal(size=32)
    answer = client.recover(Transform("fourier", 256, indices=range(32)), y, sparsity=sparsity)
    assert np.array_equal(answer.signal != 0, x != 0) and error(answer.signal, x) < 0.01


@pytest.mark.parametrize("radius", [{"epsilon": 0.35}, {"noise_sigma": 0.05}])
def test_matching_pursuit_stops_within_a_radius(lacuna, client, radius):
    shown = lacuna.recover(Y, matrix=A, method="omp", **radius)
    assert list(np.flatnonzero(shown.x)) == SPIKES and norm(A @ shown.x - Y) <= shown.epsilon
    for answer in client.recover_batch(A, [Y] * 40, method="omp", sparsity=10, **radius):
        assert error(answer.signal, shown.x) < 1e-9
    with pytest.warns(LacunaWarning, match="outside the radius"):
        client.recover(A, Y, method="omp", sparsity=2, **radius)


def test_indices_of_whole_traces_are_pointed_to_a_mask(lacuna):
    rng = np.random.default_rng(5)
    rows = np.sort(rng.choice(60, 20, replace=False))
    flags = {"operator": "sample", "shape": "60x100", "indices": rows}
    shown = lacuna.recover(rng.normal(size=(20, 100)), sparsity=1, **flags)
    assert len(shown.reports) == 100 and "--mask of shape 60 x 1" in shown.stderr


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ({"lambdas": 0}, "count of at least 1"),
        ({"lambdas": 10**6}, "from 1 to 1000"),
        ({"lambdas": 0.5}, "use --lambda"),
        ({"lambdas": np.array([1, -1])}, "finite and not negative"),
        ({"lambdas": 5, "lambda_": 1}, "only one of"),
        ({"lambdas": 5, "certify": True}, "--lambdas"),
        ({"lambda_": 1, "fold_seed": 3}, "need --lambda auto"),
        ({"lambda_": "auto", "folds": np.zeros(30)}, "two labels or more"),
        ({"lambda_": "auto", "folds": np.arange(30) / 7}, "whole"),
        (
            {"lambda_": "auto", "folds": np.arange(30) % 2, "fold_seed": 1},
            "does not go with --folds",
        ),
        (
            {"lambda_": "auto", "folds": np.arange(30) % 2 - 1, "one_standard_error": True},
            "two folds",
        ),
        ({"method": "htp", "sparsity": 3, "epsilon": 1}, "only the methods omp and exhaustive"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(lacuna, flags, reason):
    assert reason in lacuna.refusal(matrix=A, measurements=Y, **flags)


def test_a_path_is_for_one_problem(client):
    with pytest.raises(InvalidInputError, match="recover_path"):
        client.recover(A, Y, lambdas=3)
    with pytest.raises(InvalidInputError, match="not a batch"):
        client.recover_batch(A, [Y], lambdas=3)
