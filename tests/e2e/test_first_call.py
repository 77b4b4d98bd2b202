"""The quick ways in which a matrix reaches a server, and the solvers for regressions."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from conftest import BINARIES
from reference import spikes
from serving import Code, failure, serve, tiny_problem, until
from sklearn.linear_model import ElasticNet

import lacuna
from lacuna import _shared_memory


@pytest.fixture(scope="module")
def private():
    with pytest.MonkeyPatch.context() as patch, lacuna.Client() as own:
        patch.setenv("PATH", str(BINARIES), prepend=os.pathsep)
        patch.delenv("LACUNA_SERVER", raising=False)
        own.info()
        yield own


@pytest.fixture(params=["private", "client"])
def either(request):
    return request.getfixturevalue(request.param)


def shared_bytes(client):
    return 512 * os.fstat(client._connection.shared.descriptor).st_blocks


LAYOUTS = {
    "rows": np.ascontiguousarray,
    "columns": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    "reversed": lambda a: a[::-1].copy()[::-1],
    "big-endian": lambda a: a.astype(a.dtype.newbyteorder(">")),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128, np.complex64])
def test_any_layout_and_type_is_the_same_matrix(either, layout, dtype):
    rng = np.random.default_rng(1)
    a = rng.normal(size=(203, 1301, 2)) @ ([1, 1j] if np.dtype(dtype).kind == "c" else [1, 0])
    a = a.astype(dtype)
    given, exact, x = LAYOUTS[layout](a), a.astype(np.result_type(a, float)), spikes(rng, 1301, 12)
    y = exact @ x
    assert either.measure(given, x) == pytest.approx(y, abs=1e-11)
    assert either.measure(given, y, adjoint=True) == pytest.approx(exact.conj().T @ y, abs=1e-9)
    assert either.recover(given, y).signal == pytest.approx(x, abs=1e-6)
    in_basis = either.recover(given, exact @ scipy.fft.idct(x, norm="ortho"), basis="dct")
    assert scipy.fft.dct(in_basis.signal, norm="ortho") == pytest.approx(x, abs=1e-6)


@pytest.mark.parametrize("order", "CF")
def test_a_bad_entry_is_named_in_either_order(either, order):
    a = np.ones((200, 300), np.float32, order)
    a[7, 250] = np.nan
    with pytest.raises(lacuna.InvalidInputError, match=r"matrix\[7, 250\] is NaN"):
        either.recover(a, np.ones(200))


@pytest.mark.parametrize("kind", [scipy.sparse.csc_array, scipy.sparse.csr_matrix])
@pytest.mark.parametrize("integers", [np.int32, np.int64])
def test_compressed_lines_may_be_unsorted_and_repeat(either, kind, integers):
    rng = np.random.default_rng(2)
    starts = np.r_[0, np.cumsum(rng.integers(0, 300, 400))]
    a = kind((rng.normal(size=starts[-1]), rng.integers(0, 400, starts[-1]), starts), (400, 400))
    a.indices, a.indptr = a.indices.astype(integers), a.indptr.astype(integers)
    x = spikes(rng, 400, 5)
    assert either.measure(a, x) == pytest.approx(a.toarray() @ x)
    assert either.measure(a, 1j * x, adjoint=True) == pytest.approx(1j * a.toarray().T @ x)
    assert either.recover(a, a @ x).signal == pytest.approx(x, abs=1e-6)
    a.indices[3] = 400
    with pytest.raises(lacuna.InvalidInputError, match="index 400"):
        either.measure(a, x)


def test_threads_share_memory_without_mixing_it_up(private):
    def solve(seed):
        rng = np.random.default_rng(seed)
        a, x = rng.normal(size=(100 + seed, 600)), spikes(rng, 600, 5)
        return np.abs(private.recover(a, a @ x).signal - x).max()

    with ThreadPoolExecutor(6) as pool:
        assert max(pool.map(solve, range(36))) < 1e-6
    assert private.info().load.array_cache_bytes == 0


def test_shared_memory_is_given_back_even_after_an_abandoned_call(private, monkeypatch):
    monkeypatch.setattr(_shared_memory, "KEPT_SECONDS", 0.2)
    a = np.random.default_rng(3).normal(size=(300, 2000))
    path = private.recover_path(a, a[:, 0])
    next(path)
    assert shared_bytes(private) >= a.nbytes
    path.close()
    until(lambda: shared_bytes(private) == 0 and threading.active_count() < 20)


def test_a_server_that_was_given_no_memory_reads_none(api):
    with serve(api) as served:
        sensing = {"matrix": {"shape": [1, 2], "shared": {"offset": 0, "size": 16}}}
        refusal = failure(served.recover, {**tiny_problem(), "sensing": sensing})
    assert refusal.code() == Code.INVALID_ARGUMENT and "--shared-memory-fd" in refusal.details()


def test_a_new_matrix_is_sent_once_and_replaces_the_last(api):
    uploads = 'lacuna_calls_total{method="UploadArray",status="OK"}'
    rng = np.random.default_rng()
    with serve(api) as served, lacuna.Client(served.address) as client:
        for count in (1, 2, 3):
            a = rng.normal(size=(100, 2000))
            assert client.measure(a, np.ones(2000)) == pytest.approx(a.sum(axis=1))
            until(lambda count=count: served.metrics()[uploads] == count)
            until(lambda: served.metrics()["lacuna_open_calls"] == 0)
        assert client.info().load.array_cache_bytes == a.nbytes
        assert client.measure(a, np.ones(2000)) == pytest.approx(a.sum(axis=1))
        assert served.metrics()[uploads] == 3


def regression(seed):
    """Tall, wide or sparse, with correlated, repeated and constant columns."""
    rng = np.random.default_rng(seed)
    rows, columns = [(900, 70), (40, 2500), (300, 2500)][seed % 3]
    a = rng.normal(size=(rows, columns)) + rng.normal(size=(rows, 1)) + 3
    if seed % 3 == 2:
        a *= rng.random(a.shape) < 2 / rows
    a[:, 5:9], a[:, 9] = a[:, 1:5], 1
    y = a[:, :40] @ spikes(rng, 40, 15) + 0.1 * rng.normal(size=rows) + 5
    weights = rng.integers(0, 3, rows) if seed % 4 == 1 else np.ones(rows)
    ridge = 0.5 * (seed % 5 == 3)
    return scipy.sparse.csc_array(a) if seed % 3 == 2 else a, y, weights, ridge


@pytest.mark.parametrize("seed", range(15))
def test_every_answer_of_a_path_is_proved_in_numpy(private, seed):
    a, y, weights, ridge = regression(seed)
    options = {"intercept": True, "sample_weights": weights, "ridge": ridge}
    path = list(private.recover_path(a, y, lambdas=25, **options))
    alone = private.recover(a, y, lambda_=path[15].report.lambda_, **options)
    for answer in (*path, alone):
        x, h, penalty = answer.signal, answer.dual, answer.report.lambda_
        residual = y - a @ x - answer.intercept
        objective = weights @ residual**2 / 2 + penalty * abs(x).sum() + ridge * x @ x / 2
        excess = np.maximum(abs(a.T @ h) - penalty, 0)
        assert ridge or excess.max() <= 1e-9 * penalty
        bound = h @ y - (h[weights > 0] ** 2 / weights[weights > 0]).sum() / 2
        bound -= excess @ excess / (2 * ridge) if ridge else 0
        assert answer.converged and abs(h.sum()) < 1e-9 * abs(h).sum()
        assert objective - bound <= 1.01e-6 * objective
    assert path[15].report.method == alone.report.method == "coordinate descent"


def test_folds_that_run_side_by_side_give_scikit_learns_errors(private):
    a, y, _, _ = regression(0)
    folds, penalties = np.arange(len(y)) % 7, [300, 30, 3]
    options = {"lambdas": penalties, "folds": folds, "intercept": True, "tolerance": 1e-9}
    answer = private.recover(a, y, lambda_="auto", **options)
    for point in answer.report.path:
        model = ElasticNet(point.lambda_ / len(y), l1_ratio=1, tol=1e-9, max_iter=100_000)
        missed = [
            model.fit(a[folds != k], y[folds != k]).predict(a[folds == k]) - y[folds == k]
            for k in range(7)
        ]
        error = np.linalg.norm(np.concatenate(missed)) / np.linalg.norm(y - y.mean())
        assert point.held_out_error == pytest.approx(error, rel=1e-2)


@pytest.mark.parametrize("noise", [0, 0.05])
def test_rows_of_zeros_and_ones_take_few_passes(private, noise):
    rng = np.random.default_rng(4)
    a, x = 1.0 * (rng.random((400, 1600)) < 0.5), spikes(rng, 1600, 50)
    error = noise * rng.normal(size=400)
    answer = private.recover(a, a @ x + error, epsilon=np.linalg.norm(error) or None)
    assert answer.converged and answer.report.operator_passes < 1000
    assert np.abs(answer.signal - x).max() < 1e-6 + 2 * noise
