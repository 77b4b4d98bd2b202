"""Plans, against published curves and real recoveries."""

import json

import numpy as np
import pytest
from PIL import Image
from scipy import fft

KINDS = {"Real": {}, "Pos": {"nonnegative": True}, "Cplex": {"complex": True}}


def plan(lacuna, **flags):
    return json.loads(lacuna.run("plan", json=True, **flags).stdout)


@pytest.mark.parametrize("kind", KINDS)
def test_published_transitions(lacuna, data, kind):
    n = 10**9
    table = np.loadtxt(data / "phase-transition" / f"{kind}.csv", delimiter=",", skiprows=1)
    for delta, _, eps in table[:: len(table) // 20]:
        found = plan(lacuna, length=n, sparsity=round(eps * n), **KINDS[kind])["transition"]
        assert found / n == pytest.approx(delta, abs=5e-3 if kind == "Cplex" else 1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_simulation_follows_the_prediction(lacuna, kind):
    flags = {"length": 100, "sparsity": 8, "trials": 60, "plot": "odds.png", **KINDS[kind]}
    counts = plan(lacuna, simulate=True, **flags)["simulation"]
    assert counts[0]["predicted"] < 0.1 < 0.9 < counts[-1]["predicted"]
    for count in counts:
        assert count["successes"] / 60 == pytest.approx(count["predicted"], abs=0.25)
    assert Image.open(lacuna.folder / "odds.png").getextrema() == (0, 255)


def test_proved_counts_lie_on_either_side(lacuna):
    report = plan(lacuna, length=10000, sparsity=100)
    proved = {count["name"]: count for count in report["proved"]}
    assert proved["any_method"]["rows"] == 200
    assert proved["sampled_one_signal"]["vacuous"]
    for count in proved.values():
        assert (count["rows"] < report["recommended"]) == count["necessary"]
    assert plan(lacuna, length=10000, rows=report["recommended"])["sparsity"] == 100


def test_a_sample_signal_gives_its_sparsity(lacuna):
    c = np.random.default_rng(0).permutation(np.arange(1, 1025) ** -1.2).reshape(32, 32)
    report = plan(lacuna, signal=fft.idctn(c, norm="ortho"), basis="dct", error=0.1, plot="p.png")
    left = np.sqrt(np.cumsum(np.sort(c.ravel()) ** 2))[::-1] / np.linalg.norm(c)
    k = int(np.argmax(left <= 0.1))
    assert report["sparsity"] == k
    assert report["compressibility"]["exponent"] == pytest.approx(1.2)
    assert report["recommended"] == plan(lacuna, length=1024, sparsity=k)["recommended"]
    assert (lacuna.folder / "p.png").exists()


def test_embedding_dimension(lacuna):
    assert plan(lacuna, points=10**6, distortion=0.1, probability=0)["recommended"] == 11842
    text = lacuna.run("plan", points=50, distortion=0.1, length=1000).stdout
    assert "exactly in 49 dimensions" in text
    assert "nothing to gain" in text


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"length": 10}, "exactly one of"),
        ({"sparsity": 3}, "--length"),
        ({"length": 10, "sparsity": 11}, "sparsity is 11"),
        ({"length": 10, "sparsity": 2, "probability": 1}, "probability is 1"),
        ({"points": 10, "distortion": "nan"}, "distortion is nan"),
        ({"signal": [0, 0]}, "all zero"),
    ],
)
def test_bad_questions_are_refused(lacuna, flags, cause):
    assert cause in lacuna.run("plan", 2, **flags).stderr
