"""Races on a whole path of penalties, and on cross-validation along one."""

from __future__ import annotations

import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

import lacuna
from bench.client import is_proved
from bench.problem import Array, Matrix, Problem, norm
from bench.race import first_calls
from bench.regressions import ROOT, real_regression
from bench.report import Section, duration, table
from bench.server import private_server
from bench.suites import Settings

DATA_SETS = ("riboflavin", "gasoline", "text-sms")
PENALTIES = 100
FOLDS = 5
TOLERANCE = 1e-4
TARGETS = {"path": 2, "folds": 3}
REPEAT_BELOW = 2.0
GIVE_UP_ABOVE = 10.0

HERE = Path(__file__).parent
COMMANDS: dict[str, list[str | Path]] = {
    "glmnet": ["Rscript", HERE / "path_peers.R"],
    "adelie": [ROOT / "build/adelie/bin/python", HERE / "path_peers.py"],
}

METHOD = f"""\
Each has an intercept, and the same {PENALTIES} penalties down to a thousandth of the largest. A
seed shuffles the rows, and so the {FOLDS} folds. Lacuna's time is a first call from Python with a
tolerance of {TOLERANCE:g}, until it holds every signal and dual vector. A peer has its data in
memory, and the loosest setting at which every objective of the path is within that tolerance."""


class PeerProcess:
    """A peer that has read the problem from files of doubles, in column-major order.

    For each line "path SETTING" or "folds SETTING", it writes the coefficients of the whole path
    to the file `answers`, and prints the seconds that it took.
    """

    def __init__(self, process: subprocess.Popen[str], folder: Path) -> None:
        self._process, self._folder = process, folder

    def run(self, task: str, setting: float) -> float:
        assert self._process.stdin is not None and self._process.stdout is not None
        print(task, setting, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def median(self, task: str, setting: float) -> float:
        times = [self.run(task, setting)]
        while len(times) < 5 and sum(times) < REPEAT_BELOW:
            times.append(self.run(task, setting))
        return statistics.median(times)

    def loosest_setting(self, problems: list[Problem], optima: list[float]) -> float | None:
        for setting in np.logspace(-5, -16, 23):
            seconds = self.run("path", setting)
            path = np.fromfile(self._folder / "answers").reshape(-1, problems[0].sensing.unknowns)
            if len(path) == len(problems) and all(map(Problem.reaches, problems, optima, path)):
                return float(setting)
            if seconds > GIVE_UP_ABOVE:
                break
        return None


@contextmanager
def _peer(name: str, arrays: dict[str, Array]) -> Iterator[PeerProcess]:
    with tempfile.TemporaryDirectory() as folder:
        for key, values in arrays.items():
            np.ravel(values, "F").astype(float).tofile(Path(folder) / key)
        pipes = subprocess.PIPE
        command = [*COMMANDS[name], folder]
        with subprocess.Popen(command, stdin=pipes, stdout=pipes, text=True) as process:
            yield PeerProcess(process, Path(folder))


def _peer_times(problems: list[Problem], optima: list[float]) -> dict[str, dict[str, float]]:
    """By task, and then by peer."""
    matrix, y = problems[0].sensing, problems[0].y
    assert isinstance(matrix, Matrix)
    arrays = {"y": y, "entries": matrix.entries, "folds": np.arange(len(y)) % FOLDS}
    arrays["penalties"] = np.array([each.penalty for each in problems])
    if sparse.issparse(matrix.entries):
        columns = sparse.csc_array(matrix.entries)
        arrays |= {"entries": columns.data, "rows": columns.indices, "starts": columns.indptr}
    times: dict[str, dict[str, float]] = {task: {} for task in TARGETS}
    for name in COMMANDS:
        with _peer(name, arrays) as peer:
            if setting := peer.loosest_setting(problems, optima):
                for task in TARGETS if name == "glmnet" else ["path"]:
                    times[task][name] = peer.median(task, setting)
    return times


def _path(client: lacuna.Client, problem: Problem, tolerance: float) -> list[lacuna.Recovery]:
    assert isinstance(problem.sensing, Matrix)
    options = {"lambdas": PENALTIES, "intercept": True, "tolerance": tolerance}
    return [*client.recover_path(problem.sensing.entries, problem.y, **options)]  # type: ignore[arg-type]


def _folds(client: lacuna.Client, problem: Problem) -> list[lacuna.Recovery]:
    assert isinstance(problem.sensing, Matrix)
    answer = client.recover(
        problem.sensing.entries,
        problem.y,
        lambda_="auto",
        lambdas=PENALTIES,
        folds=np.arange(len(problem.y)) % FOLDS,
        intercept=True,
        tolerance=TOLERANCE,
    )
    return [answer]


def _race(settings: Settings, name: str, problem: Problem) -> tuple[list[list[str]], list[str]]:
    with private_server(settings.binaries) as server:
        client = server.client
        calls = {
            "path": first_calls(problem, lambda each: _path(client, each, TOLERANCE)),
            "folds": first_calls(problem, lambda each: _folds(client, each)),
        }
        close = _path(client, problem, TOLERANCE / 100)
    problems = [replace(problem, penalty=each.report.lambda_) for each in close]
    optima = [
        each.objective(answer.signal, norm(each.residual(answer.signal)))
        for each, answer in zip(problems, close, strict=True)
    ]
    peers = _peer_times(problems, optima) if settings.with_peers else {}
    rows = []
    faults: list[str] = []
    for task, runs in calls.items():
        last = runs[-1]
        for answer in last.result:
            if not is_proved(answer, replace(last.problem, penalty=answer.report.lambda_)):
                faults.append(f"{name}, {task}: not proved at {answer.report.lambda_:g}")
        seconds = statistics.median(run.seconds for run in runs[1:])
        times = peers.get(task, {})
        lead = f"{min(times.values()) / seconds:.1f} x" if times else "-"
        others = ", ".join(f"{peer} {duration(each)}" for peer, each in times.items())
        rows.append([name, task, duration(seconds), others, lead, f"{TARGETS[task]} x"])
        print(*rows[-1], sep="; ", file=sys.stderr)
    return rows, faults


def paths(settings: Settings) -> Section:
    rows = []
    faults: list[str] = []
    for name in DATA_SETS:
        for seed in settings.seeds or [0, 1, 2]:
            if (problem := real_regression(name, np.random.default_rng(seed))) is None:
                rows.append([name, "skipped: not in LACUNA_SHARED_DIR", *"----"])
                break
            problem = replace(problem, intercept=True, tolerance=TOLERANCE)
            more_rows, more_faults = _race(settings, f"{name}, seed {seed}", problem)
            rows, faults = rows + more_rows, faults + more_faults
    header = ["Data", "Task", "Lacuna", "Peers", "Lead", "Target"]
    return Section("Paths and cross-validation", f"{table(header, rows)}\n\n{METHOD}", faults)
