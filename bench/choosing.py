"""How near `--lambda auto` comes to the best penalty, on simulated problems."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage

import lacuna
from bench.problem import Array, norm
from bench.report import Section, table
from bench.server import fresh_server
from bench.suites import Settings

SIDE = 96
TIME_LIMIT = 5
NOISE_SHARES = (0.01, 0.05, 0.2)
FACTORS = 2.0 ** np.arange(-4, 5)  # Of the chosen penalty, among which the best is looked for.

# A name, the signal, the operators to fit and to predict, and the model.
Simulation = tuple[str, Array, Any, Any, dict[str, Any]]


def picture(rng: np.random.Generator, texture: float) -> Array:
    rows, columns = np.indices((SIDE, SIDE)) / SIDE
    image = np.zeros((SIDE, SIDE))
    for _ in range(12):
        (row, column), (height, width) = rng.uniform(0.25, 0.75, 2), rng.uniform(0.03, 0.22, 2)
        image += rng.random() * (np.hypot((rows - row) / height, (columns - column) / width) < 1)
    grain = ndimage.gaussian_filter(rng.normal(size=image.shape), 2)
    return np.asarray(abs(image * (1 + texture * grain / grain.std())))


def simulations(rng: np.random.Generator) -> Iterator[Simulation]:
    seen: Any
    unseen: Any
    shape, draw = (SIDE, SIDE), rng.random((SIDE, SIDE))
    flat, textured = picture(rng, 0), picture(rng, 0.2)
    radius = np.hypot(*np.meshgrid(*[np.fft.fftfreq(SIDE)] * 2))
    density = 1 / (1 + (radius / 0.12) ** 2)
    masks = draw < density, (draw >= density) & (draw < 2 * density)
    seen, unseen = (lacuna.Transform("fourier", mask=mask) for mask in masks)
    yield "Fourier samples, wavelet", textured, seen, unseen, {"prior": "wavelet"}
    yield "Fourier samples, db4", textured, seen, unseen, {"basis": "db4"}
    seen, unseen = (lacuna.Transform("sample", mask=mask) for mask in (draw < 0.4, draw >= 0.4))
    yield "Inpainting, tv", textured, seen, unseen, {"prior": "tv"}
    angles = np.linspace(0, np.pi, 50, endpoint=False)
    seen, unseen = (lacuna.Radon(shape, angles[first::2]) for first in (0, 1))
    yield "25 projections, tv", flat, seen, unseen, {"prior": "tv", "lower": 0}
    kernel = ndimage.gaussian_filter(np.pad([[1.0]], 6), 2)
    seen, unseen = (lacuna.Convolution(shape, kernel, mask=m) for m in (draw < 0.8, draw >= 0.8))
    yield "Deblurring, tv", flat, seen, unseen, {"prior": "tv"}
    spikes = rng.normal(size=8192) * (rng.random(8192) < 0.02)
    random, other = (lacuna.Random("fast", 8192, rows=2048, seed=seed) for seed in (1, 2))
    yield "Spikes, random projections", spikes, random, other, {}


def excess(client: lacuna.Client, simulation: Simulation, share: float, seed: int) -> float:
    """Of the held-out error at the chosen penalty over that at the best. Both parts have noise."""
    _, signal, seen, unseen, model = simulation
    sigma = share * float(abs(client.measure(seen, signal)).mean())
    y, held = (
        client.measure(operator, signal, noise_sigma=sigma, noise_seed=2 * seed + part)
        for part, operator in enumerate((seen, unseen))
    )
    chosen = client.recover(seen, y, lambda_="auto", time_limit=TIME_LIMIT, **model)
    penalties = chosen.report.lambda_ * FACTORS
    others = client.recover_path(
        seen, y, lambdas=penalties, tolerance=0.01, time_limit=TIME_LIMIT, **model
    )
    own, *rest = (norm(client.measure(unseen, each.signal) - held) for each in (chosen, *others))
    return own / min(own, *rest) - 1


def choosing(settings: Settings) -> Section:
    seed = (settings.seeds or [0])[0]
    with fresh_server(settings.binaries) as server:
        rows = [
            [
                each[0],
                *(f"{excess(server.client, each, share, seed):.1%}" for share in NOISE_SHARES),
            ]
            for each in simulations(np.random.default_rng(seed))
        ]
    headings = ["Problem", *(f"Noise {share:.0%}" for share in NOISE_SHARES)]
    return Section("Held-out error of `--lambda auto`, above the best", table(headings, rows))
