"""The best known peer for each scan. Each gives its seconds and its held-out error."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from scipy import fft

from bench.problem import Array
from bench.scans import Scan
from bench.toolbox import execute, timed

Score = Callable[[Array], float]
Standing = tuple[float, float]

COIL_AXIS, TIME_AXIS = 3, 10  # Among BART's axes.
SCORE_INTERVAL = 25
MOST_SECONDS = 60
CINE_TARGET, CINE_ITERATIONS = 0.332, (30, 40, 50, 60, 75, 90, 120, 150)


def for_bart(stack: Array, axis: int) -> Array:
    """Moves a leading axis to its place among BART's."""
    moved = np.moveaxis(stack, 0, -1)
    return moved.reshape(*moved.shape[:-1], *[1] * (axis + 1 - moved.ndim), len(stack))


def pics(options: str, files: dict[str, Array], runs: int = 3) -> tuple[float, Array]:
    """Times the whole command, and returns its image without the axes of length 1."""
    with tempfile.TemporaryDirectory() as folder:
        for name, array in files.items():
            Path(folder, f"{name}.hdr").write_text(
                f"# Dimensions\n{' '.join(map(str, array.shape))}\n"
            )
            array.astype(np.complex64).ravel("F").tofile(Path(folder, f"{name}.cfl"))
        words = f"bart pics {options} kspace maps image".split()
        _, seconds = timed(lambda: execute(words, folder), runs)
        shape = [*map(int, Path(folder, "image.hdr").read_text().splitlines()[1].split())]
        image = np.fromfile(Path(folder, "image.cfl"), np.complex64).reshape(shape, order="F")
    return seconds, image.squeeze()


def on_grid(mask: Array, values: Array) -> Array:
    grid = np.zeros((*values.shape[:-1], *mask.shape), values.dtype)
    grid[..., mask] = values
    return grid


def brain(scan: Scan, score: Score) -> Standing:
    stacks = on_grid(scan.fitted["mask"], scan.measurements), scan.sensing["modulation"]
    kspace, maps = (for_bart(stack, COIL_AXIS) for stack in stacks)
    seconds, image = pics("-l1 -r 0.005 -i 30", {"kspace": kspace, "maps": maps})
    return seconds, score(image)


def spiral(scan: Scan, score: Score) -> Standing:
    files = {
        "kspace": for_bart(scan.measurements[:, None], COIL_AXIS),
        "maps": for_bart(scan.sensing["modulation"], COIL_AXIS),
        "trajectory": np.pad(scan.fitted["trajectory"].T, [(0, 1), (0, 0)]),
    }
    seconds, image = pics("-S -e -R W:3:0:0.0005 -i 100 -t trajectory", files)
    return seconds, score(image)


def cine(scan: Scan, score: Score) -> Standing:
    kspace = on_grid(scan.fitted["mask"], scan.measurements)
    files = {"kspace": for_bart(kspace, TIME_AXIS), "maps": np.ones(kspace.shape[1:])}
    options = "-S -w 1 -R T:3:0:0.001 -R T:1024:0:0.002 -u 0.02 -C 3 -i"
    for (
        iterations
    ) in CINE_ITERATIONS:  # Its error goes on falling slowly, so the race has a target.
        seconds, image = pics(f"{options} {iterations}", files, runs=1)
        if (error := score(np.moveaxis(image, -1, 0))) <= CINE_TARGET:
            break
    return seconds, max(error, CINE_TARGET)


def primal_dual(
    scan: Scan, products: tuple[Any, Any], step: float, score: Score, target: float
) -> Standing:
    """PyProximal on non-negative total variation, until it reaches the target error.

    The operator is scaled to the norm of the gradient. `step` is the primal one, and is tuned.
    """
    import pylops
    import pyproximal

    shape = tuple(map(int, scan.sensing["shape"].split("x")))
    y, size = scan.measurements.ravel().astype(np.float32), int(np.prod(shape))
    sensing = pylops.FunctionOperator(*products, len(y), size, dtype="float32")
    vector = np.ones(size, np.float32)
    for _ in range(10):
        vector = sensing.H @ (sensing @ (vector / np.linalg.norm(vector)))
    gain = float(np.sqrt(8 / np.linalg.norm(vector)))
    gradient = pylops.Gradient(shape, kind="forward", dtype="float32")
    terms = pyproximal.VStack(
        [pyproximal.L2(b=gain * y), pyproximal.L21(2, gain**2 * scan.model["lambda"])],
        nn=[len(y), 2 * size],
    )
    iteration, seconds, error, resumed = 0, 0.0, np.inf, time.perf_counter()

    def watch(x: Array) -> None:
        nonlocal iteration, seconds, error, resumed
        iteration += 1
        if iteration % SCORE_INTERVAL == 0:
            seconds += time.perf_counter() - resumed
            error = score(x.reshape(shape))
            if error <= target or seconds > MOST_SECONDS:
                raise StopIteration
            resumed = time.perf_counter()

    with suppress(StopIteration):
        pyproximal.optimization.primaldual.PrimalDual(
            pyproximal.Box(lower=0),
            terms,
            pylops.VStack([gain * sensing, gradient]),
            np.zeros(size, np.float32),
            tau=step,
            mu=1 / (8.5 * step),  # The two operators are large at different frequencies.
            niter=100_000,
            callback=watch,
        )
    return seconds, max(error, target)


def tooth(scan: Scan, score: Score) -> Standing:
    import astra

    angles, bins = scan.fitted["angles"], scan.sensing["bins"]
    centred = astra.create_proj_geom("parallel", 1, bins, angles)
    geometry = astra.geom_postalignment(centred, (bins - 1) / 2 - scan.sensing["center"])
    projector = astra.OpTomo(astra.create_projector("linear", geometry, astra.create_vol_geom(384)))
    return primal_dual(scan, (projector.matvec, projector.rmatvec), 1.5, score, target=0.02)


def lensless(scan: Scan, score: Score) -> Standing:
    mask, kernel = scan.fitted["mask"], scan.sensing["kernel"].astype(np.float32)
    centred = np.roll(np.pad(kernel, [(0, 150), (0, 200)]), (-75, -100), (0, 1))
    spectrum = fft.rfft2(centred)

    def forward(x: Array) -> Any:
        return fft.irfft2(spectrum * fft.rfft2(x.reshape(mask.shape), workers=-1), workers=-1)[mask]

    def adjoint(y: Array) -> Any:
        grid = fft.rfft2(on_grid(mask, y), workers=-1)
        return fft.irfft2(spectrum.conj() * grid, workers=-1).ravel()

    return primal_dual(scan, (forward, adjoint), 5, score, target=0.0076)
