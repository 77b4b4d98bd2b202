"""`lacuna mask`: the recipes of docs/patterns.md, and what the patterns are like."""

import hashlib
import json
import re
import time

import grpc
import numpy as np
import pytest
from conftest import ROOT, running_server
from definitions import nufft_matrix, positions
from reference import error, spikes
from scipy.spatial.distance import pdist

from lacuna import Client, InvalidInputError, LimitError, Nufft, Transform

pytestmark = pytest.mark.filterwarnings("error::lacuna.LacunaWarning")


@pytest.fixture(scope="module")
def manual():
    """The functions with which the manual reproduces the recipes."""
    names = {}
    for page in ("operators.md", "patterns.md"):
        blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
        exec(blocks[-1], names)
    return names


@pytest.mark.parametrize("shape", [(37,), (12, 17), (5, 8, 6)])
@pytest.mark.parametrize("decay", [0, 3])
@pytest.mark.parametrize("kind", ["variable-density", "poisson-disc"])
def test_masks_follow_the_manual(client, manual, kind, shape, decay):
    options = {"count": 30, "seed": 9, "full_center": 2, "decay": decay}
    draw = manual[kind.replace("-", "_")]
    expected = np.array([draw(shape, frame=frame, **options) for frame in range(2)])
    assert np.array_equal(
        client.mask(kind, shape, centered=True, frames=2, **options).mask, expected
    )
    assert np.array_equal(client.mask(kind, shape, **options).mask, np.fft.ifftshift(expected[0]))


def test_lines_and_schedules_follow_the_manual(client, manual):
    lines = client.mask("lines", (48, 5), acceleration=4, seed=3, centered=True).mask
    chosen = manual["variable_density"]((48,), count=12, seed=3, full_center=4, decay=1)
    assert np.array_equal(lines, np.tile(chosen[:, None], 5)) and lines[22:26].all()
    schedule = client.mask("poisson-gap", 256, count=64, seed=3).indices
    assert np.array_equal(schedule, manual["poisson_gap"](256, 64, 3))
    assert schedule[0] == 0 and np.sum(schedule < 128) > 1.3 * np.sum(schedule >= 128)


@pytest.mark.parametrize(
    ("kind", "shape", "digest"),
    [
        ("variable-density", (96, 80), "93f291b5639fd24e"),
        ("poisson-disc", (96, 80), "8fddec928c5933a3"),
        ("lines", (96, 80), "bc314f85f5876e25"),
        ("poisson-gap", (512,), "de7f94c95bcd7c97"),
    ],
)
def test_the_defaults_never_change(client, kind, shape, digest):
    indices = client.mask(kind, shape, acceleration=4, seed=7).indices
    assert hashlib.sha256(indices.tobytes()).hexdigest()[:16] == digest


@pytest.mark.parametrize("seed", [0, 5])
def test_trajectories_follow_the_manual(client, manual, seed):
    twist = 2 * np.pi * manual["uniform"](seed, 0, 1)[0] if seed else 0
    s, phi = np.arange(7)[:, None], (1 + 5**0.5) / 2
    along = (np.arange(16) - 8) / 16

    def check(kind, shape, columns, **options):
        found = client.mask(kind, shape, count=7, seed=seed, **options).trajectory
        assert error(found, np.stack(columns, -1).reshape(-1, len(shape)) * shape) < 1e-12

    for golden in (False, True):
        angle = np.pi * s / (phi if golden else 7) + twist
        check("radial", (16, 11), [along * np.cos(angle), along * np.sin(angle)], golden=golden)
        mean = np.roots([1, 0, 1, -1]).real.max()
        height = s * mean**2 % 1 if golden else (s + 0.5) / 7
        ring = (
            along
            * np.sqrt(1 - height**2)
            * np.exp(2j * np.pi * s * (mean if golden else 1 / phi) + 1j * twist)
        )
        check("radial", (9, 16, 12), [along * height, ring.real, ring.imag], golden=golden)
    t = np.arange(202) / 202
    arms = t / 2 * np.exp(2j * np.pi * (4 * t + s / 7) + 1j * twist)
    check("spiral", (16, 11), [arms.real, arms.imag])


def test_a_poisson_disc_keeps_its_distance(client):
    mask = client.mask("poisson-disc", (64, 64), acceleration=16, full_center=0, centered=True).mask
    assert mask.sum() == 256 and pdist(np.argwhere(mask)).min() >= 3


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("variable-density", (9, 12)),
        ("poisson-disc", (9, 12)),
        ("lines", (12, 5)),
        ("poisson-gap", (40,)),
        ("radial", (9, 12)),
        ("radial", (4, 5, 6)),
        ("spiral", (9, 12)),
    ],
)
def test_the_coherence_is_the_operators(client, kind, shape):
    pattern = client.mask(kind, shape, acceleration=3, seed=1)
    k = pattern.trajectory if pattern.indices is None else positions(shape)[pattern.indices]
    gram = abs(nufft_matrix(shape, k).conj().T @ nufft_matrix(shape, k))
    assert pattern.samples == len(k)
    assert pattern.coherence == pytest.approx((gram / gram[0, 0] - np.eye(len(gram))).max(), 1e-7)


