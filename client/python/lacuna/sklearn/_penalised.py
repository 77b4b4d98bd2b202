"""The estimators with a given penalty."""

from __future__ import annotations

from numbers import Integral
from typing import Any, Self

import numpy as np

from lacuna._arrays import Array
from lacuna.sklearn._base import ProvedModel, check_number, check_weights, solve


class _Penalised(ProvedModel):
    alpha: float
    warm_start: bool

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fits the samples in the rows of X to y, which may have a column for each target."""
        X, y = self._check_data(X, y)
        weights = check_weights(sample_weight, len(y))
        total = len(y) if weights is None else weights.sum()
        l1_ratio = check_number(getattr(self, "l1_ratio", 1), "l1_ratio", most=1)
        options = self._options(check_number(self.alpha, "alpha"), l1_ratio, total)
        options |= self._model(X.shape[1], y) | {"sample_weights": weights}

        targets = y.T[None] if options.get("joint") else y.reshape(len(y), -1).T
        shape = (*targets.shape[:-1], X.shape[1])
        resumes = self.warm_start and np.size(getattr(self, "coef_", [])) == np.prod(shape)
        starts = self.coef_.reshape(shape) if resumes else [None] * len(targets)
        answers = [
            solve(X, target, start=start, **options)[0]
            for target, start in zip(targets, starts, strict=True)
        ]
        self._keep(answers, y)
        self._keep_proof(answers, total)
        return self

    def _model(self, features: int, y: Array) -> dict[str, Any]:
        return {}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


class Lasso(_Penalised):
    """Minimises norm(y - X w)^2 / (2 n) + alpha l1(w)."""

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        precompute: Any = False,
        copy_X: bool = True,
        max_iter: int = 100_000,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection


class ElasticNet(_Penalised):
    """The Lasso with the penalty alpha (l1_ratio l1(w) + (1 - l1_ratio) norm(w)^2 / 2)."""

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        l1_ratio: float = 0.5,
        fit_intercept: bool = True,
        precompute: Any = False,
        max_iter: int = 100_000,
        copy_X: bool = True,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.l1_ratio = l1_ratio
        self.fit_intercept = fit_intercept
        self.precompute = precompute
        self.max_iter = max_iter
        self.copy_X = copy_X
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive
        self.random_state = random_state
        self.selection = selection


class MultiTaskLasso(_Penalised):
    """The Lasso for targets that share their features: it sums each feature's norm across them."""

    def __init__(
        self,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        copy_X: bool = True,
        max_iter: int = 100_000,
        tol: float = 1e-6,
        warm_start: bool = False,
        random_state: Any = None,
        selection: str = "cyclic",
    ) -> None:
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.copy_X = copy_X
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.random_state = random_state
        self.selection = selection

    def _model(self, features: int, y: Array) -> dict[str, Any]:
        if y.ndim == 1:
            raise ValueError("y needs a column for each task; for a single task, use Lasso")
        return {"joint": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.single_output = False
        return tags


class GroupLasso(_Penalised):
    """The Lasso with the penalty alpha times the sum over the groups of sqrt(size) norm(w there).

    `groups` is a label for each feature, a list of each group's features, or the size of
    consecutive groups. By default each feature is a group of its own.
    """

    def __init__(
        self,
        groups: Any = None,
        alpha: float = 1.0,
        *,
        fit_intercept: bool = True,
        max_iter: int = 100_000,
        tol: float = 1e-6,
        warm_start: bool = False,
        positive: bool = False,
    ) -> None:
        self.groups = groups
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.max_iter = max_iter
        self.tol = tol
        self.warm_start = warm_start
        self.positive = positive

    def _model(self, features: int, y: Array) -> dict[str, Any]:
        if self.groups is None:
            return {}
        if isinstance(self.groups, Integral):
            if self.groups < 1:
                raise ValueError(f"groups is {self.groups}, but a size must be at least 1")
            return {"groups": np.arange(features) // int(self.groups)}
        if all(np.ndim(group) == 0 for group in self.groups):
            return {"groups": np.unique(self.groups, return_inverse=True)[1]}
        members = np.concatenate(self.groups)
        if sorted(members) != list(range(features)):
            raise ValueError(f"groups must list each of the {features} features exactly once")
        labels = np.repeat(range(len(self.groups)), [len(group) for group in self.groups])
        return {"groups": labels[np.argsort(members)]}
