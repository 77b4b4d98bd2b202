"""Times Lacuna on one problem, and then its peers."""

from __future__ import annotations

import statistics
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.client import Answer, Client, Fields, api
from bench.peer_runner import REPEAT_BELOW, PeerResult, best_of
from bench.peers import Task
from bench.problem import Matrix, Problem, norm
from bench.server import fresh_server

WARM_CALLS = 5
# NumPy's threads spin for a while after their last product, and would take a core.
SETTLE_SECONDS = 0.15


@dataclass(frozen=True)
class Timing:
    warm: float
    cold: float
    upload: float
    passes: float
    peak_bytes: int
    input_bytes: int  # Of the matrix, or else of one signal.
    is_dense: bool
    fault: str  # Empty if every answer is proved.


@dataclass(frozen=True)
class Race:
    workload: str
    variant: str
    seed: int
    lacuna: Timing
    one_core: float | None
    peers: list[PeerResult]

    @property
    def best_peer(self) -> PeerResult | None:
        return best_of(self.peers)

    @property
    def ratio(self) -> float | None:
        return self.best_peer.seconds / self.lacuna.warm if self.best_peer else None


def _mirrored(problem: Problem) -> Problem:
    """The same work with other measurements, for the call that warms the operator."""
    return replace(problem, y=-problem.y)


def _warm_calls(client: Client, sensing: Fields, problem: Problem) -> list[tuple[Answer, float]]:
    calls = [client.recover(sensing, problem)]
    while len(calls) < WARM_CALLS and sum(seconds for _, seconds in calls) < REPEAT_BELOW:
        calls.append(client.recover(sensing, problem))
    return calls


def _fault(answer: Answer, problem: Problem) -> str:
    if answer.report.termination != api().TERMINATION_CONVERGED:
        return str(api().Termination.Name(answer.report.termination))
    return "" if answer.is_proved(problem) else "called converged, but NumPy disagrees"


def _task(problem: Problem, answers: list[Answer]) -> Task:
    """The optimum, from whichever answer pins it down most closely."""
    candidates = []
    for answer in answers:
        c = answer.coefficients(problem)
        residual = problem.residual(c)
        if problem.is_feasible(norm(residual)):
            objective = problem.objective(c, norm(residual))
            penalty = float(np.abs(problem.sensing.adjoint(residual)).max())
            gap = abs(objective - problem.lower_bound(answer.dual))
            candidates.append((gap, Task(problem, objective, penalty)))
    return min(candidates, key=lambda candidate: candidate[0])[1]


def time_lacuna(binaries: Path, problem: Problem, for_peers: bool) -> tuple[Timing, Task | None]:
    """On a new server. There is a task for the peers if it is wanted and the answer is proved."""
    operator = problem.sensing
    if isinstance(operator, Matrix):
        operator = Matrix(np.ascontiguousarray(operator.entries))
    with fresh_server(binaries) as server:
        time.sleep(SETTLE_SECONDS)
        start = time.perf_counter()
        sensing = server.client.upload_sensing(operator)
        upload = time.perf_counter() - start
        first, cold = server.client.recover(sensing, _mirrored(problem))
        peak_bytes = server.peak_bytes()
        answers, seconds = zip(*_warm_calls(server.client, sensing, problem), strict=True)

        faults = [_fault(first, _mirrored(problem)), *(_fault(each, problem) for each in answers)]
        timing = Timing(
            warm=statistics.median(seconds),
            cold=cold,
            upload=upload,
            passes=answers[0].report.operator_passes,
            peak_bytes=peak_bytes,
            input_bytes=(operator.entries if isinstance(operator, Matrix) else first.signal).nbytes,
            is_dense=isinstance(operator, Matrix),
            fault=max(faults),
        )
        if timing.fault or not for_peers:
            return timing, None
        close = server.client.recover_closely(sensing, problem, seconds=1 + 10 * timing.warm)
    return timing, _task(problem, [answers[0], close])


def time_on_one_core(binaries: Path, problem: Problem) -> float:
    with fresh_server(binaries, "--workers", "1") as server:
        sensing = server.client.upload_sensing(problem.sensing)
        server.client.recover(sensing, _mirrored(problem))
        calls = _warm_calls(server.client, sensing, problem)
    return statistics.median(seconds for _, seconds in calls)
