"""Times Lacuna on one problem, and then its peers."""

from __future__ import annotations

import statistics
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.client import Session, coefficients, is_proved, upload
from bench.peer_runner import REPEAT_BELOW, PeerResult, best_of
from bench.peers import Task
from bench.problem import Matrix, Problem, norm
from bench.server import fresh_server
from lacuna import Recovery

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


def _warm_calls(session: Session, problem: Problem) -> list[tuple[Recovery, float]]:
    calls = [session.recover(problem)]
    while len(calls) < WARM_CALLS and sum(seconds for _, seconds in calls) < REPEAT_BELOW:
        calls.append(session.recover(problem))
    return calls


def _fault(answer: Recovery, problem: Problem) -> str:
    if not answer.converged:
        return str(answer.report.termination)
    return "" if is_proved(answer, problem) else "called converged, but NumPy disagrees"


def _task(problem: Problem, answers: list[Recovery]) -> Task:
    """The optimum, from whichever answer pins it down most closely."""
    candidates = []
    for answer in answers:
        c = coefficients(answer, problem)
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
        session = upload(server.client, operator)
        uploading = time.perf_counter() - start
        first, cold = session.recover(_mirrored(problem))
        peak_bytes = server.peak_bytes()
        answers, seconds = zip(*_warm_calls(session, problem), strict=True)

        faults = [_fault(first, _mirrored(problem)), *(_fault(each, problem) for each in answers)]
        timing = Timing(
            warm=statistics.median(seconds),
            cold=cold,
            upload=uploading,
            passes=answers[0].report.operator_passes,
            peak_bytes=peak_bytes,
            input_bytes=(operator.entries if isinstance(operator, Matrix) else first.signal).nbytes,
            is_dense=isinstance(operator, Matrix),
            fault=max(faults),
        )
        if timing.fault or not for_peers:
            return timing, None
        close, _ = session.recover(
            problem, tolerance=problem.tolerance / 100, time_limit=1 + 10 * timing.warm
        )
    return timing, _task(problem, [answers[0], close])


def time_on_one_core(binaries: Path, problem: Problem) -> float:
    with fresh_server(binaries, "--workers", "1") as server:
        session = upload(server.client, problem.sensing)
        session.recover(_mirrored(problem))
        calls = _warm_calls(session, problem)
    return statistics.median(seconds for _, seconds in calls)
