"""Published measurements, which are read in place and skipped where they are absent."""

import numpy as np
import pytest
from numpy.linalg import norm
from PIL import Image
from reference import error, variable_density_mask
from scipy import fft, sparse


def test_riboflavin(lacuna, data):
    folder = data / "riboflavin"
    answer = lacuna.recover(folder / "y.npy", matrix=folder / "A.npy", lambda_=0.5)
    assert answer.objective == pytest.approx(2.7828904815, rel=1e-6)
    assert answer.support_size == 48


def test_every_trace_of_a_cosy_spectrum(lacuna, data):
    folder = data / "nmr-cosy"
    flags = {"operator": "sample", "shape": 256, "indices": folder / "nuslist", "basis": "fourier"}
    full = np.load(folder / "full.npy")
    answer = lacuna.recover(folder / "y.npy", **flags)
    assert error(answer.x[:, :128], full) == pytest.approx(0.045, abs=0.001)
    strongest = norm(full, axis=1).argmax()
    alone = lacuna.recover(np.load(folder / "y.npy")[strongest], **flags)
    assert alone.termination == "TERMINATION_CONVERGED"
    assert error(alone.x[:128], full[strongest]) < 0.05


def test_a_photograph_of_awkward_size_beats_zero_filling(lacuna, data):
    path = data / "photos" / "cell.png"
    image = np.array(Image.open(path)) / 255
    flags = {
        "operator": "fourier",
        "mask": variable_density_mask(np.random.default_rng(0), image.shape, 0.25),
    }
    y = lacuna.measure(path, **flags)
    zero_filled = lacuna.measure(y, adjoint=True, **flags)
    assert error(lacuna.recover(y, basis="db4", **flags).x, image) < error(zero_filled, image)


def test_a_block_camera_predicts_what_was_held_out(lacuna, data):
    phi, y = (np.load(data / "block-camera" / name) for name in ("phi.npy", "house_y.npy"))
    y = y[::8]
    blocks = lacuna.recover(y[:, :98], matrix=phi[:98], shape="33x33", basis="dct").x
    assert error(blocks.reshape(len(y), -1) @ phi[98:].T, y[:, 98:]) < 0.2


def test_an_hsqc_spectrum_predicts_what_was_held_out(lacuna, data):
    times = np.loadtxt(data / "nmr-hsqc" / "nuslist", int)
    traces = fft.fft(np.load(data / "nmr-hsqc" / "ser.npy")).reshape(len(times), -1).T
    strongest = traces[np.argsort(-norm(traces, axis=1))[:10]]
    held = np.arange(len(times)) % 10 == 5
    flags = {"operator": "sample", "shape": 512, "indices": times[~held], "basis": "fourier"}
    x = lacuna.recover(strongest[:, ~held], **flags).x
    assert error(x[:, times[held]], strongest[:, held]) < 0.05


def test_parallel_mri_predicts_what_was_held_out(lacuna, data):
    names = ("kspace", "maps", "mask", "held_out")
    kspace, maps, mask, held = (np.load(data / "mri-brain" / f"{name}.npy") for name in names)
    coils = {"operator": "fourier", "centered": True, "modulation": maps}
    model = {"basis": "db2", "levels": 2, "shift_invariant": True, "lambda_": 0.0007}
    used = (mask > 0) & (held == 0)
    image = lacuna.recover(kspace, status=3, mask=used, max_iterations=60, **coils, **model).x
    assert error(lacuna.measure(image, mask=held, **coils), kspace[:, held > 0]) <= 0.258


@pytest.mark.parametrize("factor", [1, 0.1, 10])
@pytest.mark.parametrize(
    ("prior", "penalty", "most_error", "most_pairs"),
    [("wavelet", 0.003, 0.256, 60), ("tv", 0.002, 0.262, 200)],
)
def test_parallel_mri_is_proved(lacuna, data, prior, penalty, most_error, most_pairs, factor):
    names = ("kspace", "maps", "mask", "held_out")
    kspace, maps, mask, held = (np.load(data / "mri-brain" / f"{name}.npy") for name in names)
    coils = {"operator": "fourier", "centered": True, "modulation": maps}
    used = (mask > 0) & (held == 0)
    answer = lacuna.recover(kspace, mask=used, prior=prior, lambda_=factor * penalty, **coils)
    assert answer.termination == "TERMINATION_CONVERGED"
    if factor == 1:
        predicted = lacuna.measure(answer.x, mask=held, **coils)
        assert error(predicted, kspace[:, held > 0]) <= most_error
        assert answer.operator_passes <= 2 * most_pairs


@pytest.mark.parametrize(
    ("alpha", "l1_ratio", "objective"),
    [(1e-4, 1, 0.020343948), (2e-5, 1, 0.008681951), (4e-5, 0.5, 0.010620359)],
)
def test_word_counts_with_an_intercept(client, data, alpha, l1_ratio, objective):
    a, y = sparse.load_npz(data / "text-sms/A_train.npz"), np.load(data / "text-sms/y_train.npy")
    penalties = {"lambda_": alpha * l1_ratio * len(y), "ridge": alpha * (1 - l1_ratio) * len(y)}
    answer = client.recover(a, y, intercept=True, **penalties)
    assert answer.converged
    assert answer.report.objective / len(y) == pytest.approx(objective, rel=1e-6)


def test_raw_spectra_predict_octane_numbers(client, data):
    a, y = (np.load(data / "gasoline" / name) for name in ("A.npy", "y.npy"))
    centred = client.recover(a, y, intercept=True, lambda_=0.005)
    assert centred.report.objective == pytest.approx(1.615076398, rel=1e-6)
    assert client.recover(a, y, lambda_="auto").converged
    misses = []
    for held in (np.arange(60) % 4 == fold for fold in range(4)):
        fit = client.recover(a[~held], y[~held], intercept=True, standardize=True, lambda_="auto")
        misses += list(a[held] @ fit.signal + fit.intercept - y[held])
    assert norm(misses) / np.sqrt(60) <= 0.23


def test_the_ring_of_m87_needs_no_penalty_to_be_given(lacuna, data):
    folder = data / "radio-m87"
    flags = {"operator": "nufft", "shape": "64x64"}
    model = {"prior": "tv", "lower": 0, "sample_weights": np.load(folder / "sigma_train.npy") ** -2}
    passes = []
    for penalty, most_error in [(1000 / 64, 0.066), ("auto", 0.068)]:
        answer = lacuna.recover(
            folder / "vis_train.npy",
            trajectory=folder / "traj_train.npy",
            lambda_=penalty,
            **flags,
            **model,
        )
        predicted = lacuna.measure(answer.x, trajectory=folder / "traj_test.npy", **flags)
        assert error(predicted, np.load(folder / "vis_test.npy")) <= most_error
        passes.append(answer.operator_passes)
    assert passes[1] <= 10 * passes[0]
