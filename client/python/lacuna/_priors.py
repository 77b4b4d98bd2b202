"""Where a signal is sparse: bases and priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np

from lacuna._arrays import Fields
from lacuna._errors import InvalidInputError, choose
from lacuna._operators import enum_names
from lacuna.v1 import model_pb2

_BASES: dict[str, Fields] = {
    "identity": {"kind": model_pb2.BASIS_KIND_IDENTITY},
    "fourier": {"kind": model_pb2.BASIS_KIND_FOURIER},
    "dct": {"kind": model_pb2.BASIS_KIND_DCT},
    "hadamard": {"kind": model_pb2.BASIS_KIND_HADAMARD},
    "tv": {"kind": model_pb2.BASIS_KIND_TOTAL_VARIATION},
    "haar": {"kind": model_pb2.BASIS_KIND_DAUBECHIES, "order": 1},
    **{f"db{n}": {"kind": model_pb2.BASIS_KIND_DAUBECHIES, "order": n} for n in range(1, 11)},
}
_KINDS: dict[str, Fields] = {
    **{name: {"kind": model_pb2.PRIOR_KIND_BASIS, "basis": each} for name, each in _BASES.items()},
    **{name: {"kind": kind} for name, kind in enum_names(model_pb2.PriorKind).items()},
}
del _KINDS["basis"]


@dataclass(frozen=True)
class Prior:
    """One term of the objective: l1, tv, wavelet, low-rank, or the name of a basis.

    A string in the command line's form, such as "tv:axes=0:weight=2:periodic", serves as well.
    """

    name: str
    _: KW_ONLY
    axes: int | Sequence[int] | None = None
    weight: float | None = None
    periodic: bool = False
    levels: int | None = None


Priors = str | Prior | Sequence[str | Prior]


def _parse(text: str) -> Prior:
    name, *words = text.split(":")
    readers: dict[str, Any] = {
        "axes": lambda value: [int(axis) for axis in value.split(",")],
        "weight": float,
        "levels": int,
    }
    options: dict[str, Any] = {}
    for word in words:
        option, _, value = word.partition("=")
        if option in options:
            raise InvalidInputError(f"the prior {text!r} gives {option} twice")
        try:
            options[option] = word == "periodic" or readers[option](value)
        except (KeyError, ValueError):
            raise InvalidInputError(
                f"the prior {text!r} has {word!r}, but the options are axes=I,J, weight=NUMBER, "
                "levels=COUNT and periodic"
            ) from None
    return Prior(name, **options)


def _is_daubechies(name: str) -> bool:
    return "order" in _BASES.get(name, {})


def _prior_fields(prior: Prior, shift_invariant: bool | None) -> Fields:
    fields = dict(choose("prior", prior.name, _KINDS))
    if "basis" in fields:
        wavelet = {"shift_invariant": shift_invariant and _is_daubechies(prior.name)}
        fields["basis"] = fields["basis"] | wavelet | {"levels": prior.levels}
    else:
        fields["levels"] = prior.levels
    axes = None if prior.axes is None else np.ravel(prior.axes).tolist()
    return {**fields, "axes": axes, "weight": prior.weight, "periodic": prior.periodic}


def _priors(given: Priors, levels: int | None, shift_invariant: bool | None) -> list[Fields]:
    listed = [given] if isinstance(given, str | Prior) or not np.iterable(given) else list(given)
    if not listed or not all(isinstance(each, str | Prior) for each in listed):
        raise InvalidInputError(
            f"prior is {given!r}, but must be a name, a Prior or a list of them"
        )
    priors = [_parse(each) if isinstance(each, str) else each for each in listed]
    open_depth = [
        each.levels is None and (each.name == "wavelet" or _is_daubechies(each.name))
        for each in priors
    ]
    if levels is not None and not any(open_depth):
        raise InvalidInputError("levels needs a wavelet prior that has no levels of its own")
    if shift_invariant and not any(_is_daubechies(each.name) for each in priors):
        raise InvalidInputError("shift_invariant needs a wavelet basis as a prior, such as 'db4'")
    return [
        _prior_fields(replace(each, levels=levels) if is_open else each, shift_invariant)
        for each, is_open in zip(priors, open_depth, strict=True)
    ]


def sparsity_fields(options: Mapping[str, Any]) -> Fields:
    """The bases, or the priors, of a SparsityModel."""
    wavelet = {key: options.get(key) for key in ("levels", "shift_invariant")}
    if options.get("prior") is not None:
        if "basis" in options:
            raise InvalidInputError(
                "prior does not go with basis: give the basis as one more prior"
            )
        return {"priors": _priors(options["prior"], **wavelet)}
    bases = [choose("basis", name, _BASES) for name in options.get("basis", "identity").split("+")]
    if any(wavelet.values()) and not any("order" in basis for basis in bases):
        raise InvalidInputError("levels and shift_invariant need a wavelet basis, such as 'db4'")
    return {"bases": [basis | wavelet if "order" in basis else basis for basis in bases]}
