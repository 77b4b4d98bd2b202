"""What the estimators share: checking data, calling the server and predicting."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_array, check_scalar
from sklearn.utils.validation import check_is_fitted, validate_data

import lacuna
from lacuna._arrays import Array
from lacuna._results import Recovery, ended_well

# Double precision can prove no smaller gap, and callers of scikit-learn often ask for one.
_LEAST_TOLERANCE = 1e-11


def solve(matrix: Any, y: Array, **options: Any) -> list[Recovery]:
    """The answers, with scikit-learn's warning in place of the advice meant for `recover`."""
    answers = list(lacuna._shared._answers(matrix, y, options))
    for answer in answers:
        if not ended_well(answer):
            report = answer.report
            message = f"The fit ended as {report.termination} with a gap of {report.relative_gap}."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return answers


def check_number(value: Any, name: str, most: float = np.inf) -> float:
    return float(check_scalar(value, name, Real, min_val=0, max_val=most))


def check_weights(sample_weight: Any, count: int) -> Array | None:
    if sample_weight is None:
        return None
    if isinstance(sample_weight, Real):
        sample_weight = np.full(count, sample_weight)
    weights: Array = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (count,):
        raise ValueError(f"sample_weight has shape {weights.shape}, but there are {count} samples")
    if (weights < 0).any() or not weights.any():
        raise ValueError("sample_weight must not be negative, and some weight must be non-zero")
    return weights


class LinearModel(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    coef_: Array
    intercept_: Any
    fit_intercept: bool

    def _check_data(self, X: Any, y: Any, multi_output: bool = True) -> tuple[Any, Array]:
        formats, floats = ["csr", "csc", "coo"], [np.float64, np.float32]
        X, y = validate_data(
            self,
            X,
            y,
            accept_sparse=formats,
            dtype=floats,
            multi_output=multi_output,
            y_numeric=True,
        )
        return X, np.asarray(y.toarray() if sparse.issparse(y) else y, np.float64)

    def _keep(self, answers: Sequence[Recovery], y: Array) -> None:
        """Takes an answer for each target. One target gives flat attributes."""
        self.coef_ = self._each([answer.signal for answer in answers])
        self.intercept_ = self._each([answer.intercept for answer in answers])
        if not self.fit_intercept:
            self.intercept_ = 0.0
        elif y.ndim == 2:
            self.intercept_ = np.atleast_1d(self.intercept_)
        self.n_iter_ = self._each([max(answer.report.iterations, 1) for answer in answers])

    @staticmethod
    def _each(values: Sequence[Any]) -> Any:
        return values[0] if len(values) == 1 else np.array(values)

    def predict(self, X: Any) -> Array:
        """X times the coefficients, plus the intercept."""
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse=["csr", "csc", "coo"], reset=False)
        return np.asarray(X @ self.coef_.T + self.intercept_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class ProvedModel(LinearModel):
    """After a fit, `dual_gap_` bounds how far the objective is from the least possible, in
    scikit-learn's scaling, and `relative_gap_` is that as a share of the objective."""

    max_iter: int
    tol: float

    def _options(self, alpha: float, l1_ratio: float, total_weight: float) -> dict[str, Any]:
        """scikit-learn divides the squared residual by the samples' total weight."""
        return {
            "lambda_": alpha * l1_ratio * total_weight,
            "ridge": alpha * (1 - l1_ratio) * total_weight,
            "intercept": bool(self.fit_intercept),
            "nonnegative": bool(getattr(self, "positive", False)),
            "tolerance": max(check_number(self.tol, "tol"), _LEAST_TOLERANCE),
            "max_iterations": self.max_iter,
            "outputs": ["signal"],
        }

    def _keep_proof(self, answers: Sequence[Recovery], total_weight: float) -> None:
        reports = [answer.report for answer in answers]
        self.relative_gap_ = self._each([report.relative_gap for report in reports])
        self.dual_gap_ = self._each([r.relative_gap * r.objective / total_weight for r in reports])

    @property
    def sparse_coef_(self) -> Any:
        """The coefficients as a sparse matrix."""
        return sparse.csr_matrix(np.atleast_2d(self.coef_))