@pytest.mark.parametrize(
    ("kind", "shape", "flag", "file", "operator"),
    [
        ("variable-density", "24x20", "mask", "p.png", "fourier"),
        ("poisson-disc", "24x20", "mask", "p.npy", "fourier"),
        ("lines", "24x20", "mask", "p.csv", "fourier"),
        ("poisson-gap", "480", "indices", "p.txt", "fourier"),
        ("radial", "24x20", "trajectory", "p.npy", "nufft"),
        ("spiral", "24x20", "trajectory", "p.csv", "nufft"),
    ],
)
def test_the_output_feeds_the_other_commands(lacuna, kind, shape, flag, file, operator):
    centered = flag == "mask"
    options = {"kind": kind, "shape": shape, "acceleration": 2, "centered": centered}
    report = json.loads(lacuna.run("mask", output=file, json=True, **options).stdout)
    flags = {"operator": operator, "shape": shape, "centered": centered, flag: file}
    x = spikes(np.random.default_rng(0), 480, 2)
    y = lacuna.measure(x, **flags)
    answer = lacuna.recover(y, **flags)
    assert len(y) == int(report["samples"]) and 0 < report["coherence"] < 1
    assert error(answer.x.ravel(), x) < 1e-4 and answer.stderr == ""


def test_large_patterns_come_in_chunks(lacuna, client):
    options = {"acceleration": 2, "frames": 3}
    lacuna.run(
        "mask", kind="lines", shape="256x256", output="m.npy", indices_out="i.npy", **options
    )
    pattern = client.mask("lines", (256, 256), **options)
    assert np.array_equal(lacuna.load("m.npy"), pattern.mask)
    assert np.array_equal(lacuna.load("i.npy"), pattern.indices)
    client.measure(Transform("fourier", mask=pattern.mask, axes=(1, 2)), np.ones(pattern.shape))
    spokes = client.mask("radial", (128, 128), acceleration=1).trajectory
    assert client.measure(Nufft((128, 128), spokes), np.ones((128, 128))).shape == (201 * 128,)


@pytest.mark.parametrize(
    ("kind", "shape", "options", "cause"),
    [
        ("lines", 16, {"count": 4}, "at least two axes"),
        ("spiral", (4, 4, 4), {"count": 4}, "two axes"),
        ("poisson-gap", (8, 8), {"count": 4}, "one axis"),
        ("lines", (8, 8), {}, "exactly one of"),
        ("lines", (8, 8), {"count": 9}, "from 1 to 8"),
        ("lines", (8, 8), {"acceleration": 0.25}, "at least 1"),
        ("lines", (8, 8), {"count": 3, "full_center": 4}, "alone takes 4"),
        ("lines", (8, 8), {"count": 3, "golden": True}, "only for radial"),
        ("radial", (8, 8), {"count": 3, "centered": True}, "only for variable-density"),
        ("radial", (8, 8), {"count": 1 << 20, "points": 1 << 20}, r"2\^30 samples"),
        ("spiral", (8, 8), {"count": 3, "turns": np.nan}, "turns"),
        ("poisson-disc", (8, 8), {"count": 3, "decay": 9}, "from 0 to 8"),
    ],
)
def test_refusals(client, kind, shape, options, cause):
    with pytest.raises(InvalidInputError, match=cause):
        client.mask(kind, shape, **options)


def test_memory_is_costed_first():
    with (
        running_server("--quiet", "--max-memory", "64M") as small,
        Client(small.address) as client,
        pytest.raises(LimitError, match="max-memory"),
    ):
        client.mask("variable-density", (4096, 4096), acceleration=4)


def test_cancelling_frees_the_worker(client, api, stub):
    request = api("pattern_pb2").DrawPatternRequest(
        kind="PATTERN_KIND_POISSON_DISC", shape=[512, 512], frames=1000, count=1000, decay=8
    )
    with pytest.raises(grpc.RpcError) as ended:
        list(stub.DrawPattern(request, timeout=0.3))
    assert ended.value.code() == grpc.StatusCode.DEADLINE_EXCEEDED
    deadline = time.monotonic() + 3
    while client.info().load.running_jobs:
        assert time.monotonic() < deadline
        time.sleep(0.02)
