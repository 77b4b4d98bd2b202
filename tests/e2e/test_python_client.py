"""The Python package, against NumPy and against the command line."""

import itertools
import os
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.fft
from conftest import BINARIES
from reference import spikes
from scipy import sparse
from scipy.spatial.distance import pdist
from serving import until

from lacuna import (
    Client,
    InvalidInputError,
    LacunaWarning,
    LimitError,
    Matrix,
    Polynomials,
    Random,
    Transform,
    UnavailableError,
)

pytestmark = pytest.mark.filterwarnings("error::lacuna.LacunaWarning")

rng = np.random.default_rng(0)
A = rng.normal(size=(40, 100)) / np.sqrt(40)
X = spikes(rng, 100, 4)
Y = A @ X


@pytest.mark.parametrize(
    "form",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        sparse.csr_array,
        sparse.csc_matrix,
        sparse.lil_array,
        lambda a: a.astype(">f8"),
        lambda a: a.astype(np.longdouble),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    ],
)
def test_a_matrix_in_any_form(client, form):
    answer = client.recover(form(A), Y[:, None])
    assert answer.converged and answer.signal == pytest.approx(X)
    assert answer.report.lower_bound == pytest.approx(Y @ answer.dual)
    answer.signal[0] = 1  # The caller owns it.


def test_operators_equal_their_definitions(client, lacuna):
    image, mask = rng.normal(size=(6, 8)), rng.random((6, 8)) < 0.5
    maps, times = rng.normal(size=(2, 6, 8)) + 1j, rng.random(5)
    centred = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(image), norm="ortho"))
    seeded = {"shape": "6x8", "rows": 9, "seed": 3}
    for operator, expected in [
        (Transform("fourier", mask=mask, centered=True), centred[mask]),
        (Transform("sample", mask=mask, modulations=maps), (maps * image)[:, mask]),
        (
            Transform("dct", (6, 8), indices=[5, 2]),
            scipy.fft.dctn(image, norm="ortho").flat[[5, 2]],
        ),
        (Matrix(sparse.eye(48), (6, 8)), image.ravel()),
        (Transform("dct", (6, 8), rows=9, seed=3), lacuna.measure(image, operator="dct", **seeded)),
        (
            Random("complex-gaussian", (6, 8), rows=9, seed=3),
            lacuna.measure(image, operator="complex-gaussian", **seeded),
        ),
        (
            Polynomials("trigonometric", 48, times),
            np.exp(2j * np.pi * np.outer(times, range(48))) @ image.ravel() / np.sqrt(5),
        ),
    ]:
        np.testing.assert_allclose(client.measure(operator, image.ravel()), expected, atol=1e-12)
    zero_filled = client.measure(Transform("sample", mask=mask), image, adjoint=True)
    np.testing.assert_array_equal(zero_filled, image * mask)


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 0.1, "debias": True},
        {"noise_sigma": 0.01, "reweight": 2},
        {"lambda_": 0.1, "weights": np.arange(100) / 50 + 1},
        {"lambda_": "auto"},
        {"lambda_": 0.1, "nonnegative": True, "tolerance": 1e-9},
        {"lambda_": 0.1, "basis": "identity+haar", "levels": 2},
        {"lambda_": 0.1, "basis": "db2", "shift_invariant": True},
        {"lambda_": 0.1, "basis": "tv", "time_limit": 100.5},
        {"sparsity": 3},
        {"sparsity": 4, "method": "cosamp", "truth": X},
        {"support": [1, 5, 7]},
    ],
)
@pytest.mark.filterwarnings("ignore::lacuna.LacunaWarning")
def test_options_mean_what_the_flags_do(client, lacuna, options):
    expected = lacuna.recover(Y, matrix=A, **options)
    answer = client.recover(A, Y, outputs=["signal", "coefficients"], **options)
    np.testing.assert_allclose(answer.signal, expected.x, atol=1e-12)
    np.testing.assert_allclose(answer.coefficients, expected.c, atol=1e-12)
    assert set(expected.reports[0]) <= set(answer.report) and answer.dual.size == 0
    assert answer.report.lambda_ == expected.reports[0]["lambda"]
    assert pickle.loads(pickle.dumps(answer)).report == answer.report


def test_booleans_select_a_support(client):
    assert client.recover(A, Y, support=X != 0).signal == pytest.approx(X)


