"""Products, stacks and sums of operators, against the same algebra on dense matrices."""

import grpc
import numpy as np
import pytest
from definitions import convolution_matrix, nufft_matrix, radon_matrix, transform_matrix
from reference import error, gap, spikes
from scipy import sparse

from lacuna import (
    Convolution,
    Diagonal,
    InvalidInputError,
    Nufft,
    Radon,
    Random,
    Transform,
    stack,
)

SHAPE = (6, 7)
RNG = np.random.default_rng(0)
KERNEL, WEIGHTS = RNG.normal(size=(3, 2)), RNG.normal(size=7) + 1j
K, ANGLES = RNG.uniform(-3, 3, (20, 2)), np.array([0, 0.7, 1.9, 2.5])
DENSE, MASK = RNG.normal(size=(20, 42)), np.arange(6)[:, None] % 2 == 0

BLUR, B = Convolution(SHAPE, KERNEL), convolution_matrix(SHAPE, KERNEL)
SCAN, N = Nufft(SHAPE, K), nufft_matrix(SHAPE, K)
VIEWS, R = Radon(SHAPE, ANGLES, bins=5), radon_matrix(SHAPE, ANGLES, 5, 2)
W = np.diag(np.tile(WEIGHTS, 6))
LINES = transform_matrix("dct", SHAPE, (0, 1))[np.repeat(MASK, 7)]

TREES = {
    "matrix first": (DENSE @ BLUR, DENSE @ B),
    "sparse first": (sparse.csr_array(DENSE) @ BLUR, DENSE @ B),
    "matrix last": (VIEWS @ B.T, R @ B.T),
    "weights": (SCAN @ BLUR @ Diagonal(WEIGHTS), N @ B @ W),
    "shape as it comes": (Transform("dct", mask=MASK) @ BLUR, LINES @ B),
    "filtered views": (
        Convolution(None, KERNEL[0]) @ VIEWS,
        convolution_matrix((4, 5), KERNEL[0]) @ R,
    ),
    "sum": (SCAN + DENSE - 2 * VIEWS, N + DENSE - 2 * R),
    "stack": (stack([DENSE, SCAN, VIEWS]), np.vstack([DENSE, N, R])),
    "nested": (
        stack([(DENSE - SCAN) @ BLUR, -VIEWS * 1j]) @ (BLUR + Diagonal(0.5)),
        np.vstack([(DENSE - N) @ B, -1j * R]) @ (B + np.eye(42) / 2),
    ),
}


@pytest.mark.parametrize("name", TREES)
def test_trees(client, name):
    operator, matrix = TREES[name]
    rng = np.random.default_rng(1)
    for x in (rng.normal(size=42), rng.normal(size=42) + 1j):
        y = matrix @ x
        assert error(client.measure(operator, x).ravel(), y) < 1e-9
        assert error(client.measure(operator, y, adjoint=True).ravel(), matrix.conj().T @ y) < 1e-9
    batch = np.array([matrix @ spikes(rng, 42, 3) for _ in range(2)])
    for y, answer in zip(batch, client.recover_batch(operator, batch, lambda_=0.1), strict=True):
        assert gap(matrix, y, answer.signal.ravel(), answer.dual.ravel(), penalty=0.1) < 2e-6
    found, dense = (client.certify(each, properties=["coherence"]) for each in (operator, matrix))
    assert found.coherence.upper == pytest.approx(dense.coherence.upper, abs=1e-7)


def test_a_blurred_single_pixel_camera(client):
    scene = np.zeros((32, 32))
    scene[8:20, 12:26] = 1
    camera = Random("fast", scene.shape, rows=400) @ Convolution(scene.shape, np.ones((3, 3)) / 9)
    answer = client.recover(camera, client.measure(camera, scene), prior="tv", lambda_=1e-3)
    assert answer.converged and error(answer.signal, scene) < 0.02


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: BLUR @ SCAN, "part 0 takes a signal of shape 6 x 7, but is given 20"),
        (lambda: BLUR + SCAN, "the parts of a sum give 6 x 7 and 20"),
        (lambda: Convolution((7, 6), KERNEL) @ BLUR, "7 x 6, but is given 6 x 7"),
        (lambda: Diagonal([1, 2]) @ BLUR, "in part 0: diagonal has shape 2"),
        (lambda: BLUR @ Diagonal(np.nan), "in part 1: diagonal.* is NaN"),
        (lambda: stack([]), "at least one part"),
        (lambda: BLUR @ np.ones(42), "call measure"),
        (lambda: BLUR * BLUR, "use @"),
    ],
)
def test_refusals(client, make, cause):
    with pytest.raises(InvalidInputError, match=cause):
        client.measure(make(), np.ones(SHAPE))


def test_limits(client, api, stub):
    deep = Diagonal(2, shape=1)
    for _ in range(16):
        deep = stack([deep])
    wide = stack([Diagonal(2, shape=1)] * 255)
    assert client.measure(deep, [1]) == 2 and client.measure(wide, [1]).sum() == 510
    for beyond in (lambda: stack([deep]), lambda: wide + wide):
        with pytest.raises(InvalidInputError, match="limits are 256 and 16"):
            beyond()

    leaf = nested = {"shape": [1], "diagonal": {"values": [2]}}
    for _ in range(17):
        nested = {"sum": {"parts": [nested]}}
    for sensing, cause in [
        (nested, "16 deep"),
        ({"sum": {"parts": [leaf] * 256}}, "256 operators"),
    ]:
        with pytest.raises(grpc.RpcError) as refusal:
            stub.Measure(api("measure_pb2").MeasureRequest(sensing=sensing, input={"values": [1]}))
        assert refusal.value.code() == grpc.StatusCode.INVALID_ARGUMENT
        assert cause in refusal.value.details()
