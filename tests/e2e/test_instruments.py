"""The non-uniform FFT, the Radon transform and convolution, against their definitions."""

import re

import numpy as np
import pytest
from definitions import convolution_matrix, nufft_matrix, radon_matrix
from reference import error, gap, spikes

from lacuna import (
    Convolution,
    InvalidInputError,
    LacunaWarning,
    LimitError,
    Nufft,
    Radon,
    Transform,
)

pytestmark = pytest.mark.filterwarnings("error::lacuna.LacunaWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def noise(rng, shape, complex_values=True):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if complex_values else 0)


def text(numbers, separator="x"):
    return separator.join(map(str, numbers))


def in_band(rng, samples, shape):
    return rng.uniform(-0.5, 0.5, (samples, len(shape))) * shape


def check(lacuna, client, operator, flags, matrix, x, measurement_shape):
    """Both clients, both directions, and a batch."""
    y = (matrix @ x.ravel()).reshape(measurement_shape)
    back = (matrix.conj().T @ y.ravel()).reshape(x.shape)
    flags = {"shape": text(x.shape), **flags}
    assert error(client.measure(operator, x), y) < 1e-9
    assert error(client.measure(operator, y, adjoint=True), back) < 1e-9
    assert error(lacuna.measure(np.array([x, 2 * x]), **flags), np.array([y, 2 * y])) < 1e-9
    for given in (y, y.ravel()):
        assert error(lacuna.measure(given, adjoint=True, **flags), back) < 1e-9


@pytest.mark.parametrize("shape", [(31,), (32,), (9, 14), (12, 7), (5, 6, 7), (1, 8)])
def test_nufft(lacuna, client, rng, shape):
    k = in_band(rng, 40, shape)
    flags = {"operator": "nufft", "trajectory": k}
    check(lacuna, client, Nufft(shape, k), flags, nufft_matrix(shape, k), noise(rng, shape), [40])


def test_nufft_with_coils_and_spokes(lacuna, client, rng):
    shape, maps = (9, 12), noise(rng, (3, 9, 12))
    k = in_band(rng, 40, shape).reshape(5, 8, 2)
    matrix = np.vstack([nufft_matrix(shape, k) * coil.ravel() for coil in maps])
    flags = {"operator": "nufft", "trajectory": k, "modulation": maps}
    x = noise(rng, shape, False)
    check(lacuna, client, Nufft(shape, k, modulations=maps), flags, matrix, x, (3, 5, 8))


@pytest.mark.parametrize("axes", [(2, 3), (0, 2), (3, 1), (-1,)])
def test_nufft_along_axes(lacuna, client, rng, axes):
    shape, maps = (5, 4, 7, 6), noise(rng, (2, 1, 1, 7, 6))
    extents = [shape[axis] for axis in axes]
    k = in_band(rng, 30, extents)
    units = np.eye(np.prod(shape)).reshape(-1, 1, *shape) * maps
    slices = np.moveaxis(units, [axis % 4 + 2 for axis in axes], range(-len(axes), 0))
    images = slices.reshape(*slices.shape[: -len(axes)], -1) @ nufft_matrix(extents, k).T
    operator = Nufft(shape, k, axes=axes, modulations=maps)
    flags = {"operator": "nufft", "trajectory": k, "axes": text(axes, ","), "modulation": maps}
    matrix = images.reshape(len(units), -1).T
    check(lacuna, client, operator, flags, matrix, noise(rng, shape), images.shape[1:])


@pytest.mark.parametrize(
    ("shape", "bins", "center"), [((8, 8), 12, None), ((9, 14), 11, 4.7), ((13, 6), 16, None)]
)
@pytest.mark.parametrize("complex_values", [False, True])
def test_radon(lacuna, client, rng, shape, bins, center, complex_values):
    angles = np.r_[0, np.pi / 4, np.pi / 2, rng.uniform(-6, 6, 4)]
    matrix = radon_matrix(shape, angles, bins, (bins - 1) / 2 if center is None else center)
    flags = {"operator": "radon", "angles": angles, "bins": bins, "center": center}
    operator = Radon(shape, angles, bins=bins, center=center)
    check(lacuna, client, operator, flags, matrix, noise(rng, shape, complex_values), (7, bins))


def test_radon_takes_its_bins_from_the_measurements_or_the_diagonal(lacuna, client, rng):
    shape, angles = (2, 6, 8), rng.uniform(0, 3, 5)
    operator, flags = Radon(shape, angles), {"operator": "radon", "angles": angles}
    x, y = noise(rng, shape, False), noise(rng, (2, 5, 13), False)
    views = (x.reshape(2, -1) @ radon_matrix((6, 8), angles, 10, 4.5).T).reshape(2, 5, 10)
    assert error(client.measure(operator, x), views) < 1e-12
    assert error(lacuna.measure(x, **flags), views) < 1e-12
    back = (y.reshape(2, -1) @ radon_matrix((6, 8), angles, 13, 6)).reshape(shape)
    for given in (y, y.ravel()):
        assert error(lacuna.measure(given, adjoint=True, shape="2x6x8", **flags), back) < 1e-12
        assert error(client.measure_batch(operator, iter([given]), adjoint=True)[0], back) < 1e-12


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize(
    ("shape", "size", "origin", "complex_kernel"),
    [
        ((33,), (33,), (0,), False),
        ((9, 14), (4, 3), None, False),
        ((16, 15), (16, 13), (15, 2), True),
        ((3, 7, 8), (2, 5), None, True),
        ((2, 3, 2, 4, 5), (2, 2, 1, 3, 2), None, False),
    ],
)
def test_convolution(lacuna, client, rng, shape, size, origin, complex_kernel, periodic):
    kernel, x = noise(rng, size, complex_kernel), noise(rng, shape, periodic)
    matrix = convolution_matrix(shape, kernel, origin, periodic)
    options = {"origin": origin, "periodic": periodic}
    flags = {"operator": "convolution", "kernel": kernel, **options}
    flags["origin"] = origin and text(origin, ",")
    check(lacuna, client, Convolution(shape, kernel, **options), flags, matrix, x, shape)

    mask = np.arange(shape[-1]) % 3 != 1
    kept = np.broadcast_to(mask, shape).ravel()
    masked = Convolution(shape, kernel, mask=mask, **options)
    check(lacuna, client, masked, {**flags, "mask": mask}, matrix[kept], x, [kept.sum()])
    back = (matrix[kept].conj().T @ x.ravel()[kept]).reshape(shape)  # From the whole grid.
    assert error(client.measure(masked, x, adjoint=True), back) < 1e-12
    assert (
        error(lacuna.measure(x, adjoint=True, shape=text(shape), mask=mask, **flags), back) < 1e-12
    )


@pytest.fixture(params=["nufft", "radon", "convolution"])
def instrument(request, rng):
    """An operator on 10 x 12, its flags, its matrix and the shape of its measurements."""
    shape = (10, 12)
    k, angles, kernel = in_band(rng, 50, shape), np.arange(6) / 2, noise(rng, (5, 4), False)
    operator, flags, matrix, measured = {
        "nufft": (Nufft(shape, k), {"trajectory": k}, nufft_matrix(shape, k), (50,)),
        "radon": (
            Radon(shape, angles),
            {"angles": angles},
            radon_matrix(shape, angles, 16, 7.5),
            (6, 16),
        ),
        "convolution": (
            Convolution(shape, kernel),
            {"kernel": kernel},
            convolution_matrix(shape, kernel),
            shape,
        ),
    }[request.param]
    return operator, {"operator": request.param, "shape": "10x12", **flags}, matrix, measured


def test_recovery_alone_and_in_batches(lacuna, client, rng, instrument):
    operator, flags, matrix, measured = instrument
    signals = np.array([spikes(rng, 120, 3) for _ in range(2)])
    y = (signals @ matrix.T).reshape(2, *measured)
    answer = lacuna.recover(y[0], lambda_=0.05, **flags)
    assert answer.stderr == "" and answer.h.shape == measured
    assert gap(matrix, y[0].ravel(), answer.x.ravel(), answer.h.ravel(), penalty=0.05) < 2e-6
    assert error(lacuna.recover(y, **flags).x.reshape(2, -1), signals) < 1e-4
    assert error(client.recover(operator, y[0]).signal.ravel(), signals[0]) < 1e-4
    answers = client.recover_batch(operator, y)
    assert error(np.array([each.signal.ravel() for each in answers]), signals) < 1e-4


def test_certificates(client, rng, instrument):
    operator, _, matrix, _ = instrument
    units = matrix / np.linalg.norm(matrix, axis=0)
    coherence = abs(units.conj().T @ units - np.eye(120)).max()
    found = client.certify(operator, properties=["coherence"], time_limit=20).coherence
    assert found.lower - 1e-8 <= coherence <= found.upper + 1e-8 < coherence + 1e-6
    x = spikes(rng, 120, 2)
    assert (
        client.certify(operator, solution=x, measurements=matrix @ x).solution.verdict == "proven"
    )
    with pytest.raises(InvalidInputError, match="golfing scheme needs"):
        client.certify(operator, solution=x, golfing=True)


K = in_band(np.random.default_rng(1), 200, (24, 48))
DEGREES = np.arange(0, 180, 7.5)


@pytest.mark.parametrize(
    ("operator", "fix"),
    [
        (Nufft((24, 48), K / (24, 48)), "multiply each column by the length of its axis"),
        (Nufft((24, 48), K / (24, 48) * 2 * np.pi), "radians.*over 2 pi"),
        (Nufft((24, 48), K[:, ::-1]), "columns are probably in the wrong order"),
        (Nufft((24, 48), 3 * K), "scale it to cycles per field of view"),
        (Radon((24, 48), DEGREES), "degrees, multiply it by pi / 180"),
        (Radon((24, 48), np.arange(-5, 10)), "degrees"),
        (Radon((24, 48), [0, 1], center=-3), "counts from the first bin"),
        (Convolution((24, 48), np.ones((48, 24))), "larger than the signal.*transpose"),
        (Convolution((24, 48), np.ones((50, 50)), periodic=True), "crop the kernel"),
    ],
)
def test_slips_get_a_warning_that_names_the_fix(client, operator, fix):
    with pytest.warns(LacunaWarning, match=fix):
        client.measure(operator, np.ones((24, 48)))


@pytest.mark.parametrize(
    "angles",
    [
        np.linspace(0, 2 * np.pi, 9),
        np.linspace(0, 4 * np.pi, 9),
        np.arange(100) * np.pi * (5**0.5 - 1) / 2,
        np.arange(100) * np.pi * (3 - 5**0.5),
    ],
)
def test_radians_beyond_half_a_turn_are_no_slip(client, angles):
    client.measure(Radon((8, 8), angles), np.ones((8, 8)))


def test_the_command_names_its_flags_in_a_warning(lacuna):
    flags = {"operator": "radon", "angles": DEGREES, "shape": "8x8", "lambda_": 1}
    assert "--angles reaches 172.5" in lacuna.recover(np.ones((24, 9)), **flags).stderr


def test_a_transposed_sinogram(lacuna, client):
    x, angles = np.zeros((12, 12)), np.arange(17) * np.pi / 17
    x[3:7, 4:10] = 1
    y = client.measure(Radon(x.shape, angles, bins=20), x)
    for bins in (None, 20):
        flags = {"operator": "radon", "shape": "12x12", "angles": angles, "bins": bins}
        assert "transpose" in lacuna.refusal(measurements=y.T, **flags)
        with pytest.raises(InvalidInputError, match="20 x 17.*transpose"):
            client.recover(Radon(x.shape, angles, bins=bins), y.T)
    square = Radon(x.shape, angles, bins=17)
    y = client.measure(square, x)
    client.recover(square, y, lambda_=1)
    with pytest.warns(LacunaWarning, match="look transposed"):
        client.recover(square, y.T, lambda_=1)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"operator": "nufft", "trajectory": K.T}, "--trajectory has shape 2 x 200.*transpose it"),
        ({"operator": "nufft", "trajectory": K, "shape": "4x4x4"}, "give --axes"),
        ({"operator": "nufft", "trajectory": K, "shape": "2x2x2x2"}, "at most 3 axes"),
        ({"operator": "nufft", "trajectory": K + 0j}, "is complex"),
        ({"operator": "nufft", "trajectory": K * np.nan}, r"trajectory\[0, 0\] is NaN"),
        ({"operator": "nufft", "trajectory": K, "axes": "1,1"}, "twice"),
        ({"operator": "nufft", "trajectory": K, "centered": True}, "--centered does not go"),
        ({"operator": "nufft"}, "needs --trajectory"),
        ({"operator": "radon", "angles": DEGREES, "shape": "16"}, "two axes"),
        ({"operator": "radon", "angles": K}, "must be a list"),
        ({"operator": "radon", "angles": DEGREES, "bins": 0}, "--bins is 0"),
        ({"operator": "radon", "angles": DEGREES}, "24 views"),
        ({"operator": "radon", "angles": [0, 1], "center": "inf"}, "--center is inf"),
        ({"operator": "convolution", "kernel": np.ones((2, 2, 2))}, "more axes"),
        ({"operator": "convolution", "kernel": np.ones((3, 3)), "origin": "1"}, "1 entries"),
        ({"operator": "convolution", "kernel": np.ones((3, 3)), "origin": "1,3"}, "0 to 2"),
        ({"operator": "convolution", "kernel": [1], "mask": np.ones((20, 10))}, "transpose it"),
        ({"operator": "convolution", "kernel": [1], "axes": "0"}, "--axes does not go"),
        ({"operator": "dct", "rows": 200, "periodic": True}, "--periodic does not go"),
    ],
)
def test_refusals(lacuna, flags, cause):
    assert re.search(
        cause, lacuna.refusal(**{"shape": "10x20", **flags}, measurements=np.ones(200))
    )


