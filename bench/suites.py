"""The parts of the benchmark that solve problems."""

from __future__ import annotations

import math
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench import report
from bench.peer_runner import PeerRunner
from bench.problem import norm
from bench.race import Race, time_lacuna, time_on_one_core
from bench.regressions import shared_data
from bench.report import Section, duration, table
from bench.workloads import VARIANTS, WORKLOADS, Variant

METHOD = """\
Each of Lacuna's times is the median of up to five calls with default options, from arrays in
Python's memory to the signal and the dual vector there. A first call goes to the client's private
server, which is running but has never seen the operator; the cold call is the very first of those.
Over TCP, the first call goes to a separate `lacunad` on loopback, and in a warm call that server
holds the operator. NumPy rechecks the duality gap. Peak memory is the growth of client and server
together in the cold call, with shared pages counted twice. A peer has its data in memory and the
loosest setting at which its objective and residual are within the tolerance. One that is "over" a
time was stopped there."""


@dataclass(frozen=True)
class Settings:
    binaries: Path
    output: Path
    workloads: list[str]
    variants: list[str]
    seeds: list[int] | None
    size: float
    cap: float | None
    with_peers: bool


def _races(settings: Settings, entries: list[tuple[str, str, int]], cap: float) -> list[Race]:
    races = []
    with closing(PeerRunner()) as runner:
        for workload, name, seed in entries:
            tenfold = Variant(size=WORKLOADS[workload].tenfold)
            variant = {**VARIANTS, "": Variant(), "tenfold": tenfold}[name]
            variant = replace(variant, size=variant.size * settings.size)
            problem = WORKLOADS[workload].draw(seed, variant)
            timing, task = time_lacuna(settings.binaries, problem, settings.with_peers)
            one_core = None if name else time_on_one_core(settings.binaries, problem)
            peers = runner.race(task, settings.cap or cap) if task else []
            races.append(race := Race(workload, name, seed, timing, one_core, peers))
            line = f"{report.name(race)}: {duration(timing.first)}, lead {report.lead(race)}"
            print(line, file=sys.stderr)
    return races


def workloads(settings: Settings) -> Section:
    seeds = settings.seeds or [0, 1, 2]
    races = _races(
        settings, [(each, "", seed) for each in settings.workloads for seed in seeds], 60
    )
    parts = [report.lead_table(races), report.time_table(races), METHOD, report.race_table(races)]
    if any(map(report.ratio, races)):
        report.plot(races, settings.output / "lead.png")
        parts.insert(0, "![The lead over the best peer on each workload](lead.png)")
    return Section("Workloads", "\n\n".join(parts), report.faults(races))


def variants(settings: Settings) -> Section:
    entries = [
        (workload, variant, seed)
        for workload in settings.workloads
        for variant in WORKLOADS[workload].variants
        if variant in settings.variants
        for seed in settings.seeds or [0]
    ]
    races = _races(settings, entries, cap=5)
    return Section("Variants", report.race_table(races), report.faults(races))


def tenfold(settings: Settings) -> Section:
    entries = [
        (each, "tenfold", seed) for each in settings.workloads for seed in settings.seeds or [0]
    ]
    races = _races(settings, entries, cap=15)
    text = f"{report.race_table(races)}\n\n{report.time_table(races)}"
    return Section("At ten times the size", text, report.faults(races))


def scaling(settings: Settings) -> Section:
    rows, faults = [], []
    for size in (1 / 4, 1, 4, 16):
        variant = Variant(size=size * settings.size)
        problem = WORKLOADS["bp-dct"].draw((settings.seeds or [0])[0], variant)
        timing, _ = time_lacuna(settings.binaries, problem, for_peers=False)
        n = problem.sensing.unknowns
        unit_time = f"{1e9 * timing.warm / (n * math.log2(n)):.1f} ns"
        result = timing.fault or "proved"
        rows.append(
            [
                n,
                duration(timing.warm),
                unit_time,
                f"{timing.passes:.0f}",
                report.memory(timing),
                result,
            ]
        )
        if timing.fault:
            faults.append(f"bp-dct with {n} unknowns: {timing.fault}")
    header = ["Unknowns", "Time", "Time / (n log2 n)", "Passes", "Peak memory", "Answer"]
    return Section("bp-dct as it grows", table(header, rows), faults)


def nmr_batch(settings: Settings) -> Section:
    title = "The traces of a COSY spectrum, in one command"
    folder = shared_data("nmr-cosy")
    if not folder.is_dir():
        return Section(title, "Skipped: there is no data/nmr-cosy in LACUNA_SHARED_DIR.")
    with tempfile.TemporaryDirectory() as scratch:
        answer = Path(scratch) / "traces.npy"
        command: list[str | Path] = [
            settings.binaries / "lacuna",
            "recover",
            "--quiet",
            "-o",
            answer,
        ]
        command += ["--operator", "sample", "--shape", "256", "--basis", "fourier"]
        command += ["--indices", folder / "nuslist", "--measurements", folder / "y.npy"]
        start = time.perf_counter()
        status = subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode
        seconds = time.perf_counter() - start
        faults = [f"nmr-cosy: lacuna exited with status {status}"] if status else []
        if not answer.exists():
            return Section(title, "No answer.", faults)
        traces = np.load(answer)
    full = np.load(folder / "full.npy")
    error = norm(traces[:, : full.shape[1]] - full) / norm(full)
    row = [len(traces), duration(seconds), f"{error:.2%}", "no" if status else "yes"]
    header = ["Traces", "Time", "Error against full sampling", "All converged"]
    return Section(title, table(header, [row]), faults)
