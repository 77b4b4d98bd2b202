"""Bounds and verdicts on operators, against brute force."""

import csv
import json
import os
import signal
import subprocess
import time

import numpy as np
import pytest
import pywt
from brute_force import constants, dense, small_matrix, unit_columns
from scipy import fft, linalg, optimize

MATRICES = int(os.environ.get("LACUNA_CERTIFY_MATRICES", 40))


def certify(lacuna, **flags):
    return json.loads(lacuna.run("certify", json=True, **flags).stdout)


def ends(report, key):
    return float(report[key]["lower"]), float(report[key]["upper"])


def check_witnesses(report, a, k):
    n = a.shape[1]
    if pair := report["coherence"]["witness"]["support"]:
        first, second = unit_columns(a)[:, pair].T
        cosine = abs(np.vdot(first, second)) if first.any() and second.any() else 1
        assert max(cosine, report["welch_bound"]) >= report["coherence"]["lower"] - 1e-12
    columns = a[:, report["rip"]["witness"]["support"]]
    assert columns.shape[1] == k
    spread = abs(np.linalg.eigvalsh(columns.conj().T @ columns) - 1).max()
    assert spread >= report["rip"]["lower"] * (1 - 1e-12)
    if support := report["spark"]["witness"]["support"]:
        assert len(support) == report["spark"]["upper"]
        assert np.linalg.matrix_rank(unit_columns(a)[:, support], 1e-11) < len(support)
    if report["nsp"]["lower"] > 0:
        v = dense(report["nsp"]["witness"], n)
        assert np.linalg.norm(a @ v) <= 1e-11 * np.linalg.norm(a) * np.linalg.norm(v)
        assert np.sort(abs(v))[-k:].sum() / abs(v).sum() >= report["nsp"]["lower"] - 1e-14
    if report["recovery"]["verdict"] == "VERDICT_REFUTED":
        x, z = (dense(report["recovery"][key], n) for key in ("failing_signal", "rival"))
        assert 0 < np.count_nonzero(x) <= k
        assert np.linalg.norm(a @ (x - z)) <= 1e-10 * np.linalg.norm(a) * np.linalg.norm(x)
        assert abs(z).sum() <= abs(x).sum() * (1 + 1e-8)


def check(report, a, k, truth, closed):
    for key, value in truth.items():
        lower, upper = ends(report, key)
        slack = 1e-11 * max(1, value) if np.isfinite(value) else 0
        assert lower - slack <= value <= upper + slack, key
        assert report[key]["exact"] or not closed, key
    if "nsp" in truth:
        right = "VERDICT_PROVEN" if truth["nsp"] < 0.5 - 1e-9 else "VERDICT_REFUTED"
        assert report["recovery"]["verdict"] in (right, right if closed else "VERDICT_UNDECIDED")
    assert report["nsp"]["lower"] <= report["nsp"]["upper"]
    check_witnesses(report, a, k)


@pytest.mark.parametrize("seed", range(MATRICES))
def test_intervals_hold_at_any_time_and_close(lacuna, seed):
    a, k = small_matrix(seed)
    truth = constants(a, k)
    for limit in (1e-9, 3e-4, 1e-3, 60):
        check(certify(lacuna, matrix=a, sparsity=k, time_limit=limit), a, k, truth, limit == 60)


@pytest.mark.parametrize("seed", range(3))
def test_single_shares_of_a_larger_matrix_match_linear_programmes(lacuna, seed):
    a = np.random.default_rng(seed).standard_normal((50, 80))
    least = []
    for unit in np.eye(80):
        system = np.vstack([a, unit])
        found = optimize.linprog(np.ones(160), A_eq=np.c_[system, -system], b_eq=np.eye(51)[-1])
        least.append(found.fun)
    report = certify(lacuna, matrix=a, sparsity=1, property="nsp", time_limit=100)
    assert ends(report, "nsp") == pytest.approx([1 / min(least)] * 2)
    assert report["guaranteed_sparsity"] == (np.cumsum(1 / np.sort(least)) < 0.5).sum()