@pytest.mark.parametrize(
    "operator",
    [
        Nufft((1 << 20, 1 << 20), K),
        Radon((1 << 20, 1 << 20), [0.0], bins=200),
        Convolution((1 << 20, 1 << 20), np.ones((3, 3)), mask=[1]),
    ],
)
def test_memory_is_costed_from_shapes(client, operator):
    with pytest.raises(LimitError, match="max-memory"):
        client.recover(operator, np.ones(200))


def test_real_instruments_draw_no_warning(client, data):
    def load(name):
        return np.load(data / f"{name}.npy")

    for shape, operator in [
        ((128, 128), Nufft((128, 128), load("mri-spiral/traj_train"))),
        *(((64, 64), Nufft((64, 64), load(f"radio-m87/traj_{p}"))) for p in ("train", "test")),
        ((384, 384), Radon((384, 384), load("ct-tooth/angles_train"), bins=400, center=199.8)),
        ((300, 400), Convolution((300, 400), load("lensless/psf"), origin=(75, 100))),
        ((10800,), Convolution(10800, 0.96 ** np.arange(10800), origin=0)),
        (
            (8, 192, 192),
            Transform("fourier", mask=load("cine-rat/mask"), axes=(1, 2), centered=True),
        ),
    ]:
        client.measure(operator, np.ones(shape))
