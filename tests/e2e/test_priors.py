"""Priors, bounds, sample weights and starts, through the command, Python and batches."""

import campaign
import numpy as np
import pytest
from numpy.linalg import norm
from reference import error, spikes, variable_density_mask
from scipy import fft

from lacuna import InvalidInputError, LacunaWarning, Matrix, Prior, Transform


@pytest.fixture
def picture():
    image = np.zeros((64, 64))
    image[10:40, 20:50] = 1
    image[30:55, 8:30] += 0.5
    mask = variable_density_mask(np.random.default_rng(0), image.shape, 0.3)
    return image, mask, fft.fft2(image, norm="ortho")[mask]


def test_random_problems_agree_with_cvxpy(client):
    tally = campaign.run(client, first=0, count=500)
    assert tally.keys() == {"converged", "infeasible"}


def test_the_command_and_python_ask_for_the_same(lacuna, client, picture):
    image, mask, y = picture
    weights = np.linspace(0, 2, len(y))
    flags = {"lambda_": 0.01, "lower": 0, "upper": 1.25, "sample_weights": weights}
    words = ["tv:axes=0:periodic", "wavelet:weight=0.5:levels=2"]
    priors = [Prior("tv", axes=0, periodic=True), Prior("wavelet", weight=0.5, levels=2)]
    shown = lacuna.recover(y, operator="fourier", mask=mask, prior=tuple(words), **flags)
    for prior in (words, priors):
        answer = client.recover(Transform("fourier", mask=mask), y, prior=prior, **flags)
        assert answer.converged and answer.report.tolerance == 1e-3
        assert np.array_equal(answer.signal, shown.x)
    assert (shown.x.min(), shown.x.max()) == (0, 1.25)
    assert error(shown.x, np.minimum(image, 1.25)) < 0.1
    across, bands = answer.by_prior(answer.analysis_dual)
    assert (across.shape, bands.shape) == ((64, 64, 1), (7, 64, 64))
    values = [prior.value for prior in answer.report.priors]
    assert values[0] == pytest.approx(abs(np.roll(shown.x, -1, 0) - shown.x).sum())
    assert answer.report.objective == pytest.approx(
        0.01 * sum(values) + answer.report.residual_norm**2 / 2
    )


@pytest.mark.parametrize("name", ["tv", "dct", "db4"])
@pytest.mark.parametrize("bounds", [{}, {"lower": 0}])
def test_a_basis_and_its_prior_are_one_problem(client, picture, name, bounds):
    _, mask, y = picture
    options = {"lambda_": 0.02, "tolerance": 1e-5, **bounds}
    one, other = (
        client.recover(Transform("fourier", mask=mask), y, **{key: name}, **options)
        for key in ("basis", "prior")
    )
    assert one.report.objective == pytest.approx(other.report.objective, rel=2e-5)


@pytest.mark.parametrize("fit", [{}, {"epsilon": 0.1}, {"lambda_": 0.01}, {"lambda_": "auto"}])
@pytest.mark.parametrize("prior", ["tv", "wavelet", ["tv", "l1:weight=0.1"]])
def test_a_picture_too_large_to_factor_converges_within_bounds(client, picture, prior, fit):
    image, mask, y = picture
    answer = client.recover(
        Transform("fourier", mask=mask), y, prior=prior, lower=0, upper=1.5, **fit
    )
    assert answer.converged and error(answer.signal, image) < 0.03
    assert 0 <= answer.signal.min() <= answer.signal.max() <= 1.5


def test_bounds_that_no_picture_meets_are_proved_infeasible(client, picture):
    image, mask, y = picture
    with pytest.warns(LacunaWarning, match="least residual"):
        answer = client.recover(Transform("fourier", mask=mask), y, prior="tv", lower=0, upper=0.5)
    assert answer.report.termination == "infeasible"
    spectrum = np.zeros(image.shape, complex)
    spectrum[mask] = answer.dual
    s = fft.ifft2(spectrum, norm="ortho").real
    least = (np.vdot(answer.dual, y).real - 0.5 * s[s > 0].sum()) / norm(answer.dual)
    assert least == pytest.approx(answer.report.residual_norm, rel=1e-4)


@pytest.mark.parametrize("fit", [{}, {"lambda_": 0.1}, {"noise_sigma": 0.01}, {"sparsity": 3}])
def test_a_weight_of_zero_drops_a_sample_whatever_it_holds(client, fit):
    rng = np.random.default_rng(1)
    a, kept = rng.normal(size=(40, 60)), np.arange(40) % 4 > 0
    y = np.where(kept, a @ spikes(rng, 60, 3), np.nan)
    weighted = client.recover(a, y, sample_weights=kept, **fit)
    assert error(weighted.signal, client.recover(a[kept], y[kept], **fit).signal) < 1e-3


