"""Races on real instruments: to the best peer's held-out error, and to a proof."""

from __future__ import annotations

import json
import math
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from bench import scan_peers, scans
from bench.problem import Array
from bench.regressions import shared_data
from bench.report import Section, duration, table
from bench.scans import Flags, Scan
from bench.suites import Settings
from bench.toolbox import execute, timed

RACES = {
    "mri-brain": (scans.brain, "BART", scan_peers.brain),
    "mri-spiral": (scans.spiral, "BART", scan_peers.spiral),
    "cine-rat": (scans.cine, "BART", scan_peers.cine),
    "ct-tooth": (scans.tooth, "PyProximal", scan_peers.tooth),
    "lensless": (scans.lensless, "PyProximal", scan_peers.lensless),
}
HEADINGS = ["Scan", "Peer", "Its error", "Its time", "Lacuna to that error", "Lead"]
HEADINGS += ["Lacuna to a proof", "Over the peer's time", "Error then"]

FIRST_LIMIT = 8
LIMIT_GROWTH = 1.2


class Command:
    """Runs `lacuna` on files in a folder."""

    def __init__(self, program: Path, folder: str) -> None:
        self._program, self._folder = program, folder

    def words(self, name: str, flags: Flags) -> list[object]:
        """Saves the arrays, so that the command alone can be timed."""
        words: list[object] = [self._program, name, "--json", "-o", f"{name}.npy"]
        for flag, value in flags.items():
            if isinstance(value, np.ndarray):
                np.save(Path(self._folder, file := f"{name}-{flag}.npy"), value)
                words += [f"--{flag}", file]
            elif value is True:
                words += [f"--{flag}"]
            else:
                words += [f"--{flag}={each}" for each in np.atleast_1d(value)]
        return words

    def run(self, words: list[object]) -> tuple[Array, bool]:
        """The output, and whether it converged."""
        printed = execute(words, self._folder, statuses=(0, 3))
        converged = json.loads(printed or "{}").get("termination") == "TERMINATION_CONVERGED"
        return np.load(Path(self._folder, f"{words[1]}.npy")), converged

    def measure(self, image: Array, flags: Flags) -> Array:
        return self.run(self.words("measure", flags | {"signal": image}))[0]


def time_to_error(command: Command, words: list[object], scan: Scan, target: float) -> float:
    """With the least iteration limit that reaches it. It is infinite if even a proof does not."""
    limit = FIRST_LIMIT
    while True:
        limited = partial(command.run, [*words, "--max-iterations", limit])
        image, converged = limited()
        if scan.error(image, command.measure) <= target:
            return timed(limited)[1]
        if converged:
            return math.inf
        limit = math.ceil(limit * LIMIT_GROWTH)


def instruments(settings: Settings) -> Section:
    title = "Real instruments"
    if not all(shared_data(name).is_dir() for name in RACES) or not shutil.which("bart"):
        return Section(title, "Skipped: it needs bart, and the scans in LACUNA_SHARED_DIR/data.")
    rows, faults = [], []
    with tempfile.TemporaryDirectory() as folder:
        command = Command(settings.binaries.resolve() / "lacuna", folder)
        for name, (load, peer, run_peer) in RACES.items():
            scan = load()
            score = partial(scan.error, measure=command.measure)
            peer_time, target = run_peer(scan, score)
            flags = scan.sensing | scan.fitted | scan.model | {"measurements": scan.measurements}
            words = command.words("recover", flags)
            early = time_to_error(command, words, scan, target)
            (image, converged), proof = timed(partial(command.run, words), runs=1)
            faults += [] if converged else [f"{name} did not converge"]
            rows.append(
                [name, peer, f"{target:.4f}", duration(peer_time)]
                + [duration(early), f"{peer_time / early:.1f} x"]
                + [duration(proof), f"{proof / peer_time:.2f} x", f"{score(image):.4f}"]
            )
    return Section(title, table(HEADINGS, rows), faults)
