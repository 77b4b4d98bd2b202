"""The instruments' products, each beside its peer or its limit.

Both sides get the same input and all the cores, and neither is charged for its set-up. A time is
the best of at least three runs.
"""

from __future__ import annotations

import math
import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, signal

from bench.report import Section, duration, table
from bench.suites import Settings

Array = NDArray[Any]
Times = tuple[float, float]  # Of the product and of its adjoint.

CORES = len(os.sched_getaffinity(0))
LEAST_RUNS, LEAST_SECONDS = 3, 0.1
ALLOWED_ERROR = {"float": 1e-4, "double": 1e-9}
COMPLEX = {"float": np.complex64, "double": np.complex128}
# ASTRA adds up the rays' places in floats, so it drifts this far from the definition.
ASTRA_ERROR = 1e-2
# FINUFFT's kernels come in steps of accuracy, so it may err this many times as much as Lacuna.
ACCURACY_SLACK = 2
# Its coarse grid cannot reach a tolerance below this.
COARSE_GRID_TOLERANCE = 1e-9
ROUND_WIDTH = 256


@dataclass(frozen=True)
class Row:
    name: str
    precision: str
    error: float
    allowed: float
    ours: Times
    peer: str
    theirs: Times

    def cells(self) -> list[str]:
        pairs = zip(self.ours, self.theirs, strict=True)
        return [
            f"{self.name}, {self.precision}",
            f"{self.error:.0e}",
            ", ".join(map(duration, self.ours)),
            self.peer,
            ", ".join(map(duration, self.theirs)),
            ", ".join(f"{ours / theirs:.2g} x" for ours, theirs in pairs),
        ]


