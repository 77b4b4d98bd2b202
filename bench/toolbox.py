"""Races outside basis pursuit: batch matching pursuit and embedding."""

from __future__ import annotations

import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TypeVar

import numpy as np
from scipy.spatial.distance import pdist

from bench.client import session_for
from bench.problem import Array, Matrix
from bench.race import SETTLE_SECONDS
from bench.report import Section, duration, table
from bench.server import private_server
from bench.suites import Settings
from bench.workloads import Variant, scatter

Result = TypeVar("Result")
RUNS = 3
LEAST_SECONDS = 2


def timed(run: Callable[[], Result], runs: int = RUNS) -> tuple[Result, float]:
    """The median time of at least so many runs, after a warm-up unless one run is long."""
    times: list[float] = []
    while (
        not times
        or (len(times) <= runs and runs > 1)
        or sum(times) + len(times) * SETTLE_SECONDS < LEAST_SECONDS
    ):
        time.sleep(SETTLE_SECONDS)
        start = time.perf_counter()
        result = run()
        times.append(time.perf_counter() - start)
    return result, statistics.median(times[1:] or times)


def execute(words: Sequence[object], folder: str, statuses: Sequence[int] = (0,)) -> str:
    done = subprocess.run([*map(str, words)], cwd=folder, capture_output=True, text=True)
    if done.returncode not in statuses:
        raise SystemExit(f"{words[0]} failed: {done.stderr}")
    return done.stdout


def standings(title: str, quality: str, entries: dict[str, tuple[str, float]]) -> Section:
    own = entries["Lacuna"][1]
    rows = [[name, duration(t), f"{t / own:.1f} x", mark] for name, (mark, t) in entries.items()]
    return Section(title, table(["Solver", "Time", "Over Lacuna's", quality], rows))


def _omp_race(settings: Settings, seed: int) -> Iterator[list[object]]:
    import spams
    from sklearn.linear_model import orthogonal_mp

    rng = np.random.default_rng(seed)
    a = rng.standard_normal((256, 1024))
    a /= np.linalg.norm(a, axis=0)
    count = Variant(size=settings.size).scaled(2000)
    x = np.array([scatter(rng, rng.standard_normal(20), 1024, Variant()) for _ in range(count)])
    y = x @ a.T

    def row(solver: str, found: Array, seconds: float) -> list[object]:
        exact = np.mean(np.linalg.norm(found - x, axis=1) < 1e-6)
        return [seed, solver, duration(seconds), f"{seconds / own:.1f} x", f"{exact:.1%}"]

    # A private server keeps nothing of a matrix that was not stored, so each call is a first one.
    with private_server(settings.binaries) as server:
        session = session_for(server.client, Matrix(a), store=False)
        options = {"sparsity": 20, "method": "omp", "outputs": ["sparse_coefficients"]}
        answers, own = timed(lambda: session.recover_batch(y, **options))
    found = np.zeros_like(x)
    for signal, answer in zip(found, answers, strict=True):
        signal[answer.support] = answer.support_values
    yield row("Lacuna", found, own)
    columns, signals = np.asfortranarray(a), np.asfortranarray(y.T)
    sparse, seconds = timed(lambda: spams.omp(signals, columns, L=20))
    yield row("SPAMS", sparse.toarray().T, seconds)
    found, seconds = timed(lambda: orthogonal_mp(a, y.T, n_nonzero_coefs=20, precompute=True), 1)
    yield row("scikit-learn", found.T, seconds)


def batch_omp(settings: Settings) -> Section:
    rows = [row for seed in settings.seeds or [0, 1, 2] for row in _omp_race(settings, seed)]
    return Section(
        "OMP with 20 terms on 2000 problems of 256 x 1024, with forming the Gram matrix",
        table(["Seed", "Solver", "Time", "Over Lacuna's", "Exact"], rows),
    )


def embedding(settings: Settings) -> Section:
    from sklearn.random_projection import GaussianRandomProjection

    count, length, rows, sample = Variant(size=settings.size).scaled(10000), 8192, 1024, 200
    points = np.random.default_rng((settings.seeds or [0])[0]).random((count, length))
    projection = GaussianRandomProjection(rows, random_state=0)
    embedded, peer_seconds = timed(lambda: projection.fit_transform(points))
    ratios = pdist(embedded[:sample], "sqeuclidean") / pdist(points[:sample], "sqeuclidean")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "points.npy", points[:sample])
        flags = f"embed --points points.npy --operator fast --rows {rows} -o out.npy --json"
        report = json.loads(
            execute([settings.binaries.resolve() / "lacuna", *flags.split()], folder)
        )
        engine = [settings.binaries.resolve() / "embed_bench", count, length, rows]
        seconds = statistics.median(float(execute(engine, folder)) for _ in range(RUNS))
    entries = {
        "Lacuna": (f"{report['distortion']:.3f}", seconds),
        "scikit-learn": (f"{np.abs(ratios - 1).max():.3f}", peer_seconds),
    }
    title = f"Embedding {count} points from {length} to {rows} dimensions, in the engine"
    return standings(title, f"Distortion among {sample}", entries)
