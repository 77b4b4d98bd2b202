"""Published measurements of real instruments, each split into a part to fit and one to predict."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from bench.problem import Array, norm
from bench.regressions import shared_data

Flags = dict[str, Any]  # An array stands for a file that holds it, and a tuple for a repeated flag.


@dataclass(frozen=True)
class Scan:
    sensing: Flags  # What both parts share.
    fitted: Flags
    measurements: Array
    held: Flags
    held_measurements: Array
    model: Flags
    rescales: bool = False  # MRI tools scale their images as they like.

    def error(self, image: Array, measure: Callable[[Array, Flags], Array]) -> float:
        """Of the held-out measurements, after the one factor that fits the others best."""
        predicted = measure(image, self.sensing | self.held).ravel()
        if self.rescales:
            seen = measure(image, self.sensing | self.fitted).ravel()
            predicted = predicted * np.vdot(seen, self.measurements.ravel()) / norm(seen) ** 2
        return norm(predicted - self.held_measurements.ravel()) / norm(self.held_measurements)


def load(folder: str, *names: str) -> list[Array]:
    return [np.load(shared_data(folder) / f"{name}.npy") for name in names]


def brain() -> Scan:
    kspace, maps, mask, held = load("mri-brain", "kspace", "maps", "mask", "held_out")
    held, used = held > 0, (mask > 0) & (held == 0)
    sensing = {"operator": "fourier", "centered": True, "modulation": maps}
    model = {"prior": "wavelet", "lambda": 0.003}
    parts = {"mask": used}, kspace[:, used], {"mask": held}, kspace[:, held]
    return Scan(sensing, *parts, model, rescales=True)


def spiral() -> Scan:
    names = "maps", "traj_train", "kspace_train", "traj_test", "kspace_test"
    maps, used, kspace, held, held_kspace = load("mri-spiral", *names)
    sensing = {"operator": "nufft", "shape": "128x128", "modulation": maps}
    parts = {"trajectory": used}, kspace, {"trajectory": held}, held_kspace
    return Scan(sensing, *parts, {"prior": "wavelet", "lambda": 0.005}, rescales=True)


def cine() -> Scan:
    truth, mask = load("cine-rat", "truth", "mask")
    kspace = fft.fftshift(fft.fft2(fft.ifftshift(truth, (1, 2)), norm="ortho"), (1, 2))
    sensing = {"operator": "fourier", "centered": True, "axes": "1,2"}
    model = {"prior": ("tv:axes=1,2", "tv:axes=0:periodic:weight=2"), "lambda": 0.001}
    parts = {"mask": mask}, kspace[mask], {"mask": ~mask}, kspace[~mask]
    return Scan(sensing, *parts, model, rescales=True)


def tooth() -> Scan:
    names = "angles_train", "sinogram_train", "angles_test", "sinogram_test"
    used, sinogram, held, held_sinogram = load("ct-tooth", *names)
    sensing = {"operator": "radon", "shape": "384x384", "bins": 400, "center": 199.8}
    parts = {"angles": used}, sinogram, {"angles": held}, held_sinogram
    return Scan(sensing, *parts, {"prior": "tv", "lower": 0, "lambda": 0.15})


def lensless() -> Scan:
    kernel, frame, held = load("lensless", "psf", "frame", "held_out")
    sensing = {"operator": "convolution", "shape": "300x400", "kernel": kernel, "origin": "75,100"}
    used, unused = (np.pad(part, [(75, 75), (100, 100)]) for part in (~held, held))
    parts = {"mask": used}, frame[~held], {"mask": unused}, frame[held]
    return Scan(sensing, *parts, {"prior": "tv", "lower": 0, "lambda": 2e-5})
