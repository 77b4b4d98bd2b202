"""Times Lacuna on one problem, and then its peers."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from bench.client import Session, coefficients, is_proved, session_for
from bench.peer_runner import REPEAT_BELOW, PeerResult, best_of
from bench.peers import Task
from bench.problem import Matrix, Problem, norm
from bench.server import OwnGrowth, fresh_server, private_server
from lacuna import Client, Recovery

Result = TypeVar("Result")

CALLS = 5
# NumPy's threads spin for a while after their last product, and would take a core.
SETTLE_SECONDS = 0.15


@dataclass(frozen=True)
class Timing:
    first: float  # On a private server that has never seen the operator.
    cold: float  # The very first of those calls, when the server has touched no memory yet.
    over_tcp: float  # As `first`, on a separate server.
    warm: float  # On a separate server that holds the operator.
    passes: float
    peak_bytes: int  # Of the cold call, in client and server together.
    input_bytes: int  # Of the matrix, or else of one signal.
    is_matrix: bool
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


@dataclass(frozen=True)
class Call(Generic[Result]):
    problem: Problem
    result: Result
    seconds: float


def _timed(problem: Problem, solve: Callable[[Problem], Result]) -> Call[Result]:
    time.sleep(SETTLE_SECONDS)
    start = time.perf_counter()
    result = solve(problem)
    return Call(problem, result, time.perf_counter() - start)


def _unseen(problem: Problem, turn: int) -> Problem:
    """The same problem with its rows in another order, which makes it new to a server."""
    return problem.reordered(np.roll(np.arange(len(problem.y)), 5 * turn))


def first_calls(problem: Problem, solve: Callable[[Problem], Result]) -> list[Call[Result]]:
    """A warm-up, and then some calls to take the median of. Only the last keeps its problem."""
    calls: list[Call[Result]] = []
    while len(calls) < 2 or (
        len(calls) <= CALLS and sum(call.seconds for call in calls[1:]) < REPEAT_BELOW
    ):
        calls = [replace(call, problem=problem) for call in calls]
        calls.append(_timed(_unseen(problem, 1 + len(calls)), solve))
    return calls


def _median(calls: list[Call[Recovery]]) -> float:
    return statistics.median(call.seconds for call in calls[1:])


def _first_call(client: Client, problem: Problem) -> Recovery:
    return session_for(client, problem.sensing, store=False).recover(problem)


def _warm_calls(session: Session, problem: Problem) -> list[Call[Recovery]]:
    """The first has other measurements, and warms the operator."""
    calls = [_timed(replace(problem, y=-problem.y), session.recover)]
    while len(calls) <= CALLS and sum(call.seconds for call in calls[1:]) < REPEAT_BELOW:
        calls.append(_timed(problem, session.recover))
    return calls


def _fault(call: Call[Recovery]) -> str:
    if not call.result.converged:
        return str(call.result.report.termination)
    return "" if is_proved(call.result, call.problem) else "called converged, but NumPy disagrees"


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
    """On new servers. There is a task for the peers if it is wanted and the answer is proved."""
    own_order = _unseen(problem, 0)
    with private_server(binaries) as server:
        growth = OwnGrowth()
        cold = _timed(own_order, partial(_first_call, server.client))
        peak_bytes = growth.peak_bytes() + server.peak_bytes()
        first = first_calls(problem, partial(_first_call, server.client))
    with fresh_server(binaries) as server:
        over_tcp = first_calls(problem, partial(_first_call, server.client))
        session = session_for(server.client, own_order.sensing, store=True)
        warm = _warm_calls(session, own_order)
        answer, operator = warm[-1].result, problem.sensing
        timing = Timing(
            first=_median(first),
            cold=cold.seconds,
            over_tcp=_median(over_tcp),
            warm=_median(warm),
            passes=answer.report.operator_passes,
            peak_bytes=peak_bytes,
            input_bytes=operator.bytes if isinstance(operator, Matrix) else answer.signal.nbytes,
            is_matrix=isinstance(operator, Matrix),
            fault=max(map(_fault, [cold, first[-1], over_tcp[-1], *warm])),
        )
        if timing.fault or not for_peers:
            return timing, None
        limit = 1 + 10 * timing.warm
        close = session.recover(own_order, tolerance=problem.tolerance / 100, time_limit=limit)
    return timing, _task(problem, [answer, close])


def time_on_one_core(binaries: Path, problem: Problem) -> float:
    problem = _unseen(problem, 0)
    with fresh_server(binaries, "--workers", "1") as server:
        session = session_for(server.client, problem.sensing, store=True)
        return _median(_warm_calls(session, problem))
