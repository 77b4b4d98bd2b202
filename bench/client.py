"""Calls Lacuna as any gRPC user would, with stubs generated from the protos."""

from __future__ import annotations

import importlib
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import cache
from importlib import resources
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from grpc_tools import protoc

from bench.problem import Array, DctRows, MaskedImage, Matrix, Problem, Sensing

PROTOS = Path(__file__).resolve().parent.parent / "proto"
CHUNK_BYTES = 2**20
LARGEST_INLINE_BYTES = 3 * 2**20
ITEMS_PER_MESSAGE = 64
DEADLINE_SECONDS = 300

Fields = dict[str, Any]  # A message, in the form that protobuf's constructors take.


@cache
def api() -> SimpleNamespace:
    """Every message, enum and stub of the service."""
    sources = sorted(PROTOS.glob("lacuna/v1/*.proto"))
    with tempfile.TemporaryDirectory() as folder:
        includes = [f"-I{PROTOS}", f"-I{resources.files('grpc_tools') / '_proto'}"]
        outputs = [f"--python_out={folder}", f"--grpc_python_out={folder}"]
        if protoc.main(["protoc", *includes, *outputs, *map(str, sources)]) != 0:
            raise SystemExit(f"cannot compile the protos in {PROTOS}")
        sys.path.insert(0, folder)
        names: dict[str, Any] = {}
        for module in [*(f"{source.stem}_pb2" for source in sources), "service_pb2_grpc"]:
            names |= vars(importlib.import_module(f"lacuna.v1.{module}"))
        sys.path.remove(folder)
    return SimpleNamespace(**names)


@dataclass(frozen=True)
class Answer:
    signal: Array
    dual: Array
    report: Any

    def coefficients(self, problem: Problem) -> Array:
        sensing = problem.sensing
        return sensing.analyse(self.signal) if isinstance(sensing, MaskedImage) else self.signal

    def is_proved(self, problem: Problem) -> bool:
        """Whether Lacuna says that it converged, and NumPy agrees."""
        claimed = self.report.termination == api().TERMINATION_CONVERGED
        return claimed and problem.is_proved(self.coefficients(problem), self.dual)


class _Attachments:
    def __init__(self) -> None:
        self._pieces: dict[int, list[bytes]] = defaultdict(list)

    def add(self, chunks: Iterable[Any]) -> None:
        for chunk in chunks:
            self._pieces[chunk.attachment].append(chunk.data)

    def answer(self, response: Any) -> Answer:
        return Answer(self._array(response.signal), self._array(response.dual), response.report)

    def _array(self, array: Any) -> Array:
        data = b"".join(self._pieces.pop(array.attachment)) if array.attachment else array.data
        dtype = complex if array.type == api().DATA_TYPE_COMPLEX128 else float
        return np.frombuffer(data, dtype).reshape(array.shape)


class Client:
    def __init__(self, channel: Any) -> None:
        self._stub = api().SensingServiceStub(channel)

    def upload_sensing(self, sensing: Sensing) -> Fields:
        """The fields of a request that name `sensing`, whose arrays are now on the server."""
        if isinstance(sensing, Matrix):
            return {"sensing": {"matrix": self._array(sensing.entries, upload=True)}}
        if isinstance(sensing, DctRows):
            rows = {"kind": "TRANSFORM_KIND_DCT", "indices": self._array(sensing.rows, upload=True)}
            return {"sensing": {"shape": [sensing.unknowns], "transform": rows}}
        mask = self._array(sensing.mask.view(np.uint8), upload=True)
        basis = {"kind": "BASIS_KIND_DAUBECHIES", "order": sensing.order, "levels": sensing.levels}
        return {
            "sensing": {"transform": {"kind": "TRANSFORM_KIND_FOURIER", "mask": mask}},
            "model": {"bases": [basis]},
        }

    def recover(self, sensing: Fields, problem: Problem, **options: Any) -> tuple[Answer, float]:
        """The answer, and the seconds from `y` in memory to signal and dual vector in memory."""
        start = time.perf_counter()
        fields = {**sensing, "measurements": self._array(problem.y), "options": options}
        if problem.penalty or problem.radius:
            fit = {"lambda": problem.penalty} if problem.penalty else {"epsilon": problem.radius}
            fields["fit"] = fit
        attachments = _Attachments()
        request = api().RecoverStreamRequest(problem=fields)
        for reply in self._stub.RecoverStream(request, timeout=DEADLINE_SECONDS):
            if reply.HasField("chunk"):
                attachments.add([reply.chunk])
        return attachments.answer(reply.answer), time.perf_counter() - start

    def recover_closely(self, sensing: Fields, problem: Problem, seconds: float) -> Answer:
        """A reference answer, far within the problem's tolerance."""
        limit = timedelta(seconds=seconds)
        return self.recover(sensing, problem, tolerance=problem.tolerance / 100, time_limit=limit)[
            0
        ]

    def recover_one_by_one(self, sensing: Fields, batch: Array) -> list[Answer]:
        requests = (api().RecoverRequest(**sensing, measurements=self._array(y)) for y in batch)
        return [_Attachments().answer(self._stub.Recover(request)) for request in requests]

    def recover_batch(self, sensing: Fields, batch: Array) -> list[Answer]:
        attachments = _Attachments()
        results = self._batch(sensing, batch, attachments)
        answers = {result.index: attachments.answer(result.answer) for result in results}
        return [answers[index] for index in range(len(batch))]

    def recover_sparse_batch(self, setup: Fields, batch: Array, unknowns: int) -> Array:
        """Real coefficients, of which only the non-zeros travel."""
        outputs = {"omit_signal": True, "omit_dual": True, "sparse_coefficients": True}
        found = np.zeros((len(batch), unknowns))
        for result in self._batch({**setup, "outputs": outputs}, batch, _Attachments()):
            sparse = result.answer.sparse_coefficients
            positions = np.frombuffer(sparse.indices.data, np.int64)
            found[result.index, positions] = np.frombuffer(sparse.entries.data)
        return found

    def _batch(self, setup: Fields, batch: Array, attachments: _Attachments) -> Iterator[Any]:
        def requests() -> Iterator[Any]:
            yield api().RecoverBatchRequest(setup=setup)
            kind = api().DataType.Value(f"DATA_TYPE_{batch.dtype.name.upper()}")
            for first in range(0, len(batch), ITEMS_PER_MESSAGE):
                request = api().RecoverBatchRequest()
                for y in batch[first : first + ITEMS_PER_MESSAGE]:
                    item = request.items.add().input
                    item.type, item.data = kind, y.tobytes()
                yield request

        for reply in self._stub.RecoverBatch(requests(), timeout=DEADLINE_SECONDS):
            attachments.add(reply.chunks)
            for result in reply.results:
                if result.HasField("error"):
                    raise SystemExit(f"item {result.index} failed: {result.error.message}")
                yield result

    def _array(self, array: Array, upload: bool = False) -> Fields:
        fields = {"shape": array.shape, "type": f"DATA_TYPE_{array.dtype.name.upper()}"}
        data = array.tobytes()
        if not upload and len(data) <= LARGEST_INLINE_BYTES:
            return {**fields, "data": data}
        pieces = (
            api().UploadArrayRequest(total_bytes=len(data), data=data[start : start + CHUNK_BYTES])
            for start in range(0, len(data), CHUNK_BYTES)
        )
        return {**fields, "digest": self._stub.UploadArray(pieces).digest}
