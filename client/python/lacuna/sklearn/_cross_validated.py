"""The estimators that choose their penalty, on scikit-learn's grid and with its splitters."""

from __future__ import annotations

from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.model_selection import check_cv

from lacuna._arrays import Array
from lacuna._results import Recovery
from lacuna.sklearn._base import ProvedModel, check_number, check_weights, solve


class _CrossValidated(ProvedModel):
    alphas: Any
    cv: Any
    eps: float
    positive: bool

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Sets `alpha_` to the penalty of least mean error, and fits all the samples with it.

        `groups` goes to the splitter.
        """
        X, y = self._check_data(X, y, multi_output=False)
        given = check_weights(sample_weight, len(y))
        weights = np.ones(len(y)) if given is None else given
        ratios = [check_number(r, "l1_ratio", 1) for r in np.ravel(getattr(self, "l1_ratio", 1))]
        splits = list(check_cv(self.cv).split(X, y, groups))
        grids = np.array([self._grid(X, y, weights, ratio) for ratio in ratios])
        errors = np.array(
            [
                [self._errors(X, y, weights, split, grid, ratio) for split in splits]
                for grid, ratio in zip(grids, ratios, strict=True)
            ]
        ).swapaxes(1, 2)
        row, column = np.unravel_index(errors.mean(2).argmin(), grids.shape)
        self.alpha_ = float(grids[row, column])
        self.alphas_ = self._each(list(grids)) if isinstance(self.alphas, Integral) else grids[0]
        self.mse_path_ = errors.squeeze()
        if hasattr(self, "l1_ratio"):
            self.l1_ratio_ = ratios[row]

        options = self._options(self.alpha_, ratios[row], weights.sum())
        answers = solve(X, y, sample_weights=given, **options)
        self._keep(answers, y)
        self._keep_proof(answers, weights.sum())
        return self

    def _grid(self, X: Any, y: Array, weights: Array, l1_ratio: float) -> Array:
        if not isinstance(self.alphas, Integral):
            return np.sort([check_number(alpha, "alphas") for alpha in self.alphas])[::-1]
        if l1_ratio == 0 or self.alphas < 1:
            raise ValueError("a grid needs alphas of at least 1 and an l1_ratio above 0")
        centred = y - np.average(y, weights=weights) if self.fit_intercept else y
        pulls = X.T @ (weights * centred)
        largest = (pulls if self.positive else abs(pulls)).max() / weights.sum() / l1_ratio
        largest = largest if largest > 0 else np.finfo(float).resolution
        return np.geomspace(largest, largest * check_number(self.eps, "eps"), int(self.alphas))

    def _errors(
        self, X: Any, y: Array, weights: Array, split: Any, alphas: Array, l1_ratio: float
    ) -> list[float]:
        """Rows are left out by their weights, so that the server keeps one matrix for all folds."""
        train, test = (weights * np.bincount(rows, minlength=len(y)) for rows in split)
        each = [self._options(alpha, l1_ratio, train.sum()) for alpha in alphas]
        answers: list[Recovery] = []
        if l1_ratio == 1:
            path = each[0] | {"lambda_": None, "lambdas": alphas * train.sum()}
            answers = solve(X, y, sample_weights=train, **path)
        for options in each[len(answers) :]:  # Here the ridge changes along with the penalty.
            start = answers[-1].signal if answers else None
            answers += solve(X, y, sample_weights=train, start=start, **options)
        misses = (X @ answer.signal + answer.intercept - y for answer in answers)
        return [test @ miss**2 / (test.sum() or 1) for miss in misses]


class LassoCV(_CrossValidated):
    """The Lasso, with the best of `alphas`: a list, or a count down to `eps` of the largest."""

    def __init__(
        self,
        *,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int = 100_000,
        tol: float = 1e-6,
        copy_X: bool = True,
        cv: Any = None,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.copy_X = copy_X
        self.cv = cv
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection


class ElasticNetCV(_CrossValidated):
    """The elastic net, with the best of `alphas` and of `l1_ratio`, which may be a list too."""

    def __init__(
        self,
        *,
        l1_ratio: Any = 0.5,
        eps: float = 1e-3,
        alphas: Any = 100,
        fit_intercept: bool = True,
        precompute: Any = "auto",
        max_iter: int = 100_000,
        tol: float = 1e-6,
        cv: Any = None,
        copy_X: bool = True,
        verbose: int = 0,
        n_jobs: int | None = None,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.l1_ratio = l1_ratio
        self.eps = eps
        self.alphas = alphas
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.tol = tol
        self.cv = cv
        self.copy_X = copy_X
        self.verbose = verbose
        self.n_jobs = n_jobs
        self.positive = positive
        self.random_state = random_state
        self.selection = selection
