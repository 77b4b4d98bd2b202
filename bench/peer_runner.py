"""Times the peers, each in a process of its own that can be ended when it is clearly too slow."""

from __future__ import annotations

import logging
import multiprocessing
import signal
import statistics
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from multiprocessing.connection import Connection
from typing import NoReturn

from bench.peers import PEERS, Task
from bench.problem import Array

# A peer is stopped at this multiple of the best time so far. It allows for a cold first run.
PATIENCE = 2.0
LEAST_LIMIT = 0.5
# Runs shorter than this are repeated for a median, and the first counts as the warm-up.
REPEAT_BELOW = 2.0
REPEATS = 3
SET_UP_LIMIT = 120.0
KILL_GRACE = 1.0


class Outcome(Enum):
    SOLVED = "solved"
    STOPPED = "stopped"  # At its time limit, which is then a lower bound on its time.
    FAILED = "failed"  # No setting reached the tolerance.


@dataclass(frozen=True)
class PeerResult:
    peer: str
    outcome: Outcome
    seconds: float = float("inf")
    setting: str = ""


def best_of(results: list[PeerResult]) -> PeerResult | None:
    finished = [result for result in results if result.outcome is not Outcome.FAILED]
    return min(finished, key=lambda result: result.seconds, default=None)


def _time_is_up(*_: object) -> NoReturn:
    raise TimeoutError


def _timed(solve: Callable[[], Array], limit: float, pipe: Connection) -> tuple[Array, float]:
    """The alarm stops Python code. For native code, the parent is told when to give up."""
    pipe.send(limit + KILL_GRACE)
    signal.setitimer(signal.ITIMER_REAL, limit)
    try:
        start = time.perf_counter()
        return solve(), time.perf_counter() - start
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        pipe.send(SET_UP_LIMIT)


def _search(peer: str, task: Task, limit: float, pipe: Connection) -> PeerResult:
    for setting, solve in PEERS[peer].attempts(task):
        try:
            answer, seconds = _timed(solve, limit, pipe)
        except TimeoutError:
            return PeerResult(peer, Outcome.STOPPED, limit, setting)
        if task.problem.reaches(task.optimum, answer):
            if seconds < REPEAT_BELOW:
                runs = [_timed(solve, SET_UP_LIMIT, pipe)[1] for _ in range(REPEATS)]
                seconds = statistics.median(runs)
            return PeerResult(peer, Outcome.SOLVED, seconds, setting)
    return PeerResult(peer, Outcome.FAILED, setting="never within the tolerance")


def _serve(peer: str, pipe: Connection) -> None:
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    signal.signal(signal.SIGALRM, _time_is_up)
    while True:
        try:
            task, limit = pipe.recv()
        except EOFError:
            return
        pipe.send(_search(peer, task, limit, pipe))
        del task


class _Worker:
    def __init__(self, peer: str) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self.process = context.Process(target=_serve, args=(peer, far_end), daemon=True)
        self.process.start()
        far_end.close()

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class PeerRunner:
    """Keeps the processes between problems, since imports and compilation take seconds."""

    def __init__(self) -> None:
        self._workers: dict[str, _Worker] = {}

    def close(self) -> None:
        while self._workers:
            self._workers.popitem()[1].stop()

    def race(self, task: Task, cap: float) -> list[PeerResult]:
        results: list[PeerResult] = []
        for name, peer in PEERS.items():
            if peer.can_run(task.problem):
                best = best_of(results)
                limit = min(cap, max(LEAST_LIMIT, PATIENCE * best.seconds)) if best else cap
                results.append(self._run(name, task, limit))
        return results

    def _run(self, peer: str, task: Task, limit: float) -> PeerResult:
        if peer not in self._workers:
            self._workers[peer] = _Worker(peer)
        pipe = self._workers[peer].pipe
        wait = SET_UP_LIMIT
        try:
            pipe.send((task, limit))
            while pipe.poll(wait):
                message = pipe.recv()
                if isinstance(message, PeerResult):
                    return message
                wait = message
            result = PeerResult(peer, Outcome.STOPPED, limit)
        except (EOFError, ConnectionError):
            result = PeerResult(peer, Outcome.FAILED, setting="crashed")
        self._workers.pop(peer).stop()
        return result