@pytest.mark.parametrize("model", [{}, {"basis": "dct"}, {"prior": "tv"}])
def test_a_good_start_saves_work(client, picture, model):
    _, mask, y = picture
    operator, options = (
        Transform("fourier", mask=mask),
        {"lambda_": 0.001, "tolerance": 1e-3, **model},
    )
    cold = client.recover(operator, y, **options | {"tolerance": 1e-6})
    warm = client.recover(operator, y, start=cold.signal, **options)
    assert warm.converged
    assert warm.report.iterations < 0.7 * client.recover(operator, y, **options).report.iterations


def test_each_item_of_a_batch_may_have_its_own_arrays(lacuna, client):
    rng = np.random.default_rng(2)
    a, ys = rng.normal(size=(12, 20)), rng.normal(size=(3, 12))
    own = {"sample_weights": rng.random((3, 12)), "start": rng.random((3, 20))}
    own["upper"] = rng.random((3, 20))
    shared = {"prior": "tv", "lambda_": 0.3, "lower": -0.1, "tolerance": 1e-8}
    stack = lacuna.recover(ys, matrix=a, **own, **shared).x
    for i, answer in enumerate(client.recover_batch(a, ys, **own, **shared)):
        alone = client.recover(a, ys[i], **{key: rows[i] for key, rows in own.items()}, **shared)
        assert error(answer.signal, alone.signal) < 1e-9
        assert error(stack[i], alone.signal) < 1e-9


def test_joint_signals_share_their_jumps_within_bounds(client):
    steps = np.repeat([[0, 1], [2, 0.5]], 10, axis=1)
    a = np.random.default_rng(3).normal(size=(9, 20))
    answer = client.recover(a, steps @ a.T, joint=True, prior="tv", lower=0, tolerance=1e-7)
    assert error(answer.signal, steps) < 1e-5
    assert answer.report.support_size == 1


def test_a_matrix_of_low_rank_is_completed(lacuna):
    rng = np.random.default_rng(4)
    matrix = rng.normal(size=(200, 5)) @ rng.normal(size=(5, 200))
    seen = rng.random(matrix.shape) < 0.3
    shown = lacuna.recover(matrix[seen], operator="sample", mask=seen, prior="low-rank")
    assert error(shown.x, matrix) < 3e-3
    assert shown.support_size == 5


@pytest.mark.parametrize(
    ("flags", "reason"),
    [
        ({"prior": "tv", "basis": "dct"}, "does not go with --basis"),
        ({"prior": "nonsense"}, "must be one of"),
        ({"prior": "tv:axis=0"}, "the options are"),
        ({"prior": "tv:axes=2"}, "has the axes 0 to 1"),
        ({"prior": "tv:axes=0,-2"}, "twice"),
        ({"prior": "tv:weight=0"}, "must be positive"),
        ({"prior": "low-rank:axes=0,1"}, "no other axis for the columns"),
        ({"prior": "l1:axes=0"}, "no such option"),
        ({"prior": "dct:periodic"}, "no such option"),
        ({"prior": "tv", "levels": 2}, "needs a wavelet prior"),
        ({"prior": "tv", "sparsity": 2}, "priors have none"),
        ({"prior": "tv", "nonnegative": True}, "set --lower to 0"),
        ({"prior": ("tv", "l1"), "weights": np.ones(4)}, "--weights needs a single prior"),
        ({"prior": "l1", "certify": True}, "does not go with --prior"),
        ({"lower": 1, "upper": 0}, "no number lies between"),
        ({"lower": "nan"}, "no number lies between"),
        ({"lower": np.zeros(3)}, "takes a signal of"),
        ({"lower": np.zeros(4) + 1j}, "--lower is complex"),
        ({"lower": 0, "debias": True}, "--lower and --upper need a convex fit"),
        ({"lower": 0, "basis": "identity+dct"}, "union of bases"),
        ({"sample_weights": [1, -1, 1, 1]}, "--sample-weights is -1 at entry 1"),
        ({"sample_weights": np.zeros(4)}, "zero everywhere"),
        ({"start": np.ones(4), "sparsity": 1}, "--start belongs to the convex fits"),
        ({"start": np.ones(4) + 1j}, "--start is complex"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(lacuna, flags, reason):
    assert reason in lacuna.refusal(matrix=np.eye(4), shape="2x2", measurements=np.ones(4), **flags)


def test_python_names_the_keyword_and_hears_the_servers_warnings(client, picture):
    with pytest.raises(InvalidInputError, match="`lower` has shape 3 x 2"):
        client.recover(Matrix(np.eye(6), (2, 3)), np.ones(6), lower=np.zeros((3, 2)))
    image, mask, _ = picture
    with pytest.warns(LacunaWarning, match="leave out `centered`"):
        client.measure(Transform("fourier", mask=mask, centered=True), image)
