"""Draws small, awkward problems, and rechecks each answer against dense matrices and CVXPY.
Then it draws as many more, and solves each again in other units.

    ./dev campaign FIRST COUNT [-v]

Case i of a run is `./dev campaign FIRST+i 1`. A finding in capitals is a false claim.
"""

import collections
import sys
import warnings
from dataclasses import dataclass, field

import cvxpy as cp
import numpy as np
import pywt
import rescaling
from numpy.linalg import norm
from scipy import fft, sparse

import lacuna

OPERATORS = [
    "gaussian",
    "complex",
    "correlated",
    "low-rank",
    "sparse",
    "mask",
    "fourier",
    "coils",
    "dct",
    "sample",
]
PRIORS = ["l1", "l1", "tv", "tv", "tv", "dct", "fourier", "db2", "wavelet", "low-rank"]


def matrix_of(function, shape):
    return np.array([function(e.reshape(shape)).ravel() for e in np.eye(np.prod(shape))]).T


def differences(x, axes, periodic):
    ends = [x.take([0 if periodic else -1], axis) for axis in axes]
    return np.stack([np.diff(x, axis=a, append=end) for a, end in zip(axes, ends, strict=True)], -1)


def undecimated(x, axes, levels):
    low, *details = pywt.swtn(x, "db2", levels, axes=axes, norm=True, trim_approx=True)
    return np.array([low] + [level[key] for level in details for key in sorted(level)])


def orthogonal_wavelet(x, axes):
    for axis in axes:
        x = np.concatenate(pywt.dwt(x, "db2", "periodization", axis), axis)
    return x


@dataclass
class Term:
    """The sum of weights times the norms of the rows of (matrix @ x), reshaped to `shape`."""

    prior: lacuna.Prior
    matrix: np.ndarray
    shape: tuple
    weights: np.ndarray

    def value(self, x):
        return self.weights @ norm((self.matrix @ x).reshape(self.shape), axis=1)

    def gauge(self, p):
        return (norm(p.reshape(self.shape), axis=1) / self.weights).max()

    def expression(self, x):
        z = cp.reshape(self.matrix @ x, self.shape, order="C")
        z = cp.hstack([cp.real(z), cp.imag(z)]) if z.is_complex() else z
        return self.weights @ (cp.norm(z, axis=1) if z.shape[1] > 1 else cp.abs(z[:, 0]))


@dataclass
class NuclearTerm:
    """The nuclear norm of x[layout], times the prior's weight."""

    prior: lacuna.Prior
    matrix: np.ndarray
    layout: np.ndarray

    def value(self, x):
        return self.prior.weight * norm(x[self.layout], "nuc")

    def gauge(self, p):
        return norm(p.ravel()[self.layout], 2) / self.prior.weight

    def expression(self, x):
        z = cp.reshape(x[self.layout.ravel()], self.layout.shape, order="C")
        if not z.is_complex():
            return self.prior.weight * cp.normNuc(z)
        doubled = cp.bmat([[cp.real(z), -cp.imag(z)], [cp.imag(z), cp.real(z)]])
        return self.prior.weight * cp.normNuc(doubled) / 2


def draw_nuclear_term(rng, shape, weight):
    axis, size = int(rng.integers(len(shape))), int(np.prod(shape))
    layout = np.moveaxis(np.arange(size).reshape(shape), axis, 0).reshape(shape[axis], -1)
    return NuclearTerm(lacuna.Prior("low-rank", axes=axis, weight=weight), np.eye(size), layout)


