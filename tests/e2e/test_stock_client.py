"""The API through a client generated from the protos, at gRPC's default limits."""

import numpy as np
import pytest
import pywt
from google.protobuf import json_format
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from reference import error, variable_density_mask


def test_a_large_complex_image_arrives_whole(api, channel):
    ramp = np.exp(1j * np.linspace(0, 1, 512))
    image = pywt.data.camera() / 255 * ramp
    mask = variable_density_mask(np.random.default_rng(0), image.shape, 0.3)
    y = np.fft.fft2(image, norm="ortho")[mask]
    rows = {"shape": mask.shape, "type": "DATA_TYPE_UINT8", "data": mask.tobytes()}
    problem = {
        "sensing": {"transform": {"kind": "TRANSFORM_KIND_FOURIER", "mask": rows}},
        "measurements": {"type": "DATA_TYPE_COMPLEX128", "data": y.tobytes()},
        "model": {"bases": [{"kind": "BASIS_KIND_DAUBECHIES", "order": 4}]},
        "fit": {"epsilon": 0.01 * np.linalg.norm(y)},
    }
    stub = api("service_pb2_grpc").SensingServiceStub(channel)
    events = list(stub.RecoverStream(api("recover_pb2").RecoverStreamRequest(problem=problem)))
    answer = events[-1].answer
    pieces = [
        event.chunk.data for event in events if event.chunk.attachment == answer.signal.attachment
    ]
    assert any(event.HasField("progress") for event in events)
    assert answer.report.termination == api("recover_pb2").TERMINATION_CONVERGED
    assert (
        error(np.frombuffer(b"".join(pieces), complex).reshape(answer.signal.shape), image) < 0.07
    )


def test_a_call_typed_as_json(api, channel):
    text = """{"sensing": {"matrix": {"shape": [1, 2], "values": [1, 2]}},
               "measurements": {"values": [4]}}"""
    request = json_format.Parse(text, api("recover_pb2").RecoverRequest())
    answer = api("service_pb2_grpc").SensingServiceStub(channel).Recover(request)
    assert list(answer.signal.values) == pytest.approx([0, 2])


def test_health_and_reflection(channel):
    health = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
    assert health.status == health_pb2.HealthCheckResponse.SERVING
    database = ProtoReflectionDescriptorDatabase(channel)
    for service in ("lacuna.v1.SensingService", "grpc.health.v1.Health"):
        assert service in database.get_services()
        assert database.FindFileContainingSymbol(service).service
