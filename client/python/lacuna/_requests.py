"""Keyword arguments to the API's requests."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from numbers import Integral
from typing import Any, TypeVar

import numpy as np
from google.protobuf.message import Message

from lacuna._arrays import Fields, Numbers
from lacuna._errors import InvalidInputError, choose, one_of
from lacuna._fits import fit_fields
from lacuna._measurements import fitted_to, measured_part
from lacuna._operators import Operator, Shape, enum_value, operator_fields
from lacuna._options import (
    CertifyOptions,
    PatternOptions,
    PlanOptions,
    RecoverOptions,
    SimulateOptions,
)
from lacuna._packing import Packer
from lacuna._priors import sparsity_fields
from lacuna.v1 import (
    certify_pb2,
    embed_pb2,
    measure_pb2,
    model_pb2,
    pattern_pb2,
    plan_pb2,
    recover_pb2,
    simulate_pb2,
)

Request = TypeVar("Request", bound=Message)

_COUNTS = ("length", "levels", "max_iterations", "points", "reweight", "rows", "sparsity", "trials")


def _build(kind: type[Request], /, **fields: Any) -> Request:
    """If protobuf complains, it goes field by field, so that the complaint can be given a name."""
    with suppress(TypeError, ValueError):
        whole: Request = kind(**fields)
        return whole
    request: Request = kind()
    for name, value in fields.items():
        try:
            request.MergeFrom(kind(**{name: value}))
        except (TypeError, ValueError) as cause:
            raise InvalidInputError(f"{name} has a bad value: {cause}") from None
    return request


def _check_keywords(given: Mapping[str, Any], known: type) -> None:
    for keyword, value in given.items():
        if keyword in _COUNTS and not isinstance(value, Integral | None):
            raise InvalidInputError(f"{keyword} is {value!r}, but must be an integer")
        if keyword not in known.__annotations__:
            valid = ", ".join(known.__annotations__)
            raise TypeError(f"unexpected keyword {keyword!r}; the options are: {valid}")


def _duration(seconds: float | None) -> Fields | None:
    if seconds is None or seconds == float("inf"):
        return None
    if not seconds > 0:
        raise InvalidInputError(f"time_limit is {seconds}, but must be positive")
    return {"seconds": int(seconds), "nanos": int(seconds % 1 * 1e9)}


def _names(names: Sequence[str]) -> Sequence[str]:
    return names.split(",") if isinstance(names, str) else names


def _model(options: Mapping[str, Any], pack: Packer) -> Fields:
    return {
        **sparsity_fields(options),
        "real_signal": options.get("real"),
        **{key: pack(options.get(key), key) for key in ("weights", "lower", "upper", "groups")},
        "nonnegative": options.get("nonnegative"),
        "joint": options.get("joint"),
    }


def measure_request(
    operator: Operator, adjoint: bool, noise_sigma: float, noise_seed: int, pack: Packer
) -> measure_pb2.MeasureRequest:
    return _build(
        measure_pb2.MeasureRequest,
        sensing=operator_fields(operator, pack),
        adjoint=adjoint,
        noise_sigma=noise_sigma,
        noise_seed=noise_seed,
    )


def _outputs(options: Mapping[str, Any]) -> Fields:
    wanted = dict.fromkeys(
        ("signal", "dual", "coefficients", "sparse_coefficients", "components"), False
    )
    # In a basis, the support cannot be read off the signal.
    in_basis = options.get("basis") not in (None, "identity", "tv")
    wanted["sparse_coefficients"] = in_basis and not options.get("shift_invariant")
    for name in _names(options.get("outputs", ("signal", "dual"))):
        choose("an output", name, wanted)
        wanted[name] = True
    omitted = {"omit_signal": not wanted.pop("signal"), "omit_dual": not wanted.pop("dual")}
    return {**omitted, **wanted, "skip_zeros": True}


def recover_request(
    operator: Operator, measurements: Numbers | None, options: Mapping[str, Any], pack: Packer
) -> recover_pb2.RecoverRequest:
    _check_keywords(options, RecoverOptions)
    weights = options.get("sample_weights")
    if (folds := options.get("folds")) is not None:
        options = {**options, "folds": measured_part(operator, folds)}
    limits = {key: options.get(key) for key in ("tolerance", "max_iterations")}
    return _build(
        recover_pb2.RecoverRequest,
        sensing=operator_fields(operator, pack),
        measurements=pack.once(measurements, "measurements"),
        model=_model(options, pack),
        fit=fit_fields(options, pack),
        options={**limits, "time_limit": _duration(options.get("time_limit"))},
        outputs=_outputs(options),
        sample_weights=pack(
            weights if weights is None else measured_part(operator, weights), "sample_weights"
        ),
        start=pack.once(options.get("start"), "start"),
        truth=pack(options.get("truth"), "truth"),
        certify=options.get("certify"),
    )


def _claim(options: Mapping[str, Any], pack: Packer) -> Fields | None:
    vector = one_of(solution=options.get("solution"), coefficients=options.get("coefficients"))
    one_of(epsilon=options.get("epsilon"), lambda_=options.get("lambda_"))
    claim = {
        "signal": pack(options.get("solution"), "solution"),
        "lambda": options.get("lambda_"),
        **{key: pack(options.get(key), key) for key in ("coefficients", "measurements", "dual")},
        **{k: options.get(k) for k in ("epsilon", "support_threshold", "golfing", "golfing_seed")},
    }
    if not vector and any(claim.values()):
        raise InvalidInputError("measurements, a fit and golfing need a solution to certify")
    return claim if vector else None


def certify_request(
    operator: Operator, options: Mapping[str, Any], pack: Packer
) -> certify_pb2.CertifyRequest:
    _check_keywords(options, CertifyOptions)
    if (measurements := options.get("measurements")) is not None:
        operator = fitted_to(operator, measurements)
        options = {**options, "measurements": measured_part(operator, measurements)}
    properties = _names(options.get("properties", ()))
    return _build(
        certify_pb2.CertifyRequest,
        sensing=operator_fields(operator, pack),
        model=_model(options, pack),
        sparsity=options.get("sparsity"),
        properties=[enum_value("a property", name, certify_pb2.Property) for name in properties],
        normalize=options.get("normalize"),
        time_limit=_duration(options.get("time_limit")),
        solution=_claim(options, pack),
    )


def plan_request(options: Mapping[str, Any], pack: Packer) -> plan_pb2.PlanRequest:
    _check_keywords(options, PlanOptions)
    given = one_of(**{key: options.get(key) for key in ("sparsity", "rows", "signal", "points")})
    if "signal" in given:
        sample = {"signal": pack(given["signal"], "signal"), "error": options.get("error")}
        given = {"sample": {**sample, "model": _model(options, pack)}}
    elif "points" in given:
        given = {"points": {"count": given["points"], "distortion": options.get("distortion")}}
    kind = options.get("kind")
    return _build(
        plan_pb2.PlanRequest,
        kind=kind and enum_value("kind", kind, plan_pb2.SignalKind),
        **{key: options.get(key) for key in ("length", "probability", "basis_coherence")},
        **given,
    )


def simulate_request(options: Mapping[str, Any], pack: Packer) -> simulate_pb2.SimulateRequest:
    _check_keywords(options, SimulateOptions)
    plan = {key: value for key, value in options.items() if key in PlanOptions.__annotations__}
    name = options.get("operator")
    return _build(
        simulate_pb2.SimulateRequest,
        plan=plan_request(plan, pack),
        ensemble=None if name is None else enum_value("operator", name, simulate_pb2.Ensemble),
        row_counts=options.get("at"),
        trials=options.get("trials"),
        seed=options.get("seed"),
        time_limit=_duration(options.get("time_limit")),
    )


def pattern_request(
    kind: str, shape: Shape, options: Mapping[str, Any]
) -> pattern_pb2.DrawPatternRequest:
    _check_keywords(options, PatternOptions)
    one_of(count=options.get("count"), acceleration=options.get("acceleration"))
    return _build(
        pattern_pb2.DrawPatternRequest,
        kind=enum_value("kind", kind, pattern_pb2.PatternKind),
        shape=np.ravel(shape),
        **options,
    )


def embedding_setup(
    shape: Sequence[int], distortion: float | None, rows: int | None, kind: str, seed: int
) -> embed_pb2.EmbeddingSetup:
    options = _build(
        embed_pb2.EmbeddingOptions,
        distortion=distortion,
        rows=rows,
        kind=enum_value("kind", kind, model_pb2.RandomKind),
        seed=seed,
    )
    return embed_pb2.EmbeddingSetup(count=shape[0], length=shape[1], options=options)