def draw_term(rng, shape):
    name, size = str(rng.choice(PRIORS if len(shape) > 1 else PRIORS[:-1])), int(np.prod(shape))
    axes = tuple(a for a in range(len(shape)) if rng.random() < 0.7) or tuple(range(len(shape)))
    options = {"axes": axes, "weight": float(rng.choice([1, 1, 0.03, 0.3, 5]))}
    weights = np.ones(size)
    if name == "low-rank":
        return draw_nuclear_term(rng, shape, options["weight"])
    if name == "l1":
        matrix, options["axes"] = np.eye(size), None
    elif name == "tv":
        options["periodic"] = periodic = bool(rng.random() < 0.3)
        matrix = matrix_of(lambda x: differences(x, axes, periodic), shape)
    elif name in ("dct", "fourier"):
        transform = fft.dctn if name == "dct" else fft.fftn
        matrix = matrix_of(lambda x: transform(x, axes=axes, norm="ortho"), shape)
    elif name == "db2":
        matrix, options["levels"] = matrix_of(lambda x: orthogonal_wavelet(x, axes), shape), 1
    else:
        options["levels"] = levels = 2 if all(shape[axis] % 4 == 0 for axis in axes) else 1
        matrix = matrix_of(lambda x: undecimated(x, axes, levels), shape)
        depths = [levels, *np.repeat(range(levels, 0, -1), 2 ** len(axes) - 1)]
        weights = np.repeat(2.0 ** (-len(axes) * np.array(depths) / 2), size)
    rows = (len(weights), len(matrix) // len(weights))
    return Term(lacuna.Prior(name, **options), matrix, rows, options["weight"] * weights)


def draw_operator(rng, shape):
    kind, size = str(rng.choice(OPERATORS)), int(np.prod(shape))
    rows = max(2, int(size * rng.choice([0.3, 0.5, 0.8, 1])))
    if kind in OPERATORS[6:]:
        chosen = rng.permutation(size)[:rows]
        transform = {"dct": fft.dctn, "sample": lambda x, norm: x}.get(kind, fft.fftn)
        a = matrix_of(lambda x: transform(x, norm="ortho"), shape)[chosen]
        if kind != "coils":
            return kind, lacuna.Transform(kind, shape, indices=chosen), a
        maps = rng.normal(size=(2, *shape)) + 1j * rng.normal(size=(2, *shape))
        operator = lacuna.Transform("fourier", shape, indices=chosen, modulations=maps)
        return kind, operator, np.vstack([a * coil.ravel() for coil in maps])
    a = rng.normal(size=(rows * rng.choice([1, 1, 2]), size))
    a = {
        "complex": lambda: a + 1j * rng.normal(size=a.shape),
        "correlated": lambda: np.cumsum(a, axis=1),
        "low-rank": lambda: a[:, : size // 3 + 1] @ rng.normal(size=(size // 3 + 1, size)),
        "sparse": lambda: a * (rng.random(a.shape) < 0.3),
        "mask": lambda: 1.0 * (a > 0),
    }.get(kind, lambda: a)()
    return kind, lacuna.Matrix(sparse.csr_array(a) if kind == "sparse" else a, shape), a


@dataclass
class Problem:
    kind: str
    operator: lacuna.Operator
    a: np.ndarray
    y: np.ndarray
    terms: list
    is_complex: bool
    lower: np.ndarray
    upper: np.ndarray
    weights: np.ndarray  # Of the samples.
    options: dict = field(default_factory=dict)

    def residual(self, x):
        return norm(np.sqrt(self.weights) * (self.a @ x - self.y))

    def objective(self, x):
        penalty = sum(term.value(x) for term in self.terms)
        if "lambda_" not in self.options:
            return penalty
        return self.options["lambda_"] * penalty + self.residual(x) ** 2 / 2

    def solve(self, client, **more):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", lacuna.LacunaWarning)
            return client.recover(self.operator, self.y, **{**self.options, **more})

    def reference(self, least_residual=False):
        """CVXPY's status and optimum."""
        x = cp.Variable(self.a.shape[1], complex=self.is_complex)
        misfit = cp.multiply(np.sqrt(self.weights), self.a @ x - self.y)
        misfit = cp.hstack([cp.real(misfit), cp.imag(misfit)]) if misfit.is_complex() else misfit
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        rules = [x[has_lower] >= self.lower[has_lower]] if has_lower.any() else []
        rules += [x[has_upper] <= self.upper[has_upper]] if has_upper.any() else []
        cost = sum(term.expression(x) for term in self.terms)
        if least_residual:
            cost = cp.norm(misfit)
        elif "lambda_" in self.options:
            cost = self.options["lambda_"] * cost + cp.sum_squares(misfit) / 2
        else:
            radius = self.options.get("epsilon")
            rules.append(cp.norm(misfit) <= radius if radius else misfit == 0)
        problem = cp.Problem(cp.Minimize(cost), rules)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                problem.solve("CLARABEL", max_threads=1)
        except cp.SolverError:
            return "failed", None
        return problem.status, problem.value


def draw_bounds(rng, x):
    """They hold x, unless they are drawn too tight on purpose."""
    lower, upper = np.full(x.size, -np.inf), np.full(x.size, np.inf)
    kind = rng.choice(["lower", "both", "each", "support", "tight"], p=[0.35, 0.3, 0.15, 0.1, 0.1])
    if kind == "each":
        lower = np.where(rng.random(x.size) < 0.7, x - rng.random(x.size), lower)
        upper = np.where(rng.random(x.size) < 0.4, x + rng.random(x.size), upper)
    elif kind == "support":
        lower[:], upper[x == 0] = 0, 0
    else:
        lower[:] = 0
        upper[:] = {"lower": np.inf, "both": x.max(), "tight": x.max() / 2}[kind]
    return lower, upper


def draw(seed):
    rng = np.random.default_rng(seed)
    shape = [(2 * int(rng.integers(4, 16)),), (4, 6), (6, 4), (4, 8), (4, 2, 4)][rng.integers(5)]
    size = int(np.prod(shape))
    kind, operator, a = draw_operator(rng, shape)
    terms = [draw_term(rng, shape) for _ in range(rng.choice([1, 1, 2, 3]))]
    options = {"prior": [term.prior for term in terms], "outputs": "signal,dual,coefficients"}
    options["tolerance"] = float(rng.choice([1e-3, 1e-4, 1e-6, 1e-6]))

    x = np.cumsum(rng.normal(size=size) * (rng.random(size) < 0.25)) + rng.normal(size=size) / 20
    lower, upper = np.full(size, -np.inf), np.full(size, np.inf)
    is_complex = np.iscomplexobj(a) and rng.random() < 0.5
    if is_complex:
        x = x * np.exp(1j * np.linspace(0, 2, size))
    elif rng.random() < 0.55:
        x = np.maximum(x - np.quantile(x, 0.4), 0)
        lower, upper = draw_bounds(rng, x)
        options |= {"lower": lower.reshape(shape), "upper": upper.reshape(shape)}
    else:
        options["real"] = True

    weights = np.ones(len(a))
    if rng.random() < 0.35:
        weights = 10 ** rng.uniform(-1, 1, len(a)) * (rng.random(len(a)) < 0.85)
        weights[0] = 1
        options["sample_weights"] = weights
    if rng.random() < 0.15:
        options["start"] = (x + rng.normal(size=size) * rng.choice([0, 0.1, 10])).reshape(shape)

    y, fit = a @ x, rng.choice(["exact", "epsilon", "lambda"])
    if fit != "exact":
        noise = rng.normal(size=len(y)) * rng.choice([0.01, 0.2]) * norm(y) / np.sqrt(len(y))
        y = y + noise
    if fit == "epsilon":
        options["epsilon"] = norm(np.sqrt(weights) * noise) * rng.choice([0.5, 1.05, 1.05, 2])
    if fit == "lambda":
        options["lambda_"] = abs(a.conj().T @ y).max() * 10 ** rng.uniform(-4, 0)
    return Problem(kind, operator, a, y, terms, is_complex, lower, upper, weights, options)


def support_of_bounds(problem, s, slack):
    """The sum of max(s lower, s upper). Rounding in s does not count against an open side."""
    limit = np.where(s.real < 0, problem.lower, problem.upper)
    if (abs(s) > slack)[np.isinf(limit)].any():
        return np.inf
    return s.real @ np.where(np.isinf(limit), 0, limit)


def proven_bound(problem, answer):
    """What the answer's own dual vectors prove, by the formula in docs/solvers.md."""
    h, penalty = answer.dual.ravel(), problem.options.get("lambda_", 1)
    kept = problem.weights > 0
    s = problem.a.conj().T @ h
    slack = 1e-9 * norm(problem.a, 2) * norm(h)
    for term, p in zip(problem.terms, answer.by_prior(answer.analysis_dual), strict=True):
        s = s - term.matrix.conj().T @ p.ravel()
        slack += 1e-9 * norm(p)
        if term.gauge(p) > penalty * (1 + 1e-12):
            return -np.inf
    if h[~kept].any():
        return -np.inf
    length = norm(h[kept] / np.sqrt(problem.weights[kept]))
    cost = (
        length**2 / 2
        if "lambda_" in problem.options
        else problem.options.get("epsilon", 0) * length
    )
    s = s if problem.is_complex else s.real
    return np.vdot(h, problem.y).real - cost - support_of_bounds(problem, s, slack)


def check_infeasible(problem, answer):
    h, kept = answer.dual.ravel(), problem.weights > 0
    s = problem.a.conj().T @ h
    s = s if problem.is_complex else s.real
    slope = np.vdot(h, problem.y).real - support_of_bounds(
        problem, s, 1e-10 * norm(problem.a) * norm(h)
    )
    if not slope > problem.options.get("epsilon", 0) * norm(
        h[kept] / np.sqrt(problem.weights[kept])
    ):
        yield "INFEASIBLE WITHOUT PROOF"
    status, least = problem.reference(least_residual=True)
    if status == "optimal" and problem.residual(answer.signal.ravel()) > least * (1 + 1e-4) + 1e-7:
        yield "NOT THE LEAST RESIDUAL"


def check(problem, answer):
    """Yields what is wrong with the answer."""
    report, x = answer.report, answer.signal.ravel()
    size = norm(np.sqrt(problem.weights) * problem.y)
    floor = 1e-7 * (max(size, size**2) or 1)  # CVXPY's own absolute error.
    if (x.real < problem.lower).any() or (x.real > problem.upper).any():
        yield "OUT OF BOUNDS"
    if abs(problem.objective(x) - report.objective) > 1e-9 * report.objective + 1e-5 * floor:
        yield "OBJECTIVE MISREPORTED"
    for term, z in zip(problem.terms, answer.by_prior(answer.coefficients), strict=True):
        if norm(z.ravel() - term.matrix @ x) > 1e-12 * norm(x):
            yield "COEFFICIENTS"
    if report.termination == "infeasible":
        yield from check_infeasible(problem, answer)
        return
    if proven_bound(problem, answer) < report.lower_bound * (1 - 1e-8):
        yield "BOUND WITHOUT PROOF"

    status, optimum = problem.reference()
    if status == "optimal" and report.lower_bound > optimum * (1 + 1e-6) + floor:
        yield "BOUND ABOVE THE OPTIMUM"
    if not answer.converged:
        yield f"{report.termination} where CVXPY says {status}"
        return
    radius = problem.options.get("epsilon", 0) * (1 + report.tolerance) or report.tolerance * size
    if "lambda_" not in problem.options and problem.residual(x) > radius + 2e-12 * size:
        yield "DOES NOT FIT"
    if (
        status == "optimal"
        and abs(report.objective - optimum) > 3 * report.tolerance * optimum + floor
    ):
        yield "NOT THE OPTIMUM"


def run(client, first, count, verbose=False):
    """Prints each case with a finding, and returns how often each finding and ending came up."""
    tally = collections.Counter()
    for seed in range(first, first + count):
        problem = draw(seed)
        answer = problem.solve(client)
        findings = list(check(problem, answer))
        tally.update([*findings, answer.report.termination])
        if findings or verbose:
            shown = {
                k: v if np.ndim(v) < 1 or k == "prior" else "..."
                for k, v in problem.options.items()
            }
            print(seed, findings, problem.kind, problem.a.shape, shown, answer.report, flush=True)
    return tally


if __name__ == "__main__":
    connected, start, number = lacuna.Client(), int(sys.argv[1]), int(sys.argv[2])
    result = run(connected, start, number, "-v" in sys.argv)
    for each in range(start, start + number):
        if differences_found := list(rescaling.check(connected, each)):
            print(each, differences_found, flush=True)
            result.update(differences_found)
    print(dict(sorted(result.items())))
    sys.exit(any(finding.isupper() for finding in result))
