"""The workloads and their variants. Each is a function of its seed."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pywt
from numpy.random import Generator
from scipy import ndimage

from bench.problem import Array, DctRows, MaskedImage, Matrix, Problem, TwoBases, norm
from bench.regressions import real_regression, simulated_text


@dataclass(frozen=True)
class Variant:
    size: float = 1.0  # Scales the unknowns, the measurements and the spikes alike.
    complex_data: bool = False
    equal_spikes: bool = False
    correlation: float | None = None  # Between neighbouring columns of a matrix.

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.size))


@dataclass(frozen=True)
class Workload:
    make: Callable[[Generator, Variant], Problem]
    target: float  # The first call's lead over the best peer that the project aims for.
    variants: tuple[str, ...]
    tenfold: float = 10**0.5  # The size at which its operator holds ten times as much.

    def draw(self, seed: int, variant: Variant) -> Problem:
        return self.make(np.random.default_rng(seed), variant)


def gaussian(rng: Generator, shape: tuple[int, ...], complex_data: bool) -> Array:
    values = rng.standard_normal(shape)
    return (values + 1j * rng.standard_normal(shape)) / np.sqrt(2) if complex_data else values


def scatter(rng: Generator, values: Array, length: int, variant: Variant) -> Array:
    signal = np.zeros(length, values.dtype)
    places = rng.choice(length, values.size, replace=False)
    signal[places] = values / np.abs(values) if variant.equal_spikes else values
    return signal


def noise_like(rng: Generator, clean: Array, share: float) -> Array:
    direction = gaussian(rng, clean.shape, np.iscomplexobj(clean))
    return direction * (share * norm(clean) / norm(direction))


def matrix_data(
    rng: Generator, variant: Variant, shape: tuple[int, int], spikes: int, correlation: float
) -> tuple[Array, Array]:
    """A matrix of unit-variance entries, and a sparse signal for it."""
    rows, columns = map(variant.scaled, shape)
    entries = gaussian(rng, (rows, columns), variant.complex_data)
    if correlation := variant.correlation or correlation:
        entries = np.asfortranarray(entries)
        entries[:, 1:] *= np.sqrt(1 - correlation**2)
        for column in range(1, columns):
            entries[:, column] += correlation * entries[:, column - 1]
    values = gaussian(rng, (variant.scaled(spikes),), variant.complex_data)
    return entries, scatter(rng, values, columns, variant)


def dense(rng: Generator, variant: Variant, spikes: int, noise_share: float) -> Problem:
    entries, signal = matrix_data(rng, variant, (1024, 4096), spikes, correlation=0.0)
    entries /= np.sqrt(len(entries))
    clean = entries @ signal
    noise = noise_like(rng, clean, noise_share)
    return Problem(Matrix(entries), clean + noise, radius=norm(noise))


def lasso_wide(rng: Generator, variant: Variant) -> Problem:
    entries, signal = matrix_data(rng, variant, (500, 20000), spikes=50, correlation=0.6)
    sensing = Matrix(entries)
    y = entries @ signal
    y += noise_like(rng, y, 0.2)
    return Problem(sensing, y, penalty=0.01 * float(np.abs(sensing.adjoint(y)).max()))


def lasso_tall(rng: Generator, variant: Variant) -> Problem:
    entries, signal = matrix_data(rng, variant, (50000, 200), spikes=20, correlation=0.0)
    y = entries @ signal
    y += gaussian(rng, y.shape, variant.complex_data)
    return Problem(Matrix(entries), y, penalty=500 * variant.size)


def text(rng: Generator, variant: Variant, alpha: float, intercept: bool) -> Problem:
    """The SMS Spam Collection. At another size, or where that is absent, it is simulated."""
    real = real_regression("text-sms", rng) if variant.size == 1 else None
    problem = real or simulated_text(rng, variant.size)
    # A larger collection has more rare words, and they enter at the same penalty as before.
    return replace(problem, penalty=alpha * len(problem.y) / variant.size, intercept=intercept)


def zeros_and_ones(rng: Generator, variant: Variant) -> Problem:
    rows, columns, spikes = map(variant.scaled, (512, 2048, 80))
    entries = 1.0 * (rng.random((rows, columns)) < 0.5)
    signal = scatter(rng, rng.standard_normal(spikes), columns, variant)
    return Problem(Matrix(entries), entries @ signal)


def union(rng: Generator, variant: Variant) -> Problem:
    rows, length, spikes = map(variant.scaled, (400, 1024, 70))
    sensing = TwoBases(rng.standard_normal((rows, length)) / np.sqrt(rows))
    coefficients = scatter(rng, rng.standard_normal(spikes), 2 * length, variant)
    return Problem(sensing, sensing.forward(coefficients))


def compressible(rng: Generator, variant: Variant) -> Problem:
    rows, columns = map(variant.scaled, (512, 2048))
    entries = rng.standard_normal((rows, columns)) / np.sqrt(rows)
    signal = rng.choice([-1, 1], columns) * (1 + rng.permutation(columns)) ** -1.5
    return Problem(Matrix(entries), entries @ signal)


def bp_dct(rng: Generator, variant: Variant) -> Problem:
    unknowns = variant.scaled(2**20)
    sensing = DctRows(unknowns, np.sort(rng.choice(unknowns, unknowns // 8, replace=False)))
    spikes = sensing.rows.size // 10
    signs = rng.choice([-1, 1], spikes)
    values = signs * 10 ** rng.uniform(0, 3, spikes)
    if variant.complex_data:
        values = values * np.exp(1j * rng.uniform(0, np.pi, spikes))
    return Problem(sensing, sensing.forward(scatter(rng, values, unknowns, variant)))


def bpdn_image(rng: Generator, variant: Variant) -> Problem:
    levels = 4
    image = pywt.data.ascent() / 255
    side = 2**levels * round(len(image) * np.sqrt(variant.size) / 2**levels)
    if side != len(image):
        image = ndimage.zoom(image, side / len(image))
    frequency = np.fft.fftfreq(side)
    density = np.ravel(1 / (np.hypot(frequency[:, None], frequency) + 0.01) ** 2)
    mask = np.zeros(image.shape, bool)
    mask.flat[rng.choice(mask.size, mask.size // 5, replace=False, p=density / density.sum())] = 1
    sensing = MaskedImage(mask, order=4, levels=levels)
    clean = np.fft.fft2(image, norm="ortho")[mask]
    noise = noise_like(rng, clean, 0.01)
    return Problem(sensing, clean + noise, radius=norm(noise), tolerance=1e-4)


VARIANTS = {
    "half": Variant(size=0.5),
    "twice": Variant(size=2.0),
    "complex": Variant(complex_data=True),
    "equal": Variant(equal_spikes=True),
    "correlated": Variant(correlation=0.95),
}

WORKLOADS = {
    "bp-dense": Workload(partial(dense, spikes=150, noise_share=0.0), 10, (*VARIANTS,)),
    "bp-edge": Workload(partial(dense, spikes=250, noise_share=0.0), 10, (*VARIANTS,)),
    "bpdn-dense": Workload(partial(dense, spikes=150, noise_share=0.01), 4, (*VARIANTS,)),
    "lasso-wide": Workload(lasso_wide, 3, (*VARIANTS,)),
    "lasso-tall": Workload(lasso_tall, 2, ("half", "twice", "correlated")),
    **{
        f"text-{alpha}{'-intercept' * intercept}": Workload(
            partial(text, alpha=float(alpha), intercept=intercept), 2, (), tenfold=10
        )
        for intercept in (True, False)
        for alpha in ("1e-4", "2e-5")
    },
    "bp-dct": Workload(bp_dct, 20, ("half", "twice", "complex", "equal"), tenfold=10),
    "bpdn-image": Workload(bpdn_image, 10, ("half", "twice"), tenfold=10),
    "zeros-and-ones": Workload(zeros_and_ones, 1, ("half", "twice", "equal")),
    "union": Workload(union, 1, ("half", "twice", "equal")),
    "compressible": Workload(compressible, 1, ("half", "twice")),
}
