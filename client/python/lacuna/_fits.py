"""Keyword arguments to the API's Fit."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from lacuna._arrays import Fields, as_positions
from lacuna._errors import InvalidInputError, one_of
from lacuna._operators import enum_value
from lacuna._packing import Packer
from lacuna.v1 import recover_pb2

_SHARED = ("reweight", "debias", "intercept", "standardize", "ridge")


def _penalties(lambdas: Any, pack: Packer) -> Fields | None:
    if isinstance(lambdas, Integral):
        return {"count": lambdas}
    if np.isscalar(lambdas):
        raise InvalidInputError(
            f"lambdas is {lambdas!r}, but must be a count or a list; for one penalty, use lambda_"
        )
    return None if lambdas is None else {"values": pack(lambdas, "lambdas")}


def _cross_validation(options: Mapping[str, Any], pack: Packer) -> Fields:
    return {
        "folds": pack(options.get("folds"), "folds"),
        "seed": options.get("fold_seed"),
        "one_standard_error": options.get("one_standard_error"),
        "lambdas": _penalties(options.get("lambdas"), pack),
    }


def _sparsity(options: Mapping[str, Any], fit: Fields, method: str) -> Fields:
    radius: Fields = {key: fit[key] for key in ("epsilon", "noise_sigma") if key in fit}
    terms = options.get("sparsity")
    if fit.keys() - {"sparsity", *radius} or not (
        radius or terms is not None or method == "exhaustive"
    ):
        raise InvalidInputError(f"method {method!r} needs sparsity, and no other fit")
    code = None if method == "auto" else enum_value("method", method, recover_pb2.SparseMethod)
    raw = options.get("raw_correlations")
    return {"terms": terms, "method": code, "raw_correlations": raw, **radius}


def fit_fields(options: Mapping[str, Any], pack: Packer) -> Fields:
    method = options.get("method", "auto")
    validates = isinstance(options.get("lambda_"), str) and options["lambda_"] == "auto"
    # A named method may have both a number of terms and a radius.
    kinds = ["epsilon", "noise_sigma", "lambda_", "support"]
    kinds += ["sparsity"] * (method == "auto") + ["lambdas"] * (not validates)
    fit = one_of(**{kind: options.get(kind) for kind in kinds})
    if not validates and (
        options.get("folds") is not None
        or options.get("fold_seed")
        or options.get("one_standard_error")
    ):
        raise InvalidInputError("folds, fold_seed and one_standard_error need lambda_='auto'")

    if method != "auto" or "sparsity" in fit:
        fit = {"sparsity": _sparsity(options, fit, method)}
    elif options.get("raw_correlations"):
        raise InvalidInputError("raw_correlations needs the method 'omp'")
    elif validates:
        fit = {"cross_validated": _cross_validation(options, pack)}
    elif "lambda_" in fit:
        fit = {"lambda": fit["lambda_"]}
    elif "lambdas" in fit:
        fit = {"lambdas": _penalties(fit["lambdas"], pack)}
    elif "support" in fit:
        fit = {"support": pack(as_positions(fit["support"]), "support")}
    return fit | {key: options.get(key) for key in _SHARED}
