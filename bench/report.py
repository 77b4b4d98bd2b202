"""Turns measurements into Markdown and a plot."""

from __future__ import annotations

import math
import os
import platform
import re
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib import metadata
from itertools import groupby
from pathlib import Path

from matplotlib.figure import Figure

from bench.peer_runner import Outcome, PeerResult
from bench.peers import PEERS
from bench.race import Race, Timing
from bench.workloads import WORKLOADS

CALLS = {"first": "first call", "over_tcp": "over TCP", "warm": "warm"}


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    faults: Sequence[str] = ()  # Answers that are wrong or not proved. Slowness is never a fault.

    def markdown(self) -> str:
        return f"## {self.title}\n\n{self.text}\n"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def figures(number: float) -> str:
    """Three significant figures, without an exponent."""
    return f"{float(f'{number:.3g}'):g}"


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{figures(seconds)} s"
    return f"{figures(seconds * 1e3)} ms" if seconds >= 1e-3 else f"{figures(seconds * 1e6)} µs"


def memory(timing: Timing) -> str:
    unit = "matrices" if timing.is_matrix else "signals"
    return f"{timing.peak_bytes / 1e6:.0f} MB ({timing.peak_bytes / timing.input_bytes:.1f} {unit})"


def peer_time(result: PeerResult) -> str:
    if result.outcome is Outcome.FAILED:
        return f"{result.peer} failed ({result.setting})"
    over = "over " if result.outcome is Outcome.STOPPED else ""
    return f"{result.peer} {over}{duration(result.seconds)}"


def ratio(race: Race, call: str = "first") -> float | None:
    """The best peer's time over that of one kind of Lacuna's calls."""
    return race.best_peer.seconds / float(getattr(race.lacuna, call)) if race.best_peer else None


def lead(race: Race, call: str = "first") -> str:
    if race.lacuna.fault:
        return f"NOT PROVED: {race.lacuna.fault}"
    if race.best_peer is None:
        return "no peer gets there" if race.peers else "-"
    over = "over " if race.best_peer.outcome is Outcome.STOPPED else ""
    return f"{over}{ratio(race, call):.1f} x"


def name(race: Race) -> str:
    return ", ".join(filter(None, (race.workload, race.variant, f"seed {race.seed}")))


def faults(races: Sequence[Race]) -> list[str]:
    return [f"{name(race)}: {race.lacuna.fault}" for race in races if race.lacuna.fault]


def race_table(races: Sequence[Race]) -> str:
    def row(race: Race) -> list[object]:
        best = race.best_peer
        others = ", ".join(peer_time(peer) for peer in race.peers if peer is not best)
        timing = race.lacuna
        champion = peer_time(best) if best else "-"
        return [
            name(race),
            duration(timing.first),
            f"{timing.passes:.0f}",
            champion,
            lead(race),
            others,
        ]

    return table(
        ["Problem", "First call", "Passes", "Best peer", "Lead", "Other peers"], map(row, races)
    )


def by_workload(races: Sequence[Race]) -> dict[str, list[Race]]:
    return {key: list(group) for key, group in groupby(races, lambda race: race.workload)}


def lead_table(races: Sequence[Race]) -> str:
    rows = [
        [
            workload,
            f"{WORKLOADS[workload].target:g} x",
            *(", ".join(lead(race, call) for race in group) for call in CALLS),
        ]
        for workload, group in by_workload(races).items()
    ]
    return table(["Workload", "Target", *(f"Lead, {each}" for each in CALLS.values())], rows)


def time_table(races: Sequence[Race]) -> str:
    """For the seed with the median time."""
    rows = []
    for workload, group in by_workload(races).items():
        race = sorted(group, key=lambda race: race.lacuna.first)[len(group) // 2]
        timing = race.lacuna
        times = (duration(getattr(timing, call)) for call in (*CALLS, "cold"))
        speed_up = f"{race.one_core / timing.warm:.2f} x" if race.one_core else "-"
        rows.append([workload, *times, f"{timing.passes:.0f}", memory(timing), speed_up])
    header = ["Workload", *map(str.capitalize, CALLS.values()), "Cold", "Passes", "Peak memory"]
    return table([*header, "Warm speed-up over one core"], rows)


def machine() -> Section:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    packages = sorted({"numpy", "scipy", *(peer.package for peer in PEERS.values())})
    versions = ", ".join(f"{package} {metadata.version(package)}" for package in packages)
    processor = model[1] if model else platform.machine()
    return Section("Machine", f"{len(os.sched_getaffinity(0))} cores of {processor}; {versions}.")


def plot(races: Sequence[Race], path: Path) -> None:
    groups = by_workload([race for race in races if ratio(race)])
    figure = Figure(figsize=(7, 1.5 + 0.4 * len(groups)), layout="constrained")
    axes = figure.subplots()
    longest = 1.0
    for place, (workload, group) in enumerate(groups.items()):
        ratios = [*filter(None, map(ratio, group))]
        middle, target = statistics.median(ratios), WORKLOADS[workload].target
        end = max(*ratios, target)
        longest = max(longest, end)
        bar = axes.barh(place, middle - 1, left=1, height=0.6, color="#8fb8de")
        (dots,) = axes.plot(ratios, [place] * len(ratios), "o", color="#1d3f5e", markersize=4)
        (mark,) = axes.plot(target, place, "|", color="#c0392b", markersize=22, markeredgewidth=2)
        axes.text(1.1 * end, place, f"{middle:.1f} x", verticalalignment="center")
    ticks = [
        step * 10**power for power in range(math.ceil(math.log10(longest)) + 1) for step in (1, 3)
    ]
    axes.set_xscale("log")
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xlim(right=1.7 * longest)
    axes.set_xlabel("Best peer's time over that of Lacuna's first call")
    axes.set_yticks(range(len(groups)), groups)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    labels = ["median", "each seed", "target"]
    figure.legend([bar[0], dots, mark], labels, loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=130)
