"""What the tests compare with, in NumPy alone."""

import numpy as np
from numpy.linalg import norm


def error(found, truth):
    assert found.shape == truth.shape
    return norm(found - truth) / norm(truth)


def spikes(rng, size, count, complex_values=False):
    values = rng.choice([-1, 1], count) * rng.uniform(0.5, 2, count)
    if complex_values:
        values = values * np.exp(2j * np.pi * rng.random(count))
    x = np.zeros(size, values.dtype)
    x[rng.choice(size, count, replace=False)] = values
    return x


def gap(a, y, x, h, epsilon=0.0, penalty=0.0):
    """The relative duality gap that x and h prove."""
    h = h / max(1, np.abs(a.conj().T @ h).max() / (penalty or 1))
    bound = np.vdot(h, y).real - epsilon * norm(h) - (norm(h) ** 2 / 2 if penalty else 0)
    objective = norm(a @ x - y) ** 2 / 2 + penalty * norm(x, 1) if penalty else norm(x, 1)
    return abs(1 - bound / objective)


def variable_density_mask(rng, shape, share):
    """Uncentred, and densest at the lowest frequencies."""
    radius = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, shape), indexing="ij"))
    keys = rng.exponential(size=shape) * (radius + 0.01) ** 2
    return keys <= np.quantile(keys, share)
