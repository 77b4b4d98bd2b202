"""Sparse, orthogonal, polynomial and modulated operators, and embeddings."""

import json

import numpy as np
import pytest
from reference import error, spikes
from scipy import fft, io, linalg, sparse
from scipy.spatial.distance import pdist


def matrix_of(lacuna, size, **flags):
    """Also checks the adjoint, on complex data."""
    a = lacuna.measure(np.eye(size), shape=size, **flags).reshape(size, -1).T
    y = np.exp(1j * np.arange(len(a)))
    assert error(lacuna.measure(y, adjoint=True, shape=size, **flags), a.conj().T @ y) < 1e-12
    return a


def test_sequency_order_counts_sign_changes(lacuna):
    a = matrix_of(lacuna, 8, operator="hadamard", sequency=True, indices=np.arange(8))
    np.testing.assert_allclose(a * np.sqrt(8), linalg.hadamard(8)[[0, 4, 6, 2, 3, 7, 5, 1]])
    assert list((np.diff(np.sign(a)) != 0).sum(1)) == list(range(8))


def test_seeded_kinds_follow_their_recipes(lacuna):
    flags = {"rows": 12, "seed": 5}
    q, r = linalg.qr(matrix_of(lacuna, 30, operator="gaussian", **flags).T, mode="economic")
    orthogonal = matrix_of(lacuna, 30, operator="orthogonal", **flags)
    assert error(orthogonal, (q * np.sign(np.diag(r))).T * np.sqrt(30 / 12)) < 1e-12
    for n, transform in [(32, "hadamard"), (30, "dct"), (31, "dct")]:
        signs = np.sign(matrix_of(lacuna, n, operator="rademacher", **flags)[0])
        expected = matrix_of(lacuna, n, operator=transform, **flags) * signs * np.sqrt(n / 12)
        assert error(matrix_of(lacuna, n, operator="fast", **flags), expected) < 1e-12
    columns = np.rint(matrix_of(lacuna, 30, operator="sparse", **flags).T * np.sqrt(8))
    assert (np.abs(columns).sum(1) == 8).all()
    assert columns[:2].tolist() == [
        [0, 1, -1, 0, -1, -1, -1, 0, 1, 0, 1, -1],
        [1, 0, 1, -1, 1, 0, 0, -1, 1, 0, -1, -1],
    ]


def test_polynomials_at_arbitrary_times(lacuna):
    times, degrees = np.random.default_rng(1).uniform(-1, 1, 9), np.arange(20)
    waves = np.exp(2j * np.pi * np.outer(times, degrees)) / 3
    assert error(matrix_of(lacuna, 20, operator="trigonometric", times=times), waves) < 1e-12
    chebyshev = np.polynomial.chebyshev.chebvander(times, 19) * np.where(degrees, 2**0.5, 1) / 3
    assert error(matrix_of(lacuna, 20, operator="chebyshev", times=times), chebyshev) < 1e-12


@pytest.mark.parametrize("phase", [0, 1j])
def test_modulations_come_before_the_transform(lacuna, phase):
    rng = np.random.default_rng(2)
    maps = rng.standard_normal((3, 10, 12)) * np.exp(phase * rng.random((3, 10, 12)))
    x = np.array([spikes(rng, 120, 5).reshape(10, 12) for _ in range(2)])
    mask = rng.random((10, 12)) < 0.2
    flags = {"operator": "dct", "mask": mask, "modulation": maps}
    grids = fft.dctn(maps * x[:, None], axes=(2, 3), norm="ortho")
    assert error(lacuna.measure(x, **flags), grids[..., mask]) < 1e-12
    assert error(lacuna.recover(grids[..., mask], **flags).x, x) < 1e-5
    assert error(lacuna.recover(grids[0] * mask, **flags).x, x[0]) < 1e-5


@pytest.mark.parametrize("phase", [0, 1j])
def test_a_large_sparse_matrix(lacuna, phase):
    rng = np.random.default_rng(3)
    a = sparse.random_array((1500, 6000), density=0.01, rng=rng, data_sampler=rng.standard_normal)
    a.data = a.data * np.exp(phase * rng.random(a.nnz))
    io.mmwrite(lacuna.folder / "a.mtx", a)
    x = spikes(rng, 6000, 50)
    assert error(lacuna.measure(x, matrix="a.mtx"), a @ x) < 1e-12
    assert error(lacuna.recover(a @ x, matrix="a.mtx").x, x) < 1e-5


@pytest.mark.parametrize("kind", ["gaussian", "rademacher", "orthogonal", "sparse", "fast"])
def test_an_embedding_reports_its_true_distortion(lacuna, kind):
    points = np.random.default_rng(4).standard_normal((30, 900)).astype(np.float32)
    flags = {"points": points, "output": "e.npy", "operator": kind, "json": True}
    report = json.loads(lacuna.run("embed", distortion=0.5, **flags).stdout)
    embedded = lacuna.load("e.npy")
    worst = np.abs(pdist(embedded, "sqeuclidean") / pdist(points, "sqeuclidean") - 1).max()
    assert report["distortion"] == pytest.approx(worst)
    assert worst <= 0.5
    assert report["pairs_checked"] == 30 * 29 / 2
    again = {"operator": kind, "shape": 900, "rows": report["rows"], "seed": report["seed"]}
    np.testing.assert_array_equal(lacuna.measure(points, **again), embedded)


def test_an_embedding_draws_again_until_it_holds(lacuna):
    flags = {"points": np.eye(12, 200), "output": "e.npy", "rows": 50, "json": True}
    first = json.loads(lacuna.run("embed", **flags).stdout)["distortion"]
    report = json.loads(lacuna.run("embed", distortion=0.99 * first, **flags).stdout)
    assert report["seed"] > 0
    assert report["distortion"] < first
    assert json.loads(lacuna.run("embed", 3, distortion=0.01, **flags).stdout)["draws"] == 10
