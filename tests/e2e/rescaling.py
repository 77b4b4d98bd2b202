"""Solves a random problem twice, the second time in other units, and compares the answers."""

import warnings

import numpy as np
from numpy.linalg import norm
from scipy import sparse

import lacuna

SHAPE = (4, 6)
SIZE = 24


def draw(rng):
    """A matrix, measurements and options, all of order one."""
    rows = int(rng.integers(8, 30))
    a = rng.normal(size=(rows, SIZE)) * (rng.random((rows, SIZE)) < rng.choice([0.4, 1]))
    x = np.abs(rng.normal(size=SIZE)) * (rng.random(SIZE) < 0.25)
    x[0] = 1
    prior = str(rng.choice(["l1", "l1", "l1", "tv", "dct", "low-rank"]))
    options = {"prior": prior, "tolerance": 1e-6, "sample_weights": np.ones(rows)}
    if prior == "l1":
        options["weights"] = rng.uniform(0.5, 2, SIZE) * (rng.random(SIZE) < 0.9)
    if rng.random() < 0.4:
        options |= {"lower": np.full(SIZE, rng.choice([0, -0.2])), "upper": np.full(SIZE, 4.0)}
    fit, noise = rng.choice(["exact", "epsilon", "lambda_"]), 0.05 * rng.normal(size=rows)
    if fit == "exact":
        return a, a @ x, options
    return a, a @ x + noise, options | {str(fit): norm(noise) * 1.1}


def rescaled(rng, a, y, options):
    """The same problem in other units. Returns it with what its objective is multiplied by."""

    def decades(size=None, chance=1):
        return 10 ** (rng.uniform(-10, 10, size) * (rng.random() < chance))

    of_a, of_y, rows = decades(), decades(), decades(len(y), 0.5)
    columns = decades(SIZE, 0.6 * ("weights" in options))
    x_units = of_y / of_a / columns
    options = dict(options)
    # Rows of an exact fit need no weights to match.
    is_exact = not options.keys() & {"epsilon", "lambda_"}
    options["sample_weights"] = None if is_exact and rng.random() < 0.5 else rows**-2
    factors = {"weights": columns, "lower": x_units, "upper": x_units}
    factors |= {"epsilon": of_y, "lambda_": of_y * of_a}
    options |= {key: options[key] * factors[key] for key in options.keys() & factors.keys()}
    objective_unit = of_y**2 if "lambda_" in options else of_y / of_a
    return of_a * rows[:, None] * a * columns, of_y * rows * y, options, objective_unit


def check(client, seed):
    """Yields what differs. A finding in capitals is a false claim."""
    rng = np.random.default_rng(seed)
    problem = draw(rng)
    *other, unit = rescaled(rng, *problem)
    form = sparse.csr_array if rng.random() < 0.5 else np.asarray
    with warnings.catch_warnings(action="ignore", category=lacuna.LacunaWarning):
        usual, scaled = (
            client.recover(lacuna.Matrix(form(a), SHAPE), y, **options).report
            for a, y, options in (problem, other)
        )
    slack = 1e-5 * usual.objective + 1e-12
    if "infeasible" in (usual.termination, scaled.termination):
        yield "INFEASIBLE THOUGH A SIGNAL FITS"
    elif usual.termination != "converged" or scaled.termination != "converged":
        yield f"{usual.termination}, and {scaled.termination} in other units"
    elif abs(scaled.objective / unit - usual.objective) > slack:
        yield "ANOTHER OPTIMUM IN OTHER UNITS"
    if usual.termination == "converged" and scaled.lower_bound / unit > usual.objective + slack:
        yield "BOUND ABOVE THE OPTIMUM IN OTHER UNITS"
