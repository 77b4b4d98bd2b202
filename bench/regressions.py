"""Real regressions, which are not in this repository, and a simulated one like word counts."""

from __future__ import annotations

import os
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import sparse

from bench.problem import Matrix, Problem

ROOT = Path(__file__).resolve().parent.parent


def shared_data(name: str) -> Path:
    return Path(os.environ.get("LACUNA_SHARED_DIR", ROOT.parent / "shared")) / "data" / name


def real_regression(name: str, rng: Generator) -> Problem | None:
    """With its rows shuffled, and without a penalty. None where the data are absent."""
    folder = shared_data(name)
    if not folder.is_dir():
        return None
    if (folder / "A.npy").exists():
        entries, y = np.load(folder / "A.npy"), np.load(folder / "y.npy")
    else:
        entries, y = sparse.load_npz(folder / "A_train.npz"), np.load(folder / "y_train.npy")
    return Problem(Matrix(entries.astype(float)), y.astype(float)).reordered(
        rng.permutation(len(y))
    )


def simulated_text(rng: Generator, size: float) -> Problem:
    """Messages of Zipf's words, with rows of unit norm. Some words make one likely to be spam."""
    messages, words = round(4137 * size), round(42625 * size)
    rows = np.repeat(np.arange(messages), 1 + rng.geometric(1 / 26, messages))
    odds = (np.arange(words) + 10.0) ** -0.9
    columns = rng.choice(words, len(rows), p=odds / odds.sum())
    places = rows.astype(np.int32), columns.astype(np.int32)
    counts = sparse.csc_array((np.ones(len(rows)), places), (messages, words))
    entries = sparse.csc_array(counts / np.sqrt((counts**2).sum(axis=1))[:, None])
    score = entries @ (rng.exponential(size=words) * (rng.random(words) < 0.05))
    score += 0.3 * score.std() * rng.standard_normal(messages)
    return Problem(Matrix(entries), 1.0 * (score > np.quantile(score, 0.87)))
