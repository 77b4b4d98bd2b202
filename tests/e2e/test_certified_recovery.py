"""Recoveries that ask for a certificate, whose dual vectors NumPy checks again."""

import signal
import subprocess

import numpy as np
import pytest
from reference import spikes
from scipy import fft
from serving import Code, array, failure, tiny_problem, transform, until

from lacuna import InvalidInputError, LacunaWarning, Transform

pytestmark = pytest.mark.filterwarnings("error::lacuna.LacunaWarning")

rng = np.random.default_rng(0)
A = rng.normal(size=(40, 100))
X = spikes(rng, 100, 4)


def assert_proves(correlations, x):
    """A* h has the signs of x on its support, and is smaller everywhere else."""
    assert correlations[x != 0] == pytest.approx(np.sign(x[x != 0]), abs=1e-6)
    assert np.abs(correlations[x == 0]).max() < 1


@pytest.fixture
def calls(api, stub):
    """Each takes a problem to its answer, through one of the three calls."""
    messages = api("recover_pb2")

    def batch(problem):
        setup = {key: value for key, value in problem.items() if key != "measurements"}
        step = messages.RecoverBatchRequest(setup=setup, items=[{"input": problem["measurements"]}])
        return list(stub.RecoverBatch(iter([step])))[-1].results[0].answer

    def stream(problem):
        return list(stub.RecoverStream(messages.RecoverStreamRequest(problem=problem)))[-1].answer

    return [lambda problem: stub.Recover(messages.RecoverRequest(**problem)), stream, batch]


def test_all_three_calls_give_the_verdict(api, calls):
    problem = {
        "sensing": {"matrix": {"shape": A.shape, **array(A)}},
        "measurements": array(A @ X),
        "outputs": {"omit_dual": True},
    }
    for call in calls:
        assert not call(problem).HasField("solution")
        verdict = call({**problem, "certify": True}).solution
        assert verdict.verdict == api("certify_pb2").VERDICT_PROVEN
        assert_proves(A.T @ verdict.certificate.h, X)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"model": {"weights": array([0, 2])}}, "`weights`"),
        ({"model": {"weights": array([np.inf, 2])}}, "`weights`"),
        ({"model": {"joint": True}}, "joint"),
        ({"model": {"priors": [{"kind": "PRIOR_KIND_L1"}]}}, "`priors`"),
        ({"model": {"lower": array([0])}}, "`lower`"),
        ({"model": {"upper": array([9])}}, "`upper`"),
        ({"sample_weights": array([2])}, "`sample_weights`"),
        ({"fit": {"reweight": 1}}, "`reweight`"),
        ({"model": {"bases": [{"kind": "BASIS_KIND_TOTAL_VARIATION"}]}}, "model.bases"),
        ({"model": {"bases": [{"shift_invariant": True}]}}, "shift_invariant"),
        ({"model": {"bases": [{"kind": "BASIS_KIND_FOURIER"}], "real_signal": True}}, "real_sig"),
    ],
)
def test_models_without_a_certificate_are_refused_before_any_work(calls, fields, cause):
    too_large_to_build = {"sensing": transform("DCT", 1 << 40, 1)}
    for call in calls:
        refusal = failure(call, {**tiny_problem(), **too_large_to_build, **fields, "certify": True})
        assert refusal.code() == Code.INVALID_ARGUMENT and cause in refusal.details()


def test_python(client):
    assert client.recover(A, A @ X).solution is None
    assert_proves(A.T @ client.recover(A, A @ X, certify=True).solution.certificate.h, X)
    answers = client.recover_batch([[1, 1, 0], [0, 0, 1]], [[0, 1], [1, 0]], certify=True)
    assert [answer.solution.verdict for answer in answers] == ["proven", "refuted"]
    with pytest.raises(InvalidInputError, match="reweight"):
        client.recover(A, A @ X, reweight=1, certify=True)


