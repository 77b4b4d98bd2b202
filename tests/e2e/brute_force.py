"""Small seeded matrices, and their constants by trying every support."""

from itertools import combinations

import numpy as np


def small_matrix(seed):
    """A matrix of one of ten kinds, and an order."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(6, 13))
    m = int(rng.integers(3, n + 2))
    a = rng.standard_normal((m, n)) / np.sqrt(m)
    match seed % 10:
        case 1:
            a = np.sign(a) / np.sqrt(m)
        case 2:
            a = np.fft.fft(np.eye(n), norm="ortho")[rng.permutation(n)[:m]]
        case 3:
            a = unit_columns(np.vander(rng.uniform(-1, 1, n), min(m, 7), increasing=True).T)
        case 4:
            a *= 10 ** rng.uniform(-2, 2, n)
        case 5:
            a[:, 1] = a[:, 4]
        case 6:
            a[:, 2] = 0
        case 7:
            a = a + 1j * rng.standard_normal((m, n)) / np.sqrt(m)
        case 8:
            a = 1e-8 * a[:, :2] @ rng.standard_normal((2, n))
        case 9:
            a = unit_columns(rng.standard_normal((n - 1, n)))
    return a, int(rng.integers(1, 5))


def unit_columns(a):
    norms = np.linalg.norm(a, axis=0)
    return a / np.where(norms > 0, norms, 1)


def submatrices(a, size):
    return a[:, list(combinations(range(a.shape[1]), size))].transpose(1, 0, 2)


def least_singular_value(a, size):
    if size > len(a):
        return 0
    return np.linalg.svd(submatrices(a, size), compute_uv=False).min()


def null_space_constant(a, k):
    """The share is convex, so it is largest at a null vector of minimal support."""
    _, values, rows = np.linalg.svd(a)
    rank = (values > 1e-12 * values[0]).sum()
    if rank == a.shape[1]:
        return 0
    sizes = np.sort(abs(np.linalg.svd(submatrices(rows[:rank], rank + 1))[2][:, -1]))
    return (sizes[:, -k:].sum(axis=1) / sizes.sum(axis=1)).max()


def constants(a, k):
    n = a.shape[1]
    unit = unit_columns(a)
    high = np.linalg.svd(submatrices(a, k), compute_uv=False).max() ** 2
    low = least_singular_value(a, k) ** 2
    dependent = (s for s in range(1, n + 1) if least_singular_value(unit, s) < 1e-12)
    found = {
        "coherence": abs(unit.conj().T @ unit - np.eye(n)).max(),
        "spark": next(dependent, np.inf),
        "rip": max(high - 1, 1 - low),
        "rip_rescaled": (high - low) / (high + low),
    }
    if np.isrealobj(a):
        found["nsp"] = null_space_constant(a, k)
    return found


def dense(witness, n):
    """A witness of the report as a vector."""
    values = np.array(witness["values"])
    if witness["imaginary"]:
        values = values + 1j * np.array(witness["imaginary"])
    vector = np.zeros(n, values.dtype)
    vector[witness["support"]] = values
    return vector
