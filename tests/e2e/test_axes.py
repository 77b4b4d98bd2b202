"""Up to five axes, transforms along some of them, masks that broadcast, and repeated rows."""

import numpy as np
import pytest
from definitions import transform_matrix
from reference import error, gap, spikes
from scipy import fft

from lacuna import InvalidInputError, LacunaWarning, Transform

FIVE = (2, 4, 3, 2, 4)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("rows", [5, 150])  # With few rows, columns come from a formula.
@pytest.mark.parametrize(
    ("kind", "axes", "options"),
    [
        ("fourier", (0, 1, 2, 3, 4), {}),
        ("fourier", (2, -1), {"centered": True}),
        ("dct", (0, 1, 2, 3, 4), {}),
        ("dct", (2, 1), {}),
        ("hadamard", (0, 1, 4), {}),
        ("hadamard", (1, 3, 4), {"sequency": True}),
    ],
)
def test_transforms_with_repeated_rows(lacuna, client, rng, kind, axes, options, rows):
    indices = rng.integers(192, size=rows)
    indices[-1] = indices[0]
    matrix, x = transform_matrix(kind, FIVE, axes, **options)[indices], rng.normal(size=FIVE)
    operator = Transform(kind, FIVE, indices=indices, axes=axes, **options)
    flags = {"operator": kind, "indices": indices, "axes": ",".join(map(str, axes)), **options}
    y = matrix @ x.ravel()
    assert error(lacuna.measure(x, **flags), y) < 1e-12
    assert error(client.measure(operator, y, adjoint=True).ravel(), matrix.conj().T @ y) < 1e-12
    y = y + 0.1 * rng.normal(size=rows)  # So that the repeats disagree.
    answer = client.recover(operator, y, lambda_=0.02)
    assert gap(matrix, y, answer.signal.ravel(), answer.dual, penalty=0.02) < 2e-6


@pytest.mark.parametrize("shape", [(3, 96, 100), (2, 1, 2, 91, 95), (4, 9, 8)])
@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.filterwarnings("error::lacuna.LacunaWarning")
def test_a_mask_for_each_frame(lacuna, client, rng, shape, centered):
    mask, x = rng.random(shape) < 0.2, rng.normal(size=shape)
    mask[1] = False
    before, after = (fft.ifftshift, fft.fftshift) if centered else (lambda a, _: a,) * 2
    spectrum = after(fft.fft2(before(x, (-2, -1)), norm="ortho"), (-2, -1))
    back = after(fft.ifft2(before(spectrum * mask, (-2, -1)), norm="ortho"), (-2, -1))
    flags = {"operator": "fourier", "mask": mask, "axes": "-2,-1", "centered": centered}
    assert error(lacuna.measure(x, **flags), spectrum[mask]) < 1e-12
    assert error(lacuna.measure(spectrum, adjoint=True, **flags), back) < 1e-12
    shuffled = rng.permutation(np.flatnonzero(mask))
    operator = Transform("fourier", shape, indices=shuffled, axes=(-2, -1), centered=centered)
    assert error(client.measure(operator, x), spectrum.flat[shuffled]) < 1e-12


@pytest.mark.parametrize("size", [(6, 1), (7,), (3, 1, 7), (3, 6, 1), (1, 6, 7)])
def test_masks_broadcast(lacuna, client, rng, size):
    shape, mask = (3, 6, 7), rng.permutation(np.prod(size)).reshape(size) % 2 == 0
    x, kept = rng.normal(size=shape), np.broadcast_to(mask, shape)
    grid = fft.dctn(x, norm="ortho")
    back = fft.idctn(grid * kept, norm="ortho")
    operator, flags = Transform("dct", shape, mask=mask), {"operator": "dct", "shape": "3x6x7"}
    assert error(client.measure(operator, x), grid[kept]) < 1e-12
    assert error(lacuna.measure(x, mask=mask, **flags), grid[kept]) < 1e-12
    assert error(client.measure(operator, grid, adjoint=True), back) < 1e-12
    assert error(lacuna.measure(grid, adjoint=True, mask=mask, **flags), back) < 1e-12


def test_a_broadcast_mask_is_costed_before_it_is_listed(lacuna):
    flags = {"operator": "dct", "shape": "1000000x1000000", "mask": [[1]]}
    assert "1000000000000 rows" in lacuna.refusal(measurements=np.ones(3), **flags)
    assert "--max-memory" in lacuna.run("certify", status=1, **flags).stderr


