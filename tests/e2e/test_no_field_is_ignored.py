"""Walks the API's descriptors: each field of each request changes the answer, or is refused.

A new field needs one line in VALUES.
"""

import base64
import copy
import re
from dataclasses import dataclass

import grpc
import numpy as np
import pytest
from google.protobuf import json_format, message_factory
from serving import Code, failure

from lacuna.v1 import service_pb2

SERVICE = service_pb2.DESCRIPTOR.services_by_name["SensingService"]
N, M = 16, 12  # Every operator here takes N samples to M measurements.
rng = np.random.default_rng(0)


def array(values):
    values = np.asarray(values, float)
    return {"shape": list(values.shape), "values": values.ravel().tolist()}


def integers(values):
    data = base64.b64encode(np.array(values, np.int32).tobytes()).decode()
    return {"type": "DATA_TYPE_INT32", "data": data}


def normal(*shape):
    return array(rng.normal(size=shape))


def chunk(attachment):
    return {"attachment": attachment, "total_bytes": 8, "data": "AAAAAAAA8D8="}


@dataclass
class Beside:
    """A value that is tried alone, and again beside the sibling fields that it is meant for."""

    value: object
    siblings: dict


@dataclass
class Called:
    """A value whose refusal may use these words in place of the field's name."""

    value: object
    words: str


DCT = {"kind": "TRANSFORM_KIND_DCT", "seeded": {"count": M}}
SENSING = {"shape": [N], "transform": DCT}
WAVELET = {"kind": "BASIS_KIND_DAUBECHIES", "order": 1}
WAVES = np.cos(np.arange(M * N) ** 2)
SPIKES = array(np.bincount([2, 9], [1, -2], N))

