"""The other solvers, each as a list of attempts from its loosest setting to its tightest.

A solver that shows its iterates is stopped at the first one that is good enough. That equals its
best possible iteration limit, and takes one run to find.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from bench.problem import Array, Matrix, Problem, norm

MANY_ITERATIONS = 100_000


@dataclass(frozen=True)
class Task:
    problem: Problem
    optimum: float
    # The Lasso penalty with the same solution as a problem with a noise radius.
    equivalent_penalty: float


Attempts = Iterator[tuple[str, Callable[[], Array]]]


@dataclass(frozen=True)
class Peer:
    package: str
    can_run: Callable[[Problem], bool]
    attempts: Callable[[Task], Attempts]


class GoodEnough(Exception):  # noqa: N818 (it carries an answer, not an error)
    def __init__(self, answer: Array) -> None:
        self.answer = answer


def until_good_enough(solve: Callable[[], Array]) -> Array:
    try:
        return solve()
    except GoodEnough as stop:
        return stop.answer


def is_real_matrix(problem: Problem) -> bool:
    return isinstance(problem.sensing, Matrix) and not np.iscomplexobj(problem.y)


def is_real_lasso(problem: Problem) -> bool:
    return is_real_matrix(problem) and problem.penalty > 0


def is_dense(problem: Problem) -> bool:
    return not (isinstance(problem.sensing, Matrix) and sparse.issparse(problem.sensing.entries))


def is_real_dense_matrix(problem: Problem) -> bool:
    return is_real_matrix(problem) and is_dense(problem)


def is_tall_lasso(problem: Problem) -> bool:
    return is_real_lasso(problem) and len(problem.y) > problem.sensing.unknowns


def columns_of(problem: Problem) -> Any:
    """Column-major, which these solvers would otherwise convert to on their own time."""
    assert isinstance(problem.sensing, Matrix)
    entries = problem.sensing.entries
    return np.asfortranarray(entries) if is_dense(problem) else sparse.csc_matrix(entries)


def spgl1_attempts(task: Task) -> Attempts:
    from spgl1 import spgl1

    problem = task.problem
    residual_norm = norm(problem.y)

    def adjoint(residual: Array) -> Array:
        nonlocal residual_norm
        residual_norm = norm(residual)
        return problem.sensing.adjoint(residual)

    # SPGL1 asks for this once per iterate, just after taking the gradient there.
    def l1_norm(c: Array, weights: float) -> float:
        if problem.reaches(task.optimum, c, residual_norm):
            raise GoodEnough(c)
        return float(np.linalg.norm(c, 1)) * weights

    shape = (problem.y.size, problem.sensing.unknowns)
    operator = LinearOperator(shape, problem.sensing.forward, adjoint, dtype=problem.y.dtype)

    def solve(decrease: float) -> Array:
        answer, *_ = spgl1(
            operator,
            problem.y,
            sigma=problem.radius,
            iter_lim=MANY_ITERATIONS,
            bp_tol=problem.tolerance / 100,
            opt_tol=problem.tolerance / 1e4,
            ls_tol=0.0,
            dec_tol=decrease,
            iscomplex=np.iscomplexobj(problem.y),
            primal_norm=l1_norm,
        )
        return np.asarray(answer)

    # Near the phase transition the default overshoots the root, and never comes back.
    for decrease in (1e-4, 1e-6):
        yield f"dec_tol={decrease:g}", partial(until_good_enough, partial(solve, decrease))


def fista_attempts(task: Task) -> Attempts:
    from pylops import FunctionOperator
    from pylops.optimization.sparsity import fista

    problem = task.problem
    sensing = problem.sensing
    operator = FunctionOperator(
        sensing.forward, sensing.adjoint, problem.y.size, sensing.unknowns, dtype=problem.y.dtype
    )

    def watch(c: Array) -> None:
        support = np.flatnonzero(c)
        assert isinstance(sensing, Matrix)
        # Only a sparse iterate can be optimal, and its residual is cheap.
        if support.size <= 2 * problem.y.size:
            residual = problem.y - sensing.entries[:, support] @ c[support]
            if problem.reaches(task.optimum, c, norm(residual)):
                raise GoodEnough(c)

    def solve() -> Array:
        weight = 2 * problem.penalty  # Its misfit has no factor of a half.
        found = fista(operator, problem.y, niter=MANY_ITERATIONS, eps=weight, tol=0, callback=watch)
        return np.asarray(found[0])

    yield "fewest iterations", partial(until_good_enough, solve)


def point_at_radius(problem: Problem, columns: Array, path: Array) -> Array:
    """Where the piecewise linear path, whose end is within the radius, comes to be so."""
    inside = path[:, -1]
    for outside in path.T[-2::-1]:
        used = np.flatnonzero((inside != 0) | (outside != 0))
        start = problem.y - columns[:, used] @ outside[used]
        if norm(start) > problem.radius:
            step = columns[:, used] @ (inside - outside)[used]
            roots = np.roots([step @ step, -2 * start @ step, start @ start - problem.radius**2])
            return np.asarray(outside + roots.real.min() * (inside - outside))
        inside = outside
    return inside


def lars_attempts(task: Task) -> Attempts:
    from sklearn.linear_model import lars_path

    problem = task.problem
    columns = columns_of(problem)

    def solve(penalty: float) -> Array:
        *_, found = lars_path(
            columns,
            problem.y,
            method="lasso",
            alpha_min=penalty / len(columns),
            max_iter=10 * len(columns),
            return_path=problem.radius > 0,
        )
        return point_at_radius(problem, columns, found) if problem.radius else np.asarray(found)

    if problem.penalty:
        penalties = [problem.penalty]
    elif problem.radius:
        penalties = [share * task.equivalent_penalty for share in (0.99, 0.5)]
    else:
        penalties = [0.0]
    for penalty in penalties:
        yield f"alpha_min={penalty / len(columns):.3g}", partial(solve, penalty)


def spams_attempts(task: Task) -> Attempts:
    import spams

    problem = task.problem
    columns = columns_of(problem)
    signals = np.asfortranarray(problem.y[:, None])

    def solve(mode: int, bound: float) -> Array:
        return np.ravel(spams.lasso(signals, D=columns, mode=mode, lambda1=bound).toarray())

    if problem.penalty:
        yield "mode=2", partial(solve, 2, problem.penalty)
    elif problem.radius:
        yield "mode=1", partial(solve, 1, problem.radius**2)
    else:
        for share in (1e-1, 1e-2, 0.0):
            bound = (share * problem.tolerance * norm(problem.y)) ** 2
            yield f"mode=1, lambda1={bound:.1g}", partial(solve, 1, bound)


def estimator_attempts(module: str, task: Task, **options: Any) -> Attempts:
    """For the Lasso classes that follow scikit-learn's interface."""
    lasso = importlib.import_module(module).Lasso
    problem = task.problem
    columns = columns_of(problem)
    options |= {"alpha": problem.penalty / len(problem.y), "fit_intercept": problem.intercept}
    options["max_iter"] = 1000
    # skglm compiles itself on first use.
    lasso(**options).fit(columns[:, :50], problem.y)

    def solve(tolerance: float) -> Array:
        return np.asarray(lasso(tol=tolerance, **options).fit(columns, problem.y).coef_)

    for tolerance in np.logspace(-2, -10, 17):
        yield f"tol={tolerance:.1g}", partial(solve, tolerance)


# The likeliest winners come first, so that the others can be cut short.
PEERS = {
    "scikit-learn with its Gram matrix": Peer(
        "scikit-learn",
        is_tall_lasso,
        partial(estimator_attempts, "sklearn.linear_model", precompute=True, copy_X=False),
    ),
    "celer": Peer("celer", is_real_lasso, partial(estimator_attempts, "celer")),
    "skglm": Peer("skglm", is_real_lasso, partial(estimator_attempts, "skglm")),
    "scikit-learn LARS": Peer("scikit-learn", is_real_dense_matrix, lars_attempts),
    "SPGL1": Peer("spgl1", lambda problem: not problem.penalty, spgl1_attempts),
    "SPAMS": Peer("spams-bin", is_real_dense_matrix, spams_attempts),
    "scikit-learn Lasso": Peer(
        "scikit-learn", is_real_lasso, partial(estimator_attempts, "sklearn.linear_model")
    ),
    "PyLops FISTA": Peer(
        "pylops", lambda problem: problem.penalty > 0 and is_dense(problem), fista_attempts
    ),
}