FOURIER = fft.fft(np.eye(16), norm="ortho")
CENTRED = fft.fftshift(fft.fft(fft.ifftshift(np.eye(16), 0), axis=0, norm="ortho"), 0)
HAAR = np.vstack(pywt.wavedec(np.eye(16), "haar", "periodization", axis=0)).T
DCT = fft.dct(np.eye(16), axis=0, norm="ortho")
TRANSFORMS = [
    ({"operator": "fourier"}, FOURIER),
    ({"operator": "fourier", "real": True}, FOURIER),
    ({"operator": "fourier", "real": True, "centered": True}, CENTRED),
    ({"operator": "fourier", "basis": "haar"}, FOURIER @ HAAR),
    ({"operator": "hadamard"}, linalg.hadamard(16) / 4),
    ({"operator": "dct"}, DCT),
    ({"operator": "sample", "basis": "fourier"}, FOURIER.conj()),
    ({"operator": "sample", "basis": "dct"}, DCT.T),
]


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize(("flags", "whole"), TRANSFORMS)
def test_transforms_and_bases(lacuna, flags, whole, normalize):
    rows = [0, 1, 2, 5, 8, 11]
    a = whole[rows] * (np.linalg.norm(whole[rows], axis=0) > 1e-13)
    if flags.get("real"):
        a = np.vstack([a.real, a.imag])
    if normalize:
        a = unit_columns(a)
    report = certify(lacuna, shape=16, indices=rows, sparsity=2, normalize=normalize, **flags)
    check(report, a, 2, constants(a, 2), closed=True)
    assert ends(report, "basis_coherence") == pytest.approx([4 * abs(whole).max()] * 2)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_scale_changes_only_the_plain_isometry_constant(lacuna, scale):
    a, _ = small_matrix(9)
    truth = constants(a, 2)
    report = certify(lacuna, matrix=scale * a, sparsity=2)
    for key in ("coherence", "spark", "rip_rescaled", "nsp"):
        assert ends(report, key) == pytest.approx([truth[key]] * 2)
    assert report["rip"]["lower"] >= 1 - 1e-12


@pytest.mark.parametrize("a", [np.zeros((2, 3)), np.zeros((3, 1)), np.ones((1, 4))])
def test_degenerate_matrices_are_refuted(lacuna, a):
    assert certify(lacuna, matrix=a)["recovery"]["verdict"] == "VERDICT_REFUTED"


def test_spikes_and_sinusoids_have_spark_eight(lacuna):
    flags = {"operator": "sample", "shape": 16, "rows": 16, "basis": "identity+fourier"}
    assert ends(certify(lacuna, property="spark", time_limit=120, **flags), "spark") == (8, 8)


@pytest.mark.parametrize(("n", "rows"), [(4096, range(100, 140)), (4099, range(0, 4000, 100))])
def test_theorems_give_the_spark_of_fourier_rows(lacuna, n, rows):
    report = certify(lacuna, operator="fourier", shape=n, indices=[*rows], property="spark")
    assert ends(report, "spark") == (41, 41)