def best_seconds(function: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < LEAST_RUNS or sum(times) < LEAST_SECONDS:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def relative_error(values: Array, reference: Array) -> float:
    # Not by BLAS, whose threads would go on spinning during the next timing.
    difference = values.ravel() - reference.ravel()
    return math.sqrt(np.sum(abs(difference) ** 2) / np.sum(abs(reference) ** 2))


def run_lacuna(
    program: Path, kind: str, sizes: Sequence[int], **arrays: Array
) -> tuple[dict[str, Times], dict[str, Array]]:
    """The times and the product, by precision."""
    with tempfile.TemporaryDirectory() as folder:
        for name, array in arrays.items():
            array.tofile(Path(folder, name))
        command = [str(program), folder, kind, *map(str, sizes)]
        output = subprocess.run(command, stdout=subprocess.PIPE, check=True, text=True).stdout
        lines = map(str.split, output.splitlines())
        times = {name: (float(forward), float(back)) for name, forward, back in lines}
        return times, {name: np.fromfile(Path(folder, name)) for name in times if arrays}


def complex_noise(*shape: int) -> Array:
    return np.random.default_rng(shape).normal(size=(*shape, 2)).view(complex)[..., 0]


def spokes(size: int, axes: int, count: int) -> Array:
    directions = np.random.default_rng(0).normal(size=(count, 1, axes))
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    return np.reshape(directions * np.arange(-size / 2, size / 2, 0.5)[:, None], (-1, axes))


def spiral(size: int, arms: int, length: int) -> Array:
    radius = np.linspace(0, 1, length)
    points = size / 2 * radius * np.exp(2j * np.pi * (radius + np.arange(arms)[:, None] / arms))
    return np.column_stack([points.real.ravel(), points.imag.ravel()])


def finufft_plan(images: Array, trajectory: Array, tolerance: float, **options: float) -> Any:
    import finufft

    coils, *shape = images.shape
    plan = finufft.Plan(2, shape, coils, tolerance, -1, images.dtype, showwarn=0, **options)
    radians = 2 * np.pi * trajectory / shape
    plan.setpts(*np.ascontiguousarray(radians.T, images.real.dtype))
    return plan


def finufft_times(images: Array, trajectory: Array, exact: Array, error: float) -> Times:
    """The best of both grids, on one core or all, at the loosest tolerance that will do."""
    times = []
    for oversampling in (2.0, 1.25):
        for tolerance in error * np.logspace(1, -1, 5):
            if oversampling < 2 and tolerance < COARSE_GRID_TOLERANCE:
                break
            make = partial(finufft_plan, images, trajectory, tolerance, upsampfac=oversampling)
            try:
                values = make().execute(images)
            except RuntimeError:  # It refuses a tolerance that rounding would spoil.
                break
            if relative_error(values, exact) > ACCURACY_SLACK * error:
                continue
            back = np.empty_like(images)
            for threads in {1, CORES}:
                plan = make(nthreads=threads)
                forward = best_seconds(partial(plan.execute, images, values))
                times.append((forward, best_seconds(partial(plan.execute_adjoint, values, back))))
            break
    if not times and images.dtype == np.complex64:  # On large grids its float is not that accurate.
        return finufft_times(images.astype(np.complex128), trajectory, exact, error)
    return min(each[0] for each in times), min(each[1] for each in times)


def nufft_rows(program: Path, size: int, coils: int, trajectory: Array) -> Iterator[Row]:
    samples, axes = trajectory.shape
    shape = [size] * axes
    x = complex_noise(*shape)
    maps = complex_noise(coils, *shape) if coils > 1 else np.ones((1, *shape))
    times, products = run_lacuna(
        program, "nufft", [coils, *shape], parameters=trajectory, x=x, maps=maps
    )
    images = maps * x / math.sqrt(x.size)  # FINUFFT is not charged for the maps.
    exact = finufft_plan(images, trajectory, 1e-13, upsampfac=2.0).execute(images)
    name = f"NUFFT {size}^{axes}, {samples} samples" + (f", {coils} coils" if coils > 1 else "")
    for precision, ours in times.items():
        error = relative_error(products[precision].view(complex), exact)
        theirs = finufft_times(images.astype(COMPLEX[precision]), trajectory, exact, error)
        yield Row(name, precision, error, ALLOWED_ERROR[precision], ours, "FINUFFT", theirs)


def radon_rows(program: Path, size: int, views: int, bins: int) -> Iterator[Row]:
    """ASTRA has only floats on the CPU, and one thread, so each core gets a share of the views."""
    import astra

    angles = np.arange(views) * np.pi / views
    x = np.random.default_rng(0).random((size, size))
    times, products = run_lacuna(program, "radon", [size, bins], parameters=angles, x=x)
    volume = astra.create_vol_geom(size, size)
    sinograms, forward, backward = [], [], []
    for share in np.array_split(angles, min(CORES, views)):
        geometry = astra.create_proj_geom("parallel", 1.0, bins, share)
        sinograms.append(astra.data2d.create("-sino", geometry))
        common = {
            "ProjectorId": astra.create_projector("linear", geometry, volume),
            "ProjectionDataId": sinograms[-1],
        }
        image, back = astra.data2d.create("-vol", volume, x), astra.data2d.create("-vol", volume)
        forward.append(astra.algorithm.create({"type": "FP", "VolumeDataId": image, **common}))
        backward.append(
            astra.algorithm.create({"type": "BP", "ReconstructionDataId": back, **common})
        )
    with ThreadPoolExecutor(CORES) as pool:
        theirs = (
            best_seconds(lambda: list(pool.map(astra.algorithm.run, forward))),
            best_seconds(lambda: list(pool.map(astra.algorithm.run, backward))),
        )
    reference = np.concatenate([astra.data2d.get(each) for each in sinograms])
    astra.clear()
    for precision, ours in times.items():
        error = relative_error(products[precision], reference)
        name = f"Radon {size}^2, {views} x {bins}"
        yield Row(name, precision, error, ASTRA_ERROR, ours, "ASTRA", theirs)


def convolution_rows(
    program: Path, shape: tuple[int, int], taps: tuple[int, int], kept: tuple[int, int]
) -> Iterator[Row]:
    random = np.random.default_rng(0)
    x, kernel = random.normal(size=shape), random.normal(size=taps)
    sizes = [*shape, *taps, *kept]
    times, products = run_lacuna(program, "convolution", sizes, parameters=kernel, x=x)
    axes = list(zip(shape, taps, kept, strict=True))
    window = tuple(slice(k // 2 + (n - m) // 2, k // 2 + (n + m) // 2) for n, k, m in axes)
    exact = signal.fftconvolve(x, kernel)[window]
    lengths = [fft.next_fast_len(max(n, (n + m + k) // 2), real=True) for n, k, m in axes]
    # A little more padding can make FFTW much faster, so the limit is the better of two widths.
    widths = {lengths[1], ROUND_WIDTH * fft.next_fast_len(-(-lengths[1] // ROUND_WIDTH), real=True)}
    limits = [run_lacuna(program, "ffts", [lengths[0], width])[0] for width in widths]
    name = "Convolution {} x {} by {} x {}".format(*sizes) + (", middle" if kept != shape else "")
    for precision, ours in times.items():
        error = relative_error(products[precision], exact)
        limit = min(each[precision] for each in limits)
        yield Row(name, precision, error, ALLOWED_ERROR[precision], ours, "bare FFTs", limit)


def instrument_kernels(settings: Settings) -> Section:
    program = settings.binaries / "instruments_bench"
    rows = [
        *nufft_rows(program, 64, 1, np.random.default_rng(0).uniform(-5, 5, (800, 2))),
        *nufft_rows(program, 128, 8, spiral(128, 9, 310)),
        *nufft_rows(program, 512, 1, spokes(512, 2, 400)),
        *nufft_rows(program, 64, 1, spokes(64, 3, 2000)),
        *radon_rows(program, 384, 20, 400),
        *radon_rows(program, 512, 180, 728),
        *convolution_rows(program, (300, 400), (150, 200), (150, 200)),
        *convolution_rows(program, (1, 10_800), (1, 400), (1, 10_800)),
        *convolution_rows(program, (1024, 1024), (65, 65), (1024, 1024)),
        *convolution_rows(program, (1024, 1024), (5, 5), (1024, 1024)),
    ]
    header = ["Operator", "Error", "Product, adjoint", "Beside", "Its times", "Over its times"]
    versions = ", ".join(
        f"{name} {metadata.version(name)}" for name in ("finufft", "astra-toolbox")
    )
    text = f"{table(header, (row.cells() for row in rows))}\n\nWith {versions}."
    faults = [
        f"{row.name}, {row.precision}: wrong by {row.error:.1e}"
        for row in rows
        if not row.error <= row.allowed
    ]
    return Section("Instruments' kernels", text, faults)
