"""A recovery problem in NumPy, which judges any solver's answer without Lacuna's help."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import fft, sparse

Array = NDArray[Any]

ALL_CORES = -1


def norm(vector: Array) -> float:
    return float(np.linalg.norm(vector))


@dataclass(frozen=True)
class Matrix:
    entries: Any  # A NumPy array, or a SciPy sparse one.

    @property
    def bytes(self) -> int:
        held = self.entries
        parts = (held.data, held.indices, held.indptr) if sparse.issparse(held) else (held,)
        return sum(part.nbytes for part in parts)

    @property
    def unknowns(self) -> int:
        return int(self.entries.shape[1])

    def forward(self, c: Array) -> Array:
        return np.asarray(self.entries @ c)

    def adjoint(self, y: Array) -> Array:
        return np.asarray((y.conj() @ self.entries).conj())


class TwoBases(Matrix):
    """A matrix that measures the sum of spikes and cosines. Peers get the product, written out."""

    def __init__(self, measuring: Array) -> None:
        super().__init__(np.hstack([measuring, fft.dct(measuring, norm="ortho")]))

    @property
    def measuring(self) -> Array:
        return np.asarray(self.entries[:, : self.unknowns // 2])


@dataclass(frozen=True)
class DctRows:
    """Rows of the orthonormal DCT of a vector."""

    unknowns: int
    rows: Array

    def forward(self, c: Array) -> Array:
        return np.asarray(fft.dct(c, norm="ortho", workers=ALL_CORES)[self.rows])

    def adjoint(self, y: Array) -> Array:
        spectrum = np.zeros(self.unknowns, y.dtype)
        spectrum[self.rows] = y
        return np.asarray(fft.idct(spectrum, norm="ortho", overwrite_x=True, workers=ALL_CORES))


@dataclass(frozen=True)
class MaskedImage:
    """From the wavelet coefficients of an image to the entries of its spectrum in `mask`."""

    mask: Array
    order: int
    levels: int

    @property
    def unknowns(self) -> int:
        return self.mask.size

    def analyse(self, image: Array) -> Array:
        return np.ravel(self._decompose(image)[0])

    def forward(self, c: Array) -> Array:
        bands = pywt.array_to_coeffs(c.reshape(self.mask.shape), self._slices, "wavedec2")
        image = pywt.waverec2(bands, f"db{self.order}", "periodization")
        return np.asarray(fft.fft2(image, norm="ortho", workers=ALL_CORES)[self.mask])

    def adjoint(self, y: Array) -> Array:
        spectrum = np.zeros(self.mask.shape, complex)
        spectrum[self.mask] = y
        return self.analyse(fft.ifft2(spectrum, norm="ortho", workers=ALL_CORES))

    @cached_property
    def _slices(self) -> Any:
        return self._decompose(np.zeros(self.mask.shape))[1]

    def _decompose(self, image: Array) -> Any:
        bands = pywt.wavedec2(image, f"db{self.order}", "periodization", self.levels)
        return pywt.coeffs_to_array(bands)


Sensing = Matrix | DctRows | MaskedImage


@dataclass(frozen=True)
class Problem:
    """The Lasso if `penalty` is set, or else the least l1 norm with a residual within `radius`."""

    sensing: Sensing
    y: Array
    radius: float = 0.0
    penalty: float = 0.0
    tolerance: float = 1e-6
    intercept: bool = False

    def reordered(self, rows: Array) -> Problem:
        """With the rows in that order, if they have one. A dense matrix becomes row-major."""
        sensing = self.sensing
        if isinstance(sensing, MaskedImage):
            return self
        if isinstance(sensing, DctRows):
            sensing = replace(sensing, rows=sensing.rows[rows])
        elif isinstance(sensing, TwoBases):
            sensing = TwoBases(sensing.measuring[rows])
        elif sparse.issparse(sensing.entries):
            sensing = Matrix(sparse.csc_array(sensing.entries.tocsr()[rows]))
        else:
            sensing = Matrix(np.ascontiguousarray(sensing.entries[rows]))
        return replace(self, sensing=sensing, y=self.y[rows])

    def _centred(self, vector: Array) -> Array:
        return np.asarray(vector - vector.mean() if self.intercept else vector)

    def residual(self, c: Array) -> Array:
        return self._centred(self.y - self.sensing.forward(c))

    def objective(self, c: Array, residual_norm: float) -> float:
        l1 = float(np.linalg.norm(c, 1))
        return self.penalty * l1 + residual_norm**2 / 2 if self.penalty else l1

    def is_feasible(self, residual_norm: float) -> bool:
        return self.penalty > 0 or residual_norm <= self.radius + self.tolerance * norm(self.y)

    def reaches(self, optimum: float, c: Array, residual_norm: float | None = None) -> bool:
        """Whether the residual and the objective of `c` are both within the tolerance."""
        if residual_norm is None:
            residual_norm = norm(self.residual(c))
        if not self.is_feasible(residual_norm):
            return False
        objective = self.objective(c, residual_norm)
        return abs(objective - optimum) <= self.tolerance * objective

    def lower_bound(self, dual: Array) -> float:
        """Weak duality, after shrinking `dual` into the feasible set."""
        dual = self._centred(dual)
        excess = float(np.abs(self.sensing.adjoint(dual)).max()) / (self.penalty or 1.0)
        h = dual / max(excess, 1.0)
        cost = norm(h) ** 2 / 2 if self.penalty else self.radius * norm(h)
        return float(np.vdot(h, self.y).real) - cost

    def is_proved(self, c: Array, dual: Array) -> bool:
        return self.reaches(self.lower_bound(dual), c)