def test_coherence_of_a_huge_transform(lacuna):
    n = 1 << 20
    rows = np.random.default_rng(0).choice(n, n // 8, replace=False)
    gram = abs(fft.ifft(np.isin(np.arange(n), rows)))
    report = certify(lacuna, operator="fourier", shape=n, indices=rows, property="coherence")
    assert ends(report, "coherence") == pytest.approx([gram[1:].max() / gram[0]] * 2)
    assert report["guaranteed_sparsity"] >= (1 + gram[0] / gram[1:].max()) // 2


@pytest.mark.parametrize("real", [False, True])
def test_a_matrix_free_refutation_rechecks(lacuna, real):
    n, k = 1 << 16, 1 << 14
    rows = np.random.default_rng(1).choice(n, 512, replace=False)
    flags = {"operator": "fourier", "shape": n, "indices": rows, "real": real}
    recovery = certify(lacuna, sparsity=k, property="nsp", time_limit=2, **flags)["recovery"]
    x, z = dense(recovery["failing_signal"], n), dense(recovery["rival"], n)
    assert np.count_nonzero(x) <= k
    assert abs(z).sum() < abs(x).sum()
    assert np.linalg.norm(fft.fft(x - z, norm="ortho")[rows]) < 1e-12 * np.linalg.norm(x)


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_a_scaled_matrix_free_operator(lacuna, scale):
    n = 2304
    rng = np.random.default_rng(3)
    rows, gains = rng.choice(n, n // 2, replace=False), rng.uniform(1, 2, (1, n))
    flags = {"operator": "fourier", "shape": n, "indices": rows, "modulation": scale * gains}
    report = certify(lacuna, property="coherence", time_limit=100, **flags)
    gram = abs(fft.ifft(np.isin(np.arange(n), rows)))
    assert ends(report, "coherence") == pytest.approx([gram[1:].max() / gram[0]] * 2)
    assert report["recovery"]["verdict"] == "VERDICT_PROVEN"


def test_error_bounds_hold(lacuna):
    rng = np.random.default_rng(2)
    a = 7 * np.linalg.qr(rng.standard_normal((32, 32)))[0][:29]
    bounds = certify(lacuna, matrix=a, sparsity=1)["recovery"]["error_bounds"]
    assert [bound["norm"] for bound in bounds] == ["ERROR_NORM_L1", "ERROR_NORM_L2"]
    for tail, epsilon in [(0, 0.1), (0.01, 1e-6), (0.1, 0.1)]:
        x = np.r_[3, tail * rng.standard_normal(31)]
        noise = unit_columns(rng.standard_normal((29, 1)))[:, 0] * epsilon
        error = lacuna.recover(a @ x + noise, matrix=a, epsilon=epsilon).x - x
        for order, bound in enumerate(bounds, 1):
            allowed = bound["tail"] * abs(x[1:]).sum() + bound["noise"] * epsilon
            assert np.linalg.norm(error, order) <= allowed


def test_isometry_gives_the_published_constants(lacuna):
    a = np.array([[1, 0.2], [0, np.sqrt(0.96)]])
    bound = certify(lacuna, matrix=a, sparsity=1, property="rip")["recovery"]["error_bounds"][-1]
    assert (bound["tail"], bound["noise"]) == pytest.approx((4.1877, 8.4728), abs=1e-4)


def test_an_interrupted_search_prints_its_bounds(lacuna):
    words = lacuna.command(
        "certify", operator="gaussian", shape=200, rows=100, sparsity=9, time_limit=200, json=True
    )
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        lower, upper = ends(json.loads(process.communicate(timeout=100)[0]), "rip")
    assert process.returncode == 1
    assert 0 < lower < upper


def test_findings_are_sentences(lacuna):
    text = lacuna.run("certify", matrix=[[1, 1, 0], [0, 0, 1]], sparsity=1).stdout
    assert "l1 does not recover every 1-sparse signal" in text
    assert "which is a tie" in text
    assert "The spark is 2" in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"sparsity": 0}, "sparsity is 0"),
        ({"sparsity": 9}, "number of columns, 8"),
        ({"property": "rank"}, "coherence, spark, rip, nsp"),
        ({"basis": "tv"}, "not bases"),
        ({"basis": "fourier", "real": True}, "as a complex signal"),
        ({"measurements": [1]}, "need --solution"),
    ],
)
def test_bad_questions_are_refused(lacuna, flags, cause):
    assert cause in lacuna.run("certify", 2, operator="dct", shape=8, rows=4, **flags).stderr


def test_published_frames(lacuna, data):
    with (data / "frames" / "coherence.csv").open() as table:
        frames = list(csv.DictReader(table))
    assert len(frames) == 61
    for frame in frames:
        report = certify(lacuna, matrix=data / "frames" / frame["file"], property="coherence")
        published = float(frame["published_coherence"])
        assert ends(report, "coherence") == pytest.approx([published] * 2, abs=1e-8)