def test_the_certificate_is_of_the_weighted_problem(client):
    claim = {"solution": [0, 2], "measurements": [4]}
    with pytest.warns(LacunaWarning, match="probably too few"):
        answer = client.recover([[1, 2]], [4], weights=[1, 100], certify=True)
        assert client.certify([[1, 2]], **claim).solution.verdict == "proven"
        assert client.certify([[1, 2]], weights=[1, 100], **claim).solution.verdict == "refuted"
    assert answer.signal == pytest.approx([4, 0]) and answer.solution.verdict == "proven"


def test_the_certificate_is_of_the_nonnegative_problem(client):
    with pytest.warns(LacunaWarning, match="probably too few"):
        answer = client.recover([[1, -2]], [4], nonnegative=True, certify=True)
        assert client.certify([[1, -2]], solution=[4, 0]).solution.verdict == "refuted"
    assert answer.signal == pytest.approx([4, 0]) and answer.solution.verdict == "proven"


def test_the_command_names_its_flags(lacuna):
    flags = {"matrix": A, "measurements": A @ X, "certify": True}
    assert "with --shift-invariant" in lacuna.refusal(basis="haar", shift_invariant=True, **flags)


def test_a_verdict_longer_than_a_message_arrives_whole(api, stub, client, lacuna):
    size = 1 << 18
    rows, x = np.arange(size)[rng.random(size) < 0.6], spikes(rng, size, 3)
    y = fft.dct(x, norm="ortho")[rows]
    operator = Transform("dct", size, indices=rows)
    flags = {"operator": "dct", "shape": size, "indices": rows, "certify": True}
    for h in (
        client.recover(operator, y, certify=True).solution.certificate.h,
        client.recover_batch(operator, [y], certify=True)[0].solution.certificate.h,
        lacuna.recover(y, **flags).solution["certificate"]["h"],
        lacuna.recover(np.array([y, y]), **flags).solution["certificate"]["h"],
    ):
        assert_proves(fft.idct(np.bincount(rows, h, size), norm="ortho"), x)

    sensing = {"shape": [size], "transform": {"kind": "TRANSFORM_KIND_DCT", "indices": array(rows)}}
    problem = {"sensing": sensing, "measurements": array(y), "certify": True}
    events = list(stub.RecoverStream(api("recover_pb2").RecoverStreamRequest(problem=problem)))
    assert max(event.ByteSize() for event in events) < 1.01 * 2**20
    assert events[-1].answer.solution.verdict == api("certify_pb2").VERDICT_PROVEN


def test_running_out_of_time_leaves_the_answer_undecided(api, stub):
    problem = {
        "sensing": transform("DCT", 2048, 1024),
        "measurements": array(rng.normal(size=1024)),
        "options": {"time_limit": {"nanos": 1000}},
        "certify": True,
    }
    answer = stub.Recover(api("recover_pb2").RecoverRequest(**problem))
    assert answer.signal.data and answer.solution.verdict == api("certify_pb2").VERDICT_UNDECIDED


def test_the_uncertified_answer_comes_first_if_asked_for(api, stub):
    def events(**problem):
        request = api("recover_pb2").RecoverStreamRequest(
            problem={**tiny_problem(), **problem}, send_uncertified=True, omit_progress=True
        )
        return list(stub.RecoverStream(request))

    first, last = events(certify=True)
    assert first.uncertified.signal == last.answer.signal
    assert last.answer.HasField("solution") and not first.uncertified.HasField("solution")
    assert "problem.certify" in failure(events).details()


def test_the_command_keeps_the_answer_when_certifying_is_interrupted(lacuna):
    # A rough fit of noise has thousands of non-zeros, which take seconds to examine.
    flags = {"operator": "dct", "shape": 4096, "rows": 2048, "tolerance": 0.1, "certify": True}
    command = lacuna.command("recover", measurements=rng.normal(size=2048), output="x.npy", **flags)
    with subprocess.Popen(command, cwd=lacuna.folder, stderr=subprocess.PIPE, text=True) as process:
        until((lacuna.folder / "x.npy").exists)
        process.send_signal(signal.SIGINT)
        assert "cancelled" in process.communicate()[1]
    assert lacuna.load("x.npy").shape == (4096,)
