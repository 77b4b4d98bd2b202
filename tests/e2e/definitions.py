"""The operators of instruments as dense matrices, entry by entry from their definitions."""

from functools import reduce

import numpy as np
from scipy import fft, linalg


def positions(shape):
    """A row of coordinates for each entry, in row-major order."""
    return np.indices(shape).reshape(len(shape), -1).T


def nufft_matrix(shape, trajectory):
    shape = np.array(shape)
    places = (positions(shape) - shape // 2) / shape
    return np.exp(-2j * np.pi * trajectory.reshape(-1, len(shape)) @ places.T) / shape.prod() ** 0.5


def radon_matrix(shape, angles, bins, center):
    """Joseph's weights: a triangle in the pixel's distance from the ray."""
    row, column = positions(shape).T
    x, y = column - (shape[1] - 1) / 2, (shape[0] - 1) / 2 - row
    cos, sin = np.cos(angles)[:, None, None], np.sin(angles)[:, None, None]
    distance = abs(x * cos + y * sin - (np.arange(bins)[:, None] - center))
    width = np.maximum(abs(cos), abs(sin))
    return (np.maximum(0, 1 - distance / width) / width).reshape(len(angles) * bins, -1)


def convolution_matrix(shape, kernel, origin=None, periodic=False):
    kernel = kernel.reshape((1,) * (len(shape) - kernel.ndim) + kernel.shape)
    origin = (np.array(kernel.shape) - 1) // 2 if origin is None else np.array(origin)
    outputs = positions(shape)
    matrix = np.zeros((len(outputs), len(outputs)), kernel.dtype)
    for tap, value in np.ndenumerate(kernel):
        inputs = outputs + origin - tap
        inside = periodic | np.all((inputs >= 0) & (inputs < shape), axis=1)
        matrix[inside, np.ravel_multi_index(inputs[inside].T, shape, mode="wrap")] += value
    return matrix


def transform_matrix(kind, shape, axes, centered=False, sequency=False):
    def along(n):
        if kind == "dct":
            return fft.dct(np.eye(n), axis=0, norm="ortho")
        if kind == "hadamard":
            rows = linalg.hadamard(n) / n**0.5
            return rows[np.argsort((np.diff(rows) != 0).sum(1))] if sequency else rows
        k = np.arange(n) - (n // 2 if centered else 0)
        return np.exp(-2j * np.pi * np.outer(k, k) / n) / n**0.5

    chosen = [axis % len(shape) for axis in axes]
    return reduce(np.kron, [along(n) if i in chosen else np.eye(n) for i, n in enumerate(shape)])