def test_large_arrays_and_progress(client):
    size = 1 << 19
    operator, signal, seen = Transform("dct", size, rows=size // 3), spikes(rng, size, 20000), []
    y = client.measure(operator, signal)
    answer = client.recover(operator, y, progress=seen.append, previews=True)
    assert np.abs(answer.signal - signal).max() < 1e-4
    assert seen and all(each.preview.shape == (size,) and each.elapsed > 0 for each in seen)


def test_a_failing_callback_stops_the_work(client):
    def interrupt(progress):
        raise KeyboardInterrupt

    operator = Transform("dct", 1 << 17, rows=1 << 15)
    with pytest.raises(KeyboardInterrupt):
        client.recover(operator, rng.normal(size=1 << 15), tolerance=1e-15, progress=interrupt)
    until(lambda: client.info().load.running_jobs == 0)


def test_an_unfinished_answer_warns(client):
    with pytest.warns(LacunaWarning, match="iteration_limit"):
        assert not client.recover(A, rng.normal(size=40), max_iterations=1).converged


@pytest.mark.parametrize(
    ("operator", "options", "kind", "cause"),
    [
        (A[1:], {}, InvalidInputError, "39"),
        (A * np.nan, {}, InvalidInputError, "(?i)nan"),
        ([["a"]], {}, InvalidInputError, "must hold numbers"),
        (np.ma.masked_less(A, 0), {}, InvalidInputError, "masked"),
        (Random("gaussian", 10**9, 10**6), {}, LimitError, "--max-memory"),
        (Random("gausian", 100, 40), {}, InvalidInputError, "gaussian, complex-gaussian"),
        (A, {"basis": "db11"}, InvalidInputError, "db10"),
        (A, {"epsilon": 1, "lambda_": 1}, InvalidInputError, "only one"),
        (A, {"epsilon": "big"}, InvalidInputError, "fit"),
        (A, {"sparsity": 3.0}, InvalidInputError, "sparsity is 3.0"),
        (A, {"method": "omp"}, InvalidInputError, "sparsity"),
        (A, {"alpha": 1}, TypeError, "lambda_"),
    ],
)
def test_errors_name_the_cause(client, operator, options, kind, cause):
    with pytest.raises(kind, match=cause):
        client.recover(operator, Y, **options)
    with pytest.raises(kind, match=cause):
        raise client.recover_as_completed(operator, [Y], **options).__next__()[1]


def test_a_bad_item_fails_alone(client):
    with pytest.warns(LacunaWarning, match="2 of 4"):
        answers = client.recover_batch(client.store(A), [Y, Y[1:], "text", -Y])
    assert [isinstance(each, InvalidInputError) for each in answers] == [False, True, True, False]
    assert answers[3].signal == pytest.approx(-X)
    assert client.recover_batch(A, []) == []


def test_an_endless_source_may_reuse_its_buffer(client):
    def source():
        y = np.empty(40)
        for index in itertools.count():
            assert index < 3000
            yield np.multiply(Y, index + 1, out=y)

    answers = client.recover_as_completed(A, source(), outputs=["sparse_coefficients"])
    for index, answer in itertools.islice(answers, 500):
        assert answer.support_values == pytest.approx((index + 1) * X[answer.support])
    answers.close()
    until(lambda: client.info().load.reserved_bytes == 0)


def test_certify_and_plan(client, lacuna):
    report = client.certify(A, properties=["coherence"], sparsity=1)
    unit = A / np.linalg.norm(A, axis=0)
    assert report.coherence.upper == pytest.approx(np.abs(unit.T @ unit - np.eye(100)).max())
    solution = client.certify(A, solution=X, measurements=Y).solution
    assert solution.verdict == "proven"
    assert np.abs(A.T @ solution.certificate.h)[X == 0].max() <= solution.certificate.theta < 1
    assert client.certify([[1, 1]], solution=[1, 0]).solution.verdict == "refuted"

    plan = client.plan(length=400, sparsity=30, kind="nonnegative", probability=0.95)
    text = lacuna.run("plan", length=400, sparsity=30, nonnegative=True, probability=0.95).stdout
    assert str(plan.recommended) in text and plan.transition < plan.recommended
    assert (
        client.plan(signal=scipy.fft.idct(X, norm="ortho"), basis="dct", error=1e-9).sparsity == 4
    )


def test_embedding_draws_until_distances_are_kept(client):
    points = rng.normal(size=(30, 500))
    embedding = client.embed(points, rows=100, distortion=0.42, kind="fast")
    ratios = pdist(embedding.points, "sqeuclidean") / pdist(points, "sqeuclidean")
    assert np.abs(ratios - 1).max() == pytest.approx(embedding.distortion)
    assert embedding.distortion <= 0.42 and embedding.pairs_checked == len(ratios)
    np.testing.assert_array_equal(
        client.measure(embedding.operator, points[3]), embedding.points[3]
    )
    with pytest.warns(LacunaWarning, match="raise rows"):
        client.embed(points, rows=5, distortion=0.1)


@pytest.mark.parametrize("ending", ["", "os.kill(os.getpid(), 9)"])
def test_a_local_server_starts_and_never_outlives_python(ending, tmp_path):
    script = f"""if True:
        import os, lacuna
        assert lacuna.recover([[1, 2]], [4]).signal.round(6).tolist() == [0, 2]
        print(open(f"/proc/self/task/{{os.getpid()}}/children").read(), flush=True)
        {ending}"""
    environment = {**os.environ, "PATH": str(BINARIES), "TMPDIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stderr == b""
    command = Path(f"/proc/{int(done.stdout)}/cmdline")
    until(lambda: not command.exists() or not command.read_bytes())


def test_without_a_server_the_error_says_what_to_do(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(UnavailableError, match="LACUNA_SERVER"):
        Client().info()
