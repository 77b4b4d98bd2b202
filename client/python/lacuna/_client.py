"""The calls."""

from __future__ import annotations

import os
import threading
import warnings
import weakref
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import partial
from typing import Any, Self, Unpack, cast

import numpy as np

from lacuna._arrays import (
    Array,
    Numbers,
    Stored,
    Unpacker,
    as_array,
    to_numpy,
    with_digest,
    with_masks_joined,
)
from lacuna._batch import Batch, Job
from lacuna._connection import (
    Channel,
    Connection,
    Replica,
    Route,
    Tls,
    Uploads,
    token_from_environment,
)
from lacuna._embedding import Embedding, draw_embedding
from lacuna._errors import InvalidInputError, LacunaError, LacunaWarning
from lacuna._help import lists_keywords
from lacuna._local import local_server
from lacuna._measurements import (
    fitted_to,
    fitted_to_first,
    measured_part,
    misaligned,
    without_masked,
)
from lacuna._operators import Operator, Random, Shape, column_names
from lacuna._options import (
    CertifyOptions,
    PatternOptions,
    PlanOptions,
    RecoverOptions,
    SimulateOptions,
)
from lacuna._packing import Packer
from lacuna._patterns import Pattern, draw_pattern
from lacuna._requests import (
    certify_request,
    embedding_setup,
    measure_request,
    pattern_request,
    plan_request,
    recover_request,
    simulate_request,
)
from lacuna._results import Recovery, Report, ended_well, read_progress, read_recovery
from lacuna.v1 import certify_pb2, info_pb2, measure_pb2, recover_pb2

Observer = Callable[[Report], object]


def _warn(message: str) -> None:
    warnings.warn(message, LacunaWarning, stacklevel=3)


def _notes(recovery: Recovery, said: set[str]) -> str:
    """What there is to warn of that has not been said, which it then counts as said."""
    notes = recovery.report.warnings
    if not ended_well(recovery):
        notes.insert(0, f"The solve did not converge: {recovery.report.termination}.")
    if recovery.solution is not None:
        notes += recovery.solution.warnings
    fresh = [note for note in notes if note not in said]
    said.update(fresh)
    return " ".join(fresh)


def _release(resources: ExitStack, owner: int) -> None:
    if os.getpid() == owner:  # A forked child must leave its parent's server alone.
        resources.close()


def _ask(route: Route, method: str, request: Any, uploads: Uploads) -> Report:
    return Report(route.retry(uploads, lambda each: each.call("unary_unary", method, request)))