# A meaningful value for each field, as JSON. That of a message must be valid as it stands, and its
# own fields are then changed in turn, so their values must differ from those that it holds.
VALUES = {
    "Operator.shape": [2, N // 2],
    "Operator.matrix": normal(M, N),
    "Operator.random": {"kind": "RANDOM_KIND_GAUSSIAN", "rows": M},
    "Operator.transform": {**DCT, "seeded": {"count": M, "seed": 5}},
    "Operator.sparse_matrix": {
        "shape": [M, N],
        "indices": array(range(M * N)),
        "entries": normal(M * N),
    },
    "Operator.transposed_matrix": array(WAVES.reshape(N, M)),
    "Operator.compressed_matrix": {
        "shape": [M, N],
        "starts": integers(range(0, M * N + 1, M)),
        "indices": integers(np.arange(M * N) % M),
        "entries": array(WAVES),
    },
    "CompressedMatrix.shape": Called([M + 1, N], "rows|operator needs"),
    "CompressedMatrix.by_rows": Called(True, "starts"),
    "CompressedMatrix.starts": integers([0, *range(M + 1, M * N, M), M * N]),
    "CompressedMatrix.indices": integers(np.arange(M * N) * 2 % M),
    "CompressedMatrix.entries": array(WAVES**3),
    "Array.ticket": "0" * 32,
    "Array.shared": {"size": 8},
    "Array.positions": "AAAAAA==",
    "SharedBytes.offset": 64,
    "SharedBytes.size": 16,
    "UploadArrayRequest.ticket": "0" * 32,
    "Outputs.skip_zeros": True,
    "Operator.polynomials": {
        "kind": "POLYNOMIAL_KIND_CHEBYSHEV",
        "times": array(rng.uniform(-1, 1, M)),
    },
    "Operator.nufft": {"trajectory": array(rng.uniform(-8, 8, (M, 1)))},
    "Operator.radon": Beside({"angles": array([0, 1, 2]), "bins": 4}, {"shape": [4, 4]}),
    "Operator.convolution": {"kernel": normal(N - 1), "mask": array(np.arange(N) < M)},
    "Operator.diagonal": Called(normal(N), "rows|operator needs"),
    **{
        f"Operator.{kind}": {"parts": [{"matrix": normal(M, N)}]}
        for kind in ("product", "stack", "sum")
    },
    "OperatorList.parts": [{"matrix": normal(M, N)}],
    "Nufft.trajectory": array(rng.uniform(-8, 8, (M, 1))),
    "Nufft.axes": [1],
    "Nufft.modulations": normal(N),
    "Radon.angles": array([0.5, 1.5, 2.5]),
    "Radon.bins": Called(5, "rows|operator needs"),
    "Radon.center": 1.2,
    "Convolution.kernel": normal(3),
    "Convolution.origin": [0],
    "Convolution.periodic": True,
    "Convolution.mask": array(np.arange(N) >= N - M),
    "SampledTransform.axes": [1],
    "DrawPatternRequest.kind": "PATTERN_KIND_POISSON_DISC",
    "DrawPatternRequest.shape": [N, N + 2],
    "DrawPatternRequest.count": 9,
    "DrawPatternRequest.acceleration": 3,
    "DrawPatternRequest.seed": 1,
    "DrawPatternRequest.centered": True,
    "DrawPatternRequest.full_center": 4,
    "DrawPatternRequest.decay": 5,
    "DrawPatternRequest.frames": 2,
    "DrawPatternRequest.points": 11,
    "DrawPatternRequest.golden": True,
    "DrawPatternRequest.turns": 1.7,
    "SparseArray.shape": Called([M + 1, N], "rows|operator needs"),
    "SparseArray.indices": array(rng.permutation(M * N)),
    "SparseArray.entries": normal(M * N),
    "RandomMatrix.kind": "RANDOM_KIND_RADEMACHER",
    "RandomMatrix.rows": Called(M + 1, "operator needs"),
    "RandomMatrix.seed": 1,
    "SampledTransform.kind": "TRANSFORM_KIND_HADAMARD",
    "SampledTransform.indices": array(range(1, M + 1)),
    "SampledTransform.mask": array(np.arange(N) < M),
    "SampledTransform.seeded": {"count": M, "seed": 6},
    "SampledTransform.centered": Beside(True, {"kind": "TRANSFORM_KIND_FOURIER"}),
    "SampledTransform.sequency": Beside(True, {"kind": "TRANSFORM_KIND_HADAMARD"}),
    "SampledTransform.modulations": normal(N),
    "SampledPolynomials.kind": "POLYNOMIAL_KIND_TRIGONOMETRIC",
    "SampledPolynomials.times": array(rng.uniform(-1, 1, M)),
    "SeededRows.count": Called(M + 1, "rows|operator needs"),
    "SeededRows.seed": 7,
    "SparsityModel.bases": [{"kind": "BASIS_KIND_HADAMARD"}],
    "SparsityModel.real_signal": Beside(True, {"bases": [{"kind": "BASIS_KIND_FOURIER"}]}),
    "SparsityModel.weights": array(rng.uniform(1, 9, N)),
    "SparsityModel.nonnegative": True,
    "SparsityModel.joint": True,
    "SparsityModel.priors": [{"kind": "PRIOR_KIND_TV"}],
    "SparsityModel.lower": array([-0.1]),
    "SparsityModel.upper": array([0.1]),
    "SparsityModel.groups": array(np.arange(N) // 4),
    "Basis.kind": "BASIS_KIND_DCT",
    "Basis.order": Beside(2, WAVELET),
    "Basis.levels": Beside(1, WAVELET),
    "Basis.shift_invariant": Called(Beside(True, WAVELET), "shift-invariant|orthonormal basis"),
    "Prior.kind": "PRIOR_KIND_L1",
    "Prior.weight": 2,
    "Prior.axes": [1],
    "Prior.periodic": True,
    "Prior.basis": Beside(
        {"kind": "BASIS_KIND_HADAMARD"}, {"kind": "PRIOR_KIND_BASIS", "basis": WAVELET}
    ),
    "Prior.levels": Beside(1, {"kind": "PRIOR_KIND_WAVELET"}),
    "MeasureRequest.sensing": {**SENSING, "transform": {**DCT, "seeded": {"count": M, "seed": 4}}},
    "MeasureRequest.input": normal(N),
    "MeasureRequest.adjoint": Called(True, "entries"),
    "MeasureRequest.noise_sigma": 0.5,
    "MeasureRequest.noise_seed": Beside(1, {"noise_sigma": 0.5}),
    "MeasureStreamRequest.chunks": [chunk(1)],
    "MeasureStreamRequest.setup": {"sensing": SENSING, "noise_sigma": 0.1},
    "MeasureStreamRequest.items": [{"input": normal(N)}],
    "BatchItem.index": 3,
    "BatchItem.input": Called(normal(N), "measurements"),
    "RecoverRequest.sensing": {**SENSING, "transform": {**DCT, "seeded": {"count": M, "seed": 4}}},
    "RecoverRequest.measurements": normal(M),
    "RecoverRequest.model": {"bases": [{"kind": "BASIS_KIND_DCT"}]},
    "RecoverRequest.fit": {"lambda": 0.2},
    "RecoverRequest.options": {"max_iterations": 1},
    "RecoverRequest.outputs": {"coefficients": True},
    "RecoverRequest.truth": normal(N),
    "RecoverRequest.sample_weights": array(np.arange(M)),
    "RecoverRequest.start": normal(N),
    "RecoverRequest.certify": True,
    "Fit.epsilon": 0.3,
    "Fit.lambda": 0.3,
    "Fit.noise_sigma": 0.1,
    "Fit.cross_validated": {},
    "Fit.sparsity": {"terms": 3},
    "Fit.support": array([1, 2]),
    "Fit.reweight": 1,
    "Fit.debias": True,
    "Fit.lambdas": {"count": 2},
    "Fit.intercept": True,
    "Fit.standardize": True,
    "Fit.ridge": 0.5,
    "PenaltyList.count": 3,
    "PenaltyList.values": array([0.2, 0.1]),
    "CrossValidation.folds": array(np.arange(M) % 3),
    "CrossValidation.seed": 1,
    "CrossValidation.one_standard_error": True,
    "CrossValidation.lambdas": {"count": 4},
    "SparsityFit.epsilon": 2.5,
    "SparsityFit.noise_sigma": 0.6,
    "SparsityFit.raw_correlations": True,
    "SparsityFit.terms": 2,
    "SparsityFit.method": "SPARSE_METHOD_HTP",
    "SolveOptions.tolerance": 0.9,
    "SolveOptions.time_limit": "0.000000001s",
    "SolveOptions.max_iterations": 2,
    "Outputs.omit_signal": True,
    "Outputs.omit_dual": True,
    "Outputs.coefficients": True,
    "Outputs.sparse_coefficients": True,
    "Outputs.components": True,
    "RecoverStreamRequest.problem": {"sensing": SENSING, "measurements": normal(M)},
    "RecoverStreamRequest.progress_interval": "3600s",
    "RecoverStreamRequest.previews": True,
    "RecoverStreamRequest.omit_progress": True,
    "RecoverStreamRequest.send_uncertified": True,
    "RecoverBatchRequest.chunks": [chunk(1)],
    "RecoverBatchRequest.setup": {"sensing": SENSING},
    "RecoverBatchRequest.items": [{"input": normal(M)}],
    "CertifyRequest.sensing": {**SENSING, "transform": {**DCT, "seeded": {"count": M, "seed": 4}}},
    "CertifyRequest.model": {"bases": [{"kind": "BASIS_KIND_DCT"}]},
    "CertifyRequest.sparsity": 3,
    "CertifyRequest.properties": ["PROPERTY_NSP"],
    "CertifyRequest.normalize": True,
    "CertifyRequest.time_limit": "0s",
    "CertifyRequest.solution": {"coefficients": array(np.eye(N)[3])},
    "CertifyRequest.chunks": [chunk(1)],
    "SolutionClaim.signal": array(np.eye(N)[4]),
    "SolutionClaim.coefficients": array(np.eye(N)[5]),
    "SolutionClaim.measurements": normal(M),
    "SolutionClaim.epsilon": Beside(0.1, {"measurements": normal(M)}),
    "SolutionClaim.lambda": Beside(0.1, {"measurements": normal(M)}),
    "SolutionClaim.dual": array(0.01 * rng.normal(size=M)),
    "SolutionClaim.support_threshold": 0.1,
    "SolutionClaim.golfing": True,
    "SolutionClaim.golfing_seed": Beside(1, {"golfing": True}),
    "PlanRequest.length": 50,
    "PlanRequest.sparsity": 3,
    "PlanRequest.rows": 10,
    "PlanRequest.sample": {"signal": array(0.5 ** np.arange(N))},
    "PlanRequest.points": {"count": 20, "distortion": 0.4},
    "PlanRequest.kind": "SIGNAL_KIND_NONNEGATIVE",
    "PlanRequest.probability": 0.6,
    "PlanRequest.basis_coherence": 2,
    "PlanRequest.chunks": [chunk(1)],
    "SampleSignal.signal": array(0.3 ** np.arange(N)),
    "SampleSignal.model": {"bases": [{"kind": "BASIS_KIND_DCT"}]},
    "SampleSignal.error": 0.3,
    "PointSet.count": 30,
    "PointSet.distortion": 0.3,
    "SimulateRequest.plan": {"length": N, "sparsity": 1},
    "SimulateRequest.ensemble": "ENSEMBLE_DCT",
    "SimulateRequest.row_counts": [5],
    "SimulateRequest.trials": 3,
    "SimulateRequest.seed": 1,
    "SimulateRequest.time_limit": "0.000000001s",
    "EmbedRequest.points": Called(normal(3, N), "no array names it"),
    "EmbedRequest.options": {"rows": 5},
    "EmbedRequest.chunks": [chunk(1)],
    "EmbeddingOptions.distortion": 0.01,
    "EmbeddingOptions.rows": 6,
    "EmbeddingOptions.kind": "RANDOM_KIND_RADEMACHER",
    "EmbeddingOptions.seed": 1,
    "EmbeddingSetup.count": Called(4, "wanted points"),
    "EmbeddingSetup.length": Called(N + 1, "wanted points"),
    "EmbeddingSetup.options": {"rows": 5},
    "DrawEmbeddingRequest.chunks": [chunk(1)],
    "DrawEmbeddingRequest.setup": {"count": 3, "length": N, "options": {"rows": 7}},
    "DrawEmbeddingRequest.sample": normal(3, N),
    "UploadArrayRequest.total_bytes": 4,
    "UploadArrayRequest.data": "BAUG",
    "Array.shape": [N + 1],
    "Array.type": Called("DATA_TYPE_COMPLEX128", "entries"),
    "Array.values": rng.normal(size=N).tolist(),
    "Array.data": "AQID",
    "Array.digest": "0" * 64,
    "Array.attachment": 1,
    "Chunk.attachment": 2,
    "Chunk.total_bytes": 9,
    "Chunk.data": "AAAAAAAAAEA=",
}

PROBLEM = {"sensing": SENSING, "measurements": normal(M)}
LASSO = {"sensing": SENSING, "fit": {"lambda": 0.1}}

# A valid request for each kind of question that each call takes.
REQUESTS = {
    "Measure": {"sensing": SENSING, "input": normal(N)},
    "MeasureStream": {"setup": {"sensing": SENSING}, "items": [{"input": normal(N)}]},
    "Recover exact": PROBLEM,
    "Recover lasso": {**PROBLEM, **LASSO},
    "Recover greedy": {**PROBLEM, "fit": {"sparsity": {"terms": 4}}},
    "RecoverStream": {"problem": {**PROBLEM, **LASSO}, "progress_interval": "0s"},
    "RecoverBatch": {"setup": LASSO, "items": [{"input": normal(M)}]},
    "Certify operator": {"sensing": SENSING, "sparsity": 2, "properties": ["PROPERTY_COHERENCE"]},
    "Certify solution": {"sensing": SENSING, "solution": {"signal": SPIKES}},
    "Plan sparsity": {"length": N, "sparsity": 2},
    "Plan rows": {"length": N, "rows": 14},
    "Plan sample": {"length": N, "sample": {"signal": array(0.4 ** np.arange(N))}},
    "Plan points": {"length": N, "points": {"count": 10, "distortion": 0.5}},
    "Simulate": {"plan": {"length": N, "sparsity": 2}, "row_counts": [4, 6, 7], "trials": 8},
    "Embed attached": {
        "points": {"shape": [2, 2], "type": "DATA_TYPE_INT16", "attachment": 1},
        "options": {"rows": 1},
        "chunks": [{**chunk(1), "data": "AQACAAMABQA="}],
    },
    "Embed": {"points": normal(3, N), "options": {"rows": 4}},
    "DrawEmbedding": {
        "setup": {"count": 3, "length": N, "options": {"rows": 4}},
        "sample": normal(3, N),
    },
    "DrawPattern grid": {"kind": "PATTERN_KIND_VARIABLE_DENSITY", "shape": [N, N], "count": 60},
    "DrawPattern spiral": {"kind": "PATTERN_KIND_SPIRAL", "shape": [N, N], "count": 3},
    "UploadArray": {"total_bytes": 3, "data": "AQID"},
    "GetServerInfo": {},
}

# The cases that may change nothing, as patterns for "request: path", with the reason.
EXCEPTIONS = {
    r".*outputs\.skip_zeros": "It only allows something, and these signals are too short for it.",
    r".*(noise|golfing)_seed": "a seed of nothing is harmless, and released clients pass it on",
    r".*real_signal": "the signal is real already; it is tried again beside a complex basis",
    r".*sample.model.real_signal beside bases": "it holds here, and refuses a complex sample",
    r"Recover greedy: fit.debias": "a greedy fit ends with least squares on its support anyway",
    r"Recover greedy: outputs.omit_dual": "a greedy fit has no dual vector to leave out",
    r".*\.parts\.(product|stack|sum)": "one part inside another is still that part",
    r".*\.parts\.shape": "a matrix takes its input in any shape",
    r".*raw_correlations": "these columns are too alike; test_estimators.py shows its effect",
    r"RecoverStream: progress_interval": "how many reports arrive depends on the clock",
    r"Certify operator: .*centered beside kind": "shifted frequencies have the same constants",
}

# One reader takes every array, so their fields are walked in one place.
WALKED_ONLY_AT = {"Array": "Measure: input", "Duration": None}
# These differ between two runs, or only repeat the request, so they show nothing.
UNTELLING = {"solve_time", "elapsed", "tolerance"}


def telling_part(value):
    if isinstance(value, list):
        return [telling_part(each) for each in value]
    if isinstance(value, dict):
        return {key: telling_part(each) for key, each in value.items() if key not in UNTELLING}
    return value


def replies_to(channel, method, payload):
    reply = message_factory.GetMessageClass(method.output_type)
    call = channel.stream_stream(f"/{SERVICE.full_name}/{method.name}", None, reply.FromString)
    return list(call(iter(payload), timeout=120))


def message_of(method, request):
    return json_format.ParseDict(request, message_factory.GetMessageClass(method.input_type)())


def outcome(channel, method, request):
    """The words of the refusal, or else the answer without what depends on the clock."""
    try:
        replies = replies_to(channel, method, [message_of(method, request).SerializeToString()])
    except grpc.RpcError as error:
        assert error.code() == Code.INVALID_ARGUMENT, error
        return error.details()
    events = [json_format.MessageToDict(each, preserving_proto_field_name=True) for each in replies]
    for result in (result for event in events for result in event.get("results", [])):
        if "error" in result:
            return result["error"]["message"]
    answer = [telling_part(event) for event in events if "progress" not in event]
    progress = {"preview" in event["progress"] for event in events if "progress" in event}
    return answer, progress if method.name == "RecoverStream" else None


def at(request, path):
    """The message at the end of a path of fields. Of a list, the first is taken."""
    for field in path:
        request = request[field.name]
        request = request[0] if isinstance(request, list) else request
    return request


def changed(request, path, owner, values):
    request = copy.deepcopy(request)
    message = at(request, path)
    for name, value in values.items():
        oneof = owner.fields_by_name[name].containing_oneof
        for rival in oneof.fields if oneof else []:
            message.pop(rival.name, None)
        message[name] = copy.deepcopy(value)
    return request


def entry_for(field):
    """The field's value, each setting of its siblings, and a pattern that names it."""
    key = f"{field.containing_type.name}.{field.name}"
    assert key in VALUES, f'{key} is new: add the line "{key}": <a meaningful value> to VALUES'
    value, name = VALUES[key], field.name.replace("_", "[_ ]")
    if isinstance(value, Called):
        value, name = value.value, f"{name}|{value.words}"
    if isinstance(value, Beside):
        return value.value, [{}, value.siblings], name
    return value, [{}], name


def faults(ask, title, request, owner, path=()):
    """Yields each case at or below `path` that is ignored, or is refused without its name."""
    for field in owner.fields:
        value, settings, name = entry_for(field)
        place = f"{title}: {'.'.join(each.name for each in (*path, field))}"
        inner = None  # A valid request that has this field.
        for siblings in settings:
            case = place + (f" beside {' and '.join(siblings)}" if siblings else "")
            start = changed(request, path, owner, siblings)
            trial = changed(start, path, owner, {field.name: value})
            before, after = ask(start), ask(trial)
            if isinstance(before, str):
                continue  # This request has no use for those siblings, and says so.
            if not isinstance(after, str):
                inner = inner or trial
                if after == before:
                    yield case, "changed nothing"
            elif not re.search(name, after):
                yield case, f"was refused without its name: {after}"
        kind = field.message_type
        if kind is None or WALKED_ONLY_AT.get(kind.name, place) != place:
            continue
        if field.name in at(request, path):
            inner = request
        elif field.containing_oneof is None and value and isinstance(value, dict):
            empty = changed(request, path, owner, {field.name: {}})  # All its fields at default.
            inner = inner if isinstance(ask(empty), str) else empty
        # A message that can hold itself is walked once more inside itself, but no deeper.
        if inner is not None and [each.message_type for each in path].count(kind) < 2:
            yield from faults(ask, title, inner, kind, (*path, field))


def method_of(title):
    return SERVICE.methods_by_name[title.split()[0]]


@pytest.mark.parametrize("title", REQUESTS)
def test_each_field_changes_the_answer_or_is_refused_by_name(channel, title):
    method, request, known = method_of(title), REQUESTS[title], {}

    def ask(request):
        if repr(request) not in known:
            known[repr(request)] = outcome(channel, method, request)
        return known[repr(request)]

    assert not isinstance(ask(request), str), "the request to start from must be valid"
    if method.input_type.fields:
        assert ask(request) == outcome(channel, method, request), "its answer must be repeatable"
    found = [
        f"{case} {fault}"
        for case, fault in faults(ask, title, request, method.input_type)
        if fault != "changed nothing" or not any(re.fullmatch(each, case) for each in EXCEPTIONS)
    ]
    assert not found, "\n".join(["Honour or refuse these, or add them to EXCEPTIONS:", *found])


def test_the_tables_cover_the_api_and_nothing_else():
    assert {method_of(title).name for title in REQUESTS} == set(SERVICE.methods_by_name)
    keys, waiting = set(), [method.input_type for method in SERVICE.methods]
    while waiting:
        owner = waiting.pop()
        for field in owner.fields if owner.file.package == "lacuna.v1" else []:
            entry_for(field)
            if f"{owner.name}.{field.name}" not in keys and field.message_type:
                waiting.append(field.message_type)
            keys.add(f"{owner.name}.{field.name}")
    assert keys == set(VALUES)


def messages_within(message):
    yield message
    for field, value in message.ListFields():
        if field.message_type:
            for each in [value] if hasattr(value, "ListFields") else value:
                yield from messages_within(each)


@pytest.mark.parametrize("title", REQUESTS)
def test_a_field_from_a_newer_client_is_refused_at_any_depth(channel, title):
    method = method_of(title)
    for position, _ in enumerate(messages_within(message_of(method, REQUESTS[title]))):
        request = message_of(method, REQUESTS[title])
        part = list(messages_within(request))[position]
        part.MergeFromString(b"\xb8\x3e\x01")  # Field 999 is 1.
        refusal = failure(replies_to, channel, method, [request.SerializeToString()])
        assert refusal.code() == Code.INVALID_ARGUMENT
        assert f"field number 999 of {part.DESCRIPTOR.full_name}" in refusal.details()


def test_a_later_piece_cannot_change_the_total(channel):
    upload, embed = method_of("UploadArray"), method_of("Embed")
    pieces = [{"total_bytes": total, "data": "AQID"} for total in (6, 7)]
    chunks = {**REQUESTS["Embed"], "chunks": [{**piece, "attachment": 1} for piece in pieces]}
    for method, requests in ((upload, pieces), (embed, [chunks])):
        payload = [message_of(method, request).SerializeToString() for request in requests]
        assert "total_bytes is 7" in failure(replies_to, channel, method, payload).details()


def test_without_a_union_the_signal_is_its_own_one_component(client):
    answer = client.recover([[1, 2]], [4], outputs="components")
    assert answer.components == pytest.approx(np.array([[0, 2]]))
