"""Estimators with scikit-learn's names, parameters and scaling, which Lacuna solves and proves.

    from lacuna.sklearn import LassoCV
    LassoCV().fit(X, y).relative_gap_

`tol` is the relative duality gap to prove. `precompute`, `copy_X`, `selection`, `random_state`,
`verbose` and `n_jobs` only steer scikit-learn's own solver, so they are taken and change nothing.
"""

try:
    import sklearn  # noqa: F401
except ImportError as missing:
    raise ImportError("lacuna.sklearn needs scikit-learn: pip install scikit-learn") from missing

from lacuna.sklearn._cross_validated import ElasticNetCV, LassoCV
from lacuna.sklearn._penalised import ElasticNet, GroupLasso, Lasso, MultiTaskLasso
from lacuna.sklearn._pursuit import OrthogonalMatchingPursuit

__all__ = [
    "ElasticNet",
    "ElasticNetCV",
    "GroupLasso",
    "Lasso",
    "LassoCV",
    "MultiTaskLasso",
    "OrthogonalMatchingPursuit",
]
