"""Orthogonal matching pursuit."""

from __future__ import annotations

from typing import Any, Self

import numpy as np

from lacuna.sklearn._base import LinearModel, check_number, check_weights, solve


class OrthogonalMatchingPursuit(LinearModel):
    """Adds `n_nonzero_coefs` features (by default a tenth), or with `tol` as many as bring the
    squared residual within it. It claims no optimality, so it has no gap.
    """

    def __init__(
        self,
        *,
        n_nonzero_coefs: int | None = None,
        tol: float | None = None,
        fit_intercept: bool = True,
        precompute: Any = "auto",
    ) -> None:
        self.n_nonzero_coefs = n_nonzero_coefs
        self.tol = tol
        self.fit_intercept = fit_intercept
        self.precompute = precompute

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fits the samples in the rows of X to y, which may have a column for each target."""
        X, y = self._check_data(X, y)
        options: dict[str, Any] = {
            "method": "omp",
            "raw_correlations": True,
            "intercept": bool(self.fit_intercept),
            "sample_weights": check_weights(sample_weight, len(y)),
            "outputs": ["signal"],
        }
        self.n_nonzero_coefs_: int | None = None
        if self.tol is not None:
            options["epsilon"] = np.sqrt(check_number(self.tol, "tol"))
        else:
            terms = (
                max(X.shape[1] // 10, 1) if self.n_nonzero_coefs is None else self.n_nonzero_coefs
            )
            if terms > X.shape[1]:
                raise ValueError(f"n_nonzero_coefs is {terms}, but there are {X.shape[1]} features")
            self.n_nonzero_coefs_, options["sparsity"] = terms, min(terms, len(y))
        self._keep([solve(X, target, **options)[0] for target in y.reshape(len(y), -1).T], y)
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
