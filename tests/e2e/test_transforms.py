"""The operators and bases against NumPy, SciPy and PyWavelets."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import pywt
from conftest import Lacuna
from numpy.linalg import norm
from reference import error
from scipy import fft, linalg


def coefficients(lacuna, signal, **flags):
    """With every sample measured, the answer's coefficients are the transform of the signal."""
    flags = {"operator": "sample", "mask": np.ones(signal.shape), "tolerance": 1e-10, **flags}
    return lacuna.recover(signal.ravel(), **flags).c.reshape(-1)


@pytest.mark.parametrize("shape", [(5,), (6,), (7, 12), (3, 4, 5)])
def test_transforms_keep_the_order_of_their_indices(lacuna, shape):
    rng = np.random.default_rng(1)
    x = rng.standard_normal(shape) + 1j * rng.standard_normal(shape)
    rows = rng.permutation(x.size)[:4]
    for flags, whole in [
        ({"operator": "fourier"}, fft.fftn(x, norm="ortho")),
        ({"operator": "dct"}, fft.dctn(x, norm="ortho")),
        ({"operator": "sample"}, x),
        (
            {"operator": "fourier", "centered": True},
            fft.fftshift(fft.fftn(fft.ifftshift(x), norm="ortho")),
        ),
    ]:
        assert error(lacuna.measure(x, indices=rows, **flags), whole.ravel()[rows]) < 1e-13


def test_hadamard_is_in_sylvester_order(lacuna):
    table = lacuna.measure(np.eye(8), operator="hadamard", shape=8, indices=np.arange(8))
    np.testing.assert_allclose(table * np.sqrt(8), linalg.hadamard(8))


@pytest.mark.parametrize("name", ["haar", "db2", "db4", "db10"])
def test_wavelets_are_those_of_pywavelets(lacuna, name):
    x = np.random.default_rng(2).standard_normal((80, 96))
    expected = pywt.coeffs_to_array(pywt.wavedecn(x, name, "periodization", 2))[0]
    assert error(coefficients(lacuna, x, basis=name, levels=2), expected.ravel()) < 1e-8


@pytest.mark.parametrize("shape", [(63,), (1, 8)])
def test_wavelets_are_isometries_at_awkward_sizes(lacuna, shape):
    x = np.random.default_rng(3).standard_normal(shape)
    c = coefficients(lacuna, x, basis="db4")
    assert norm(c) == pytest.approx(norm(x))
    assert error(c, x.ravel()) > 0.5


def test_new_fft_sizes_at_the_same_moment(tmp_path, server):
    def check(size):
        (tmp_path / str(size)).mkdir()
        x = np.random.default_rng(size).standard_normal(size)
        lacuna = Lacuna(tmp_path / str(size), server.address)
        y = lacuna.measure(x, operator="fourier", mask=np.ones(size))
        return error(y, fft.fft(x, norm="ortho"))

    with ThreadPoolExecutor(8) as pool:
        assert max(pool.map(check, range(1001, 1025))) < 1e-13


def test_noise_is_seeded_and_has_its_size(lacuna):
    flags = {"operator": "fourier", "rows": 4000, "noise_sigma": 0.5, "noise_seed": 3}
    noise = lacuna.measure(np.zeros(5000), **flags)
    assert norm(noise) / np.sqrt(4000) == pytest.approx(0.5, rel=0.05)
    np.testing.assert_array_equal(lacuna.measure(np.zeros(5000), **flags), noise)
