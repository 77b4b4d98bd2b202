"""The parts of the benchmark that certify and plan. They time the whole `lacuna` command."""

from __future__ import annotations

import json
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import linprog

from bench.problem import Array, Matrix
from bench.report import Section, duration, table
from bench.server import fresh_server
from bench.suites import Settings
from bench.workloads import WORKLOADS, Variant

Report = dict[str, Any]


@dataclass(frozen=True)
class Command:
    binaries: Path
    address: str

    def __call__(self, name: str, **flags: object) -> tuple[Report, float]:
        words = [str(self.binaries / "lacuna"), name, "--json", "--server", self.address]
        with tempfile.TemporaryDirectory() as folder:
            for key, value in flags.items():
                words.append("--" + key.replace("_", "-"))
                if isinstance(value, np.ndarray):
                    np.save(Path(folder) / f"{key}.npy", value)
                    words.append(f"{key}.npy")
                elif value is not True:
                    words.append(str(value))
            start = time.perf_counter()
            done = subprocess.run(words, cwd=folder, stdout=subprocess.PIPE, check=True)
            seconds = time.perf_counter() - start
        return json.loads(done.stdout), seconds


def _unit_gaussian(seed: int, rows: int, columns: int) -> Array:
    matrix: Array = np.random.default_rng(seed).standard_normal((rows, columns))
    matrix /= np.linalg.norm(matrix, axis=0)
    return matrix


def _scipy_shares(matrix: Array) -> tuple[int, float]:
    """The sparsity that the shares of single columns prove, by one linear programme for each."""
    start = time.perf_counter()
    rows, columns = matrix.shape
    shares = []
    for unit in np.eye(columns):
        system = np.vstack([matrix, unit])
        least = linprog(
            np.ones(2 * columns), A_eq=np.c_[system, -system], b_eq=np.eye(rows + 1)[-1]
        )
        shares.append(1 / least.fun)
    return int((np.cumsum(sorted(shares, reverse=True)) < 0.5).sum()), time.perf_counter() - start


def _constants(lacuna: Command, seed: int) -> list[list[str]]:
    def row(task: str, key: str, **flags: object) -> list[str]:
        report, seconds = lacuna("certify", property=key, time_limit=30, **flags)
        bounds = report[key]
        found = "exact" if bounds["exact"] else f"open, up to {float(bounds['upper']):.6g}"
        return [task, f"{bounds['lower']:.6g}, {found}", duration(seconds), ""]

    fourier = {"operator": "fourier", "shape": 1 << 20, "rows": 1 << 17, "seed": seed}
    return [
        row("delta_6 of 50 x 100", "rip", matrix=_unit_gaussian(seed, 50, 100), sparsity=6),
        row("alpha_4 of 20 x 40", "nsp", matrix=_unit_gaussian(seed, 20, 40), sparsity=4),
        row("Coherence of 2^17 rows of a 2^20-point DFT", "coherence", **fourier),
    ]


def _guarantee(lacuna: Command, seed: int, with_peers: bool) -> list[str]:
    matrix = _unit_gaussian(seed, 128, 256)
    report, seconds = lacuna("certify", matrix=matrix, sparsity=5, time_limit=1)
    peer = ""
    if with_peers:
        sparsity, peer_seconds = _scipy_shares(matrix)
        peer = f"SciPy proves {sparsity} in {duration(peer_seconds)}"
    task = "Sparsity proved for 128 x 256, with a limit of 1 s"
    return [task, str(report["guaranteed_sparsity"]), duration(seconds), peer]


def _uniqueness(lacuna: Command, seed: int, workload: str) -> list[str]:
    problem = WORKLOADS[workload].draw(seed, Variant())
    assert isinstance(problem.sensing, Matrix)
    flags = {"matrix": problem.sensing.entries, "measurements": problem.y, "output": "x.npy"}
    report, seconds = lacuna("recover", certify=True, **flags)
    verdict = report["solution"]["verdict"].removeprefix("VERDICT_").lower()
    return [f"Recovering {workload} and proving it unique", verdict, duration(seconds), ""]


def certificates(settings: Settings) -> Section:
    rows = []
    with fresh_server(settings.binaries) as server:
        lacuna = Command(settings.binaries, server.address)
        for seed in settings.seeds or [0]:
            found = [*_constants(lacuna, seed), _guarantee(lacuna, seed, settings.with_peers)]
            found += [_uniqueness(lacuna, seed, workload) for workload in ("bp-dense", "bp-edge")]
            rows += [[str(seed), *row] for row in found]
    faults = [f"{row[1]}: {row[2]}" for row in rows if row[2] in ("refuted", "undecided")]
    return Section("Certificates", table(["Seed", "Task", "Result", "Time", "Peer"], rows), faults)


def planning(settings: Settings) -> Section:
    trials = max(1, round(1000 * settings.size))
    rows = []
    with fresh_server(settings.binaries) as server:
        lacuna = Command(settings.binaries, server.address)
        for kind in ("real", "nonnegative", "complex"):
            flags: Report = {"length": 400, "sparsity": 30, "probability": 0.95}
            flags |= {} if kind == "real" else {kind: True}
            plan, _ = lacuna("plan", **flags)
            at = f"{round(plan['transition'])},{plan['recommended']}"
            seed = (settings.seeds or [0])[0]
            report, _ = lacuna("plan", simulate=True, trials=trials, at=at, seed=seed, **flags)
            counts = report["simulation"]
            rows.append([kind, *(f"{c['successes'] / trials:.1%} at {c['rows']}" for c in counts)])
    method = f"The share of {trials} recoveries of 30 spikes among 400 that succeed."
    header = ["Signal", "Rows for even odds", "Rows for 95%"]
    return Section("Planning", f"{method}\n\n{table(header, rows)}")
