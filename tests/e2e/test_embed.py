"""Embedding through every client, against SciPy's distances and the lemma's closed form."""

import json

import numpy as np
import pytest
from conftest import running_server
from scipy.spatial.distance import pdist
from serving import Code, array, failure

from lacuna import Client, InvalidInputError, Random

pytestmark = pytest.mark.filterwarnings("error::lacuna.LacunaWarning")


def table(points):
    return {"shape": points.shape, **array(points)}


def distortion_of(images, points):
    ratios = pdist(images.view(float), "sqeuclidean") / pdist(points.view(float), "sqeuclidean")
    return np.abs(ratios - 1).max()


@pytest.fixture
def embed(api, stub):
    def call(points, **options):
        return stub.Embed(api("embed_pb2").EmbedRequest(points=table(points), options=options))

    return call


def test_one_call_embeds_in_the_dimension_of_the_lemma(embed):
    points = np.random.default_rng(0).normal(size=(25, 600))
    answer = embed(points, distortion=0.5)
    rows = np.ceil((4 * np.log(25) + 2 * np.log(100)) / (0.5**2 / 2 - 0.5**3 / 3))
    images = np.frombuffer(answer.points.data).reshape(answer.points.shape)
    assert images.shape == (25, rows)
    assert answer.distortion == pytest.approx(distortion_of(images, points))
    assert (answer.points_checked, answer.pairs_checked) == (25, 300)


def test_the_first_seed_that_holds_is_taken(embed, client):
    points = np.eye(12, 200)
    each = [
        distortion_of(client.measure_batch(Random("gaussian", 200, 50, seed), points), points)
        for seed in range(5, 15)
    ]
    kept = embed(points, rows=50, seed=5, distortion=1.0001 * min(each))
    assert (kept.sensing.random.seed, kept.draws) == (5 + np.argmin(each), 1 + np.argmin(each))
    assert not kept.exceeds_distortion and not kept.warnings
    missed = embed(points, rows=50, seed=5, distortion=0.999 * min(each))
    assert (missed.sensing.random.seed, missed.draws, missed.exceeds_distortion) == (14, 10, True)
    assert "raise rows" in missed.warnings[0]


@pytest.mark.parametrize("count", [40, 3500])
def test_every_client_gets_the_same_embedding(embed, client, lacuna, count):
    points = np.random.default_rng(1).normal(size=(count, 128))
    options = {"rows": 64, "distortion": 0.9, "seed": 3}
    plain = embed(points, kind="RANDOM_KIND_FAST", **options)
    python = client.embed(points, kind="fast", **options)
    done = lacuna.run("embed", points=points, output="e.npy", operator="fast", json=True, **options)
    assert plain.points.data == python.points.tobytes() == lacuna.load("e.npy").tobytes()
    assert plain.distortion == python.distortion == json.loads(done.stdout)["distortion"]
    checked = min(count, 3000)
    sample = np.arange(checked) * count // checked
    assert plain.distortion == pytest.approx(distortion_of(python.points[sample], points[sample]))


def test_complex_points(client):
    points = np.random.default_rng(2).normal(size=(10, 80)).view(complex)
    embedding = client.embed(points, rows=20)
    assert embedding.distortion == pytest.approx(distortion_of(embedding.points, points))


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_the_distortion_does_not_depend_on_the_scale(embed, scale):
    points = np.random.default_rng(3).normal(size=(6, 40))
    expected = embed(points, rows=10).distortion
    assert embed(scale * points, rows=10).distortion == pytest.approx(expected)


def test_points_larger_than_a_message_need_no_upload():
    points = np.random.default_rng(4).normal(size=(40, 1 << 15))
    with (
        running_server("--quiet", "--max-message", "4MiB", "--array-cache", 0) as server,
        Client(server.address) as client,
    ):
        embedding = client.embed(points, rows=1 << 14, kind="fast")
    assert embedding.distortion == pytest.approx(distortion_of(embedding.points, points))


@pytest.mark.parametrize(
    ("points", "options", "cause"),
    [
        (np.eye(4), {}, "give distortion, rows or both"),
        (np.eye(4), {"distortion": 0.1}, "nothing to gain"),
        (np.eye(4), {"distortion": np.nan}, "distortion is nan"),
        (np.eye(4), {"rows": 0}, "rows"),
        (np.eye(4), {"rows": 2, "kind": 99}, "kind is 99"),
        (np.ones(4), {"rows": 2}, "a row for each point"),
        (np.diag([1, 1, np.inf]), {"rows": 2}, "points[2, 2] is infinite"),
    ],
)
def test_bad_requests_are_refused(embed, points, options, cause):
    refusal = failure(embed, points, **options)
    assert refusal.code() == Code.INVALID_ARGUMENT and cause in refusal.details()


def test_a_refusal_reaches_python_and_the_command(client, lacuna):
    with pytest.raises(InvalidInputError, match="nothing to gain"):
        client.embed(np.eye(4), distortion=0.1)
    assert "--rows" in lacuna.refusal("embed", points=np.eye(4), distortion=0.1)


SETUP = {"setup": {"count": 3, "length": 3, "options": {"rows": 2}}}


@pytest.mark.parametrize(
    ("steps", "cause"),
    [
        ([], "without a setup"),
        ([SETUP], "without a sample"),
        ([SETUP, SETUP], "setup came twice"),
        ([{"sample": table(np.eye(3))}], "before the setup"),
        ([SETUP, {"sample": table(np.eye(2))}], "shape 3 x 3"),
        ([{"setup": {"count": 2**62, "length": 3}}], "count is"),
    ],
)
def test_steps_out_of_order_are_refused(api, stub, steps, cause):
    requests = (api("embed_pb2").DrawEmbeddingRequest(**step) for step in steps)
    assert cause in failure(list, stub.DrawEmbedding(requests)).details()