class Client:
    """A connection, made on first use, that many threads may share.

    `address` is HOST:PORT, or a list of replicas, and defaults to LACUNA_SERVER. With neither, the
    client starts a private `lacunad`, which stops on `close` or when Python does. Calls go on
    trying for `retry_for` seconds while every replica is unavailable.

    Every call takes a `timeout` in seconds, after which it raises DeadlineError and the server
    stops its work, and a `request_id`, which the server logs and errors repeat.
    """

    def __init__(
        self,
        address: str | Sequence[str] | None = None,
        *,
        tls: Tls | None = None,
        token: str | None = None,
        retry_for: float = 3,
    ) -> None:
        self._address, self._tls, self._token, self._retry_for = address, tls, token, retry_for
        self._lock = threading.Lock()
        self._connection: Connection | None = None
        self._release: Callable[[], object] = lambda: None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Ends the calls in progress. A later call connects again."""
        with self._lock:
            self._connection = None
            self._release()

    def _connect(self) -> Connection:
        with self._lock, ExitStack() as resources:
            if self._connection is None:
                address, tls, token = self._address, self._tls, self._token
                if not address:
                    address = os.environ.get("LACUNA_SERVER")
                    tls, token = tls or Tls.from_environment(), token or token_from_environment()
                shared = None
                if not address:
                    (address, shared), tls, token = (
                        resources.enter_context(local_server()),
                        None,
                        None,
                    )
                channels = [
                    resources.enter_context(closing(Channel(each.strip(), tls, token)))
                    for each in (address.split(",") if isinstance(address, str) else address)
                ]
                self._connection = Connection(channels, self._retry_for, shared)
                self._release = weakref.finalize(self, _release, resources.pop_all(), os.getpid())
            return self._connection

    def _route(self, timeout: float | None, request_id: str | None) -> Route:
        return Route(self._connect(), timeout, request_id)

    def info(
        self,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Report:
        """A server's version, limits and load."""
        return _ask(
            self._route(timeout, request_id), "GetServerInfo", info_pb2.GetServerInfoRequest(), []
        )

    def store(
        self,
        array: Numbers,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Stored:
        """Uploads a copy of a dense array now, so that calls that use it pay nothing for it."""
        stored = with_digest(to_numpy(array, "the array").copy())
        self._route(timeout, request_id).retry([], lambda replica: replica.upload(stored))
        return stored

    def measure(
        self,
        operator: Operator,
        signal: Numbers,
        *,
        adjoint: bool = False,
        noise_sigma: float = 0,
        noise_seed: int = 0,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Array:
        """y = A x, with seeded noise if asked. With `adjoint`, takes y and gives A* y."""
        route = self._route(timeout, request_id)
        (output,) = self._measure(route, operator, [signal], adjoint, noise_sigma, noise_seed)
        return output

    def measure_batch(
        self,
        operator: Operator,
        signals: Iterable[Numbers],
        *,
        adjoint: bool = False,
        noise_sigma: float = 0,
        noise_seed: int = 0,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Array:
        """As `measure`, along a leading axis. It raises the first failure."""
        route = self._route(timeout, request_id)
        return np.array(self._measure(route, operator, signals, adjoint, noise_sigma, noise_seed))

    def _measure(
        self,
        route: Route,
        operator: Operator,
        inputs: Iterable[Numbers],
        adjoint: bool,
        noise_sigma: float,
        noise_seed: int,
    ) -> list[Array]:
        if adjoint:
            operator, inputs = fitted_to_first(operator, inputs)
            inputs = (measured_part(operator, each) for each in inputs)
        notes: set[str] = set()  # About the operator, and so alike for every input.

        def read(answer: measure_pb2.MeasureResponse, unpack: Unpacker) -> Array:
            notes.update(answer.warnings)
            return unpack(answer.output)

        outputs = {}
        with Packer(route) as pack:
            setup = measure_request(operator, adjoint, noise_sigma, noise_seed, pack)
            job = Job(
                "MeasureStream", measure_pb2.MeasureStreamRequest(setup=setup), pack.uploads, read
            )
            with closing(Batch(route, job, inputs).run()) as results:
                for index, output in results:
                    if isinstance(output, LacunaError):
                        output.add_note(f"It was input {index} that failed.")
                        raise output
                    outputs[index] = output
        for note in notes:
            _warn(note)
        return [outputs[index] for index in range(len(outputs))]

    @lists_keywords(RecoverOptions)
    def recover(
        self,
        operator: Operator,
        measurements: Numbers,
        *,
        progress: Observer | None = None,
        previews: bool = False,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[RecoverOptions],
    ) -> Recovery:
        """Finds the sparse signal x that fits the measurements y = A x.

        An answer that did not converge is returned with a LacunaWarning. Ctrl-C stops the
        server's work, and so does an exception in `progress`.

        Parameters
        ----------
        operator
            A: an array, a table, a sparse matrix, or one of Random, Transform, Nufft and so on.
        measurements
            y. Masked entries are left out of the fit.
        progress
            Gets the iteration, objective, gap and residual as the solve goes.
        previews
            `progress` also gets the signal so far.
        timeout
            After so many seconds, raise DeadlineError. For an answer by then, use `time_limit`.
        request_id
            A name for the call, which the server logs and errors repeat.
        """
        if options.get("lambdas") is not None and options.get("lambda_") is None:
            raise InvalidInputError("lambdas gives an answer for each penalty: call recover_path")
        said: set[str] = set()
        (recovery,) = self._answers(
            operator, measurements, options, progress, previews, said, timeout, request_id
        )
        if notes := _notes(recovery, said):
            _warn(notes)
        return recovery

    @lists_keywords(RecoverOptions)
    def recover_path(
        self,
        operator: Operator,
        measurements: Numbers,
        *,
        progress: Observer | None = None,
        previews: bool = False,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[RecoverOptions],
    ) -> Iterator[Recovery]:
        """The Lasso's answer at each of `lambdas`, largest penalty first, as they finish.

        `lambdas` is a list of penalties, or how many to take (100 by default) from the least that
        gives zero down to a thousandth of it. Each answer has its own proof, and its penalty in
        `report.lambda_`. Closing the iterator stops the server's work.
        """
        said: set[str] = set()
        given = {"lambdas": 100, **options}
        with closing(
            self._answers(
                operator, measurements, given, progress, previews, said, timeout, request_id
            )
        ) as path:
            for recovery in path:
                if notes := _notes(recovery, said):
                    _warn(notes)
                yield recovery

    def _answers(
        self,
        operator: Operator,
        measurements: Numbers,
        options: Mapping[str, Any],
        progress: Observer | None = None,
        previews: bool = False,
        said: set[str] | None = None,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Generator[Recovery, None, None]:
        """The answers of one RecoverStream. With `said`, it gives early warnings and lists them."""
        route = self._route(timeout, request_id)
        for name in misaligned(operator, measurements, options):
            _warn(f"{name} has the table's labels in another order, but is paired by position.")
        measurements, options = without_masked(measurements, options)
        operator = fitted_to(operator, measurements)
        names = column_names(operator)

        def read(replica: Replica) -> Generator[Recovery, None, None]:
            unpack = Unpacker()
            with closing(replica.replies("RecoverStream", request)) as replies:
                for reply in replies:
                    event = reply.WhichOneof("event")
                    if event == "chunk":
                        unpack.add([reply.chunk])
                    elif event == "earlier":
                        yield from [read_recovery(a, unpack, names) for a in reply.earlier.answers]
                    elif event == "progress":
                        for note in reply.progress.warnings:
                            if said is not None and note not in said:
                                said.add(note)
                                _warn(note)
                        if progress:
                            progress(read_progress(reply.progress, unpack))
            yield read_recovery(reply.answer, unpack, names)

        with Packer(route) as pack:
            request = recover_pb2.RecoverStreamRequest(
                problem=recover_request(
                    operator, measured_part(operator, measurements), options, pack
                ),
                previews=previews and progress is not None,
            )
            if progress is None:  # Progress still comes, rarely, as it carries the early warnings.
                request.progress_interval.seconds = 1
            yield from route.resume(pack.uploads, read)

    @lists_keywords(RecoverOptions)
    def recover_as_completed(
        self,
        operator: Operator,
        measurements: Iterable[Numbers],
        *,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[RecoverOptions],
    ) -> Iterator[tuple[int, Recovery | LacunaError]]:
        """Each item's index, with its answer or its own error, as they finish.

        Items are taken only as fast as they are answered, so there may be no end to them.
        """
        measurements = with_masks_joined(measurements)
        if hasattr(measurements, "__array__") and not isinstance(measurements, np.ndarray):
            # Iterating over a table would give its headings.
            measurements = as_array(cast(Numbers, measurements), "measurements")
        if isinstance(measurements, np.ndarray) and measurements.ndim < 2:
            raise InvalidInputError("a batch needs the measurements of one signal in each row")
        given: Mapping[str, Any] = options
        if isinstance(measurements, np.ma.MaskedArray):
            filled, given = without_masked(measurements, options)
            measurements = np.asarray(filled)
        route = self._route(timeout, request_id)
        fitted, items = fitted_to_first(operator, measurements)

        def run() -> Iterator[Any]:
            with Packer(route) as pack:
                opening = recover_pb2.RecoverBatchRequest(
                    setup=recover_request(fitted, None, given, pack)
                )
                read = partial(read_recovery, names=column_names(fitted))
                job = Job("RecoverBatch", opening, pack.uploads, read)
                yield None
                yield from Batch(route, job, (measured_part(fitted, y) for y in items)).run()

        results = run()
        next(results)  # So that a bad option raises here, and not at the first answer.
        return results

    @lists_keywords(RecoverOptions)
    def recover_batch(
        self,
        operator: Operator,
        measurements: Iterable[Numbers],
        *,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[RecoverOptions],
    ) -> list[Recovery | LacunaError]:
        """An answer for each row of `measurements`. An item that fails has its error instead."""
        results = dict(
            self.recover_as_completed(
                operator, measurements, timeout=timeout, request_id=request_id, **options
            )
        )
        doubtful = sum(
            isinstance(each, LacunaError) or not ended_well(each) for each in results.values()
        )
        answers = [each for each in results.values() if isinstance(each, Recovery)]
        if answers and answers[0].report.warnings:
            for note in set.intersection(*(set(each.report.warnings) for each in answers)):
                _warn(f"Every item: {note}")
        if doubtful:
            _warn(f"{doubtful} of {len(results)} items failed or did not converge.")
        return [results[index] for index in range(len(results))]

    @lists_keywords(CertifyOptions)
    def certify(
        self,
        operator: Operator,
        *,
        progress: Observer | None = None,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[CertifyOptions],
    ) -> Report:
        """Proves what the operator guarantees or, given a `solution`, that it is the only one.

        The options are the flags of `lacuna certify`. `progress` gets the bounds as they tighten.
        """
        route = self._route(timeout, request_id)

        def attempt(replica: Replica) -> Report:
            whole = bytearray()
            with closing(replica.replies("Certify", request)) as replies:
                for reply in replies:
                    whole += reply.chunk.data
                    if progress and reply.HasField("progress"):
                        progress(Report(reply.progress))
            kind = certify_pb2.CertificateReport
            return Report(kind.FromString(bytes(whole)) if whole else reply.answer)

        with Packer(route) as pack:
            request = certify_request(operator, options, pack)
            return route.retry(pack.uploads, attempt)

    @lists_keywords(PlanOptions)
    def plan(
        self,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[PlanOptions],
    ) -> Report:
        """How many measurements or dimensions are needed, as `lacuna plan` says.

        Give `length` with `sparsity` or `rows`; or a typical `signal`; or the number of `points`
        with their `distortion`.
        """
        route = self._route(timeout, request_id)
        with Packer(route) as pack:
            return _ask(route, "Plan", plan_request(options, pack), pack.uploads)

    @lists_keywords(SimulateOptions)
    def simulate(
        self,
        *,
        progress: Observer | None = None,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[SimulateOptions],
    ) -> Report:
        """Tests a plan by recovering random signals, as `lacuna plan --simulate` does.

        It takes the keywords of `plan`, and makes `trials` recoveries `at` each count of
        measurements. The report has the `plan` and the `counts`, which `progress` gets as they end.
        """
        route = self._route(timeout, request_id)

        def attempt(replica: Replica) -> Report:
            with closing(replica.replies("Simulate", request)) as replies:
                for reply in replies:
                    if progress and reply.HasField("progress"):
                        progress(Report(reply.progress))
            return Report(reply.answer)

        with Packer(route) as pack:
            request = simulate_request(options, pack)
            report = route.retry(pack.uploads, attempt)
        for warning in report.warnings:
            _warn(warning)
        return report

    @lists_keywords(PatternOptions)
    def mask(
        self,
        kind: str,
        shape: Shape,
        *,
        timeout: float | None = None,
        request_id: str | None = None,
        **options: Unpack[PatternOptions],
    ) -> Pattern:
        """Draws a seeded sampling pattern, as `lacuna mask` does.

        The kinds are variable-density, poisson-disc, lines, poisson-gap, radial and spiral. Give
        the `count` of points, lines, spokes or arms, or an `acceleration`.
        """
        request = pattern_request(kind, shape, options)
        return self._route(timeout, request_id).retry(
            [], lambda replica: draw_pattern(replica, request)
        )

    def embed(
        self,
        points: Numbers,
        *,
        distortion: float | None = None,
        rows: int | None = None,
        kind: str = "gaussian",
        seed: int = 0,
        timeout: float | None = None,
        request_id: str | None = None,
    ) -> Embedding:
        """Carries each row of `points` into `rows` dimensions, or as many as `distortion` needs.

        While squared distances change by more than that, it draws again with the next seed.
        """
        table = to_numpy(points, "points")
        if table.ndim != 2 or not table.size:
            raise InvalidInputError(f"points needs a point in each row, not shape {table.shape}")
        setup = embedding_setup(table.shape, distortion, rows, kind, seed)
        route = self._route(timeout, request_id)
        draw, images = route.retry([], lambda replica: draw_embedding(replica, setup, table))
        matrix = draw.sensing.random
        operator = Random(kind, setup.length, matrix.rows, matrix.seed)
        if images is None:
            images = np.array(self._measure(route, operator, table, False, 0, 0))
        for warning in draw.warnings:
            _warn(warning)
        return Embedding(images, operator, draw.distortion, draw.pairs_checked)