def test_axes_in_the_wrong_order(lacuna, client, rng):
    mask, maps = np.ones((5, 4)), rng.normal(size=(2, 4, 5))
    with pytest.raises(InvalidInputError, match="mask has shape 5 x 4.*transpose it"):
        client.measure(Transform("dct", (4, 5), mask=mask), np.ones((4, 5)))
    flags = {"operator": "dct", "shape": "4x5", "measurements": np.ones(20)}
    assert "transpose it" in lacuna.refusal(mask=mask, **flags)
    coils = Transform("dct", (4, 5), rows=7, modulations=maps)
    with pytest.warns(LacunaWarning, match="7 x 2.*transpose"):
        client.recover(coils, np.ones((7, 2)), lambda_=0.1)


def test_repeated_rows_in_an_exact_fit(client, rng):
    x, indices = spikes(rng, 64, 3), rng.integers(64, size=70)
    operator = Transform("dct", 64, indices=indices)
    y = client.measure(operator, x)
    assert error(client.recover(operator, y).signal, x) < 1e-5
    assert error(client.recover(operator, y, sparsity=3).signal, x) < 1e-9
    with pytest.warns(LacunaWarning, match="infeasible"):
        client.recover(operator, y + rng.normal(size=70))


@pytest.mark.parametrize(
    ("shape", "indices", "axes"), [((7,), [0, 1, 1, 1, 2], None), ((2, 4), [0, 1, 2, 5], [1])]
)
def test_theorems_about_whole_transforms_are_not_misapplied(client, shape, indices, axes):
    operator = Transform("fourier", shape, indices=indices, axes=axes)
    matrix = transform_matrix("fourier", shape, axes or [0])[indices]
    found, dense = (client.certify(each, sparsity=2) for each in (operator, matrix))
    for name in ("coherence", "spark"):
        assert found[name].lower <= dense[name].upper + 1e-9
        assert found[name].upper >= dense[name].lower - 1e-9
    with pytest.raises(InvalidInputError, match="Prony"):
        client.recover(operator, matrix[:, 0], sparsity=1, method="prony")


@pytest.mark.parametrize(
    "model",
    [
        *({"basis": name} for name in ("identity", "fourier", "dct", "hadamard", "identity+dct")),
        {"basis": "tv"},
        {"basis": "haar", "shift_invariant": True},
        *({"prior": name} for name in ("tv:periodic", "wavelet", "db2:axes=1,2,4", "low-rank")),
    ],
)
def test_every_model_takes_five_axes(client, rng, model):
    """With every entry measured, the objective is the prior's value, and the dual proves it."""
    x = rng.normal(size=FIVE)
    operator = Transform("sample", mask=np.ones(FIVE))
    answer = client.recover(operator, x, outputs=["signal", "coefficients"], **model)
    assert answer.converged and error(answer.signal, x) < 1e-3
    name = model.get("basis") or model["prior"]
    if name.startswith("tv"):
        ends = [x.take([0 if "periodic" in name else -1], axis) for axis in range(5)]
        steps = np.stack([np.diff(x, axis=axis, append=ends[axis]) for axis in range(5)], -1)
        assert error(answer.coefficients, steps) < 1e-3
    elif name != "identity+dct":  # The others keep norms.
        assert np.linalg.norm(answer.coefficients) == pytest.approx(np.linalg.norm(x), 1e-3)
    noisy = client.recover(Transform("dct", FIVE, rows=100), x.flat[:100], lambda_=0.1, **model)
    assert noisy.converged


def test_limits_on_axes(client):
    with pytest.raises(InvalidInputError, match="6 axes"):
        client.measure(Transform("dct", (2,) * 6, rows=1), np.ones((2,) * 6))
    with pytest.raises(InvalidInputError, match="wavelet basis spans at most 3 axes"):
        client.recover(Transform("dct", FIVE, rows=1), [1], basis="haar")
    with pytest.raises(InvalidInputError, match="transforms no axis"):
        client.measure(Transform("sample", FIVE, rows=1, axes=0), np.ones(FIVE))
    assert client.plan(signal=np.ones(FIVE), basis="dct").sparsity == 1
