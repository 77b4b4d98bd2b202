"""The Python client of Lacuna, a compressed sensing service.

    answer = lacuna.recover(A, y)
    answer.signal, answer.converged, answer.report

The functions here are those of one shared `Client()`. Make your own to name a server.
"""

from lacuna._arrays import Stored
from lacuna._client import Client
from lacuna._connection import Tls
from lacuna._embedding import Embedding
from lacuna._errors import (
    DeadlineError,
    InvalidInputError,
    LacunaError,
    LacunaWarning,
    LimitError,
    UnavailableError,
)
from lacuna._operators import (
    Combination,
    Convolution,
    Diagonal,
    Matrix,
    Nufft,
    Operator,
    Polynomials,
    Radon,
    Random,
    Transform,
    stack,
)
from lacuna._patterns import Pattern
from lacuna._priors import Prior
from lacuna._results import Recovery, Report

_shared = Client()
measure = _shared.measure
measure_batch = _shared.measure_batch
recover = _shared.recover
recover_path = _shared.recover_path
recover_batch = _shared.recover_batch
recover_as_completed = _shared.recover_as_completed
certify = _shared.certify
plan = _shared.plan
simulate = _shared.simulate
mask = _shared.mask
embed = _shared.embed
store = _shared.store
info = _shared.info

__all__ = [
    "Client",
    "Combination",
    "Convolution",
    "DeadlineError",
    "Diagonal",
    "Embedding",
    "InvalidInputError",
    "LacunaError",
    "LacunaWarning",
    "LimitError",
    "Matrix",
    "Nufft",
    "Operator",
    "Pattern",
    "Polynomials",
    "Prior",
    "Radon",
    "Random",
    "Recovery",
    "Report",
    "Stored",
    "Tls",
    "Transform",
    "UnavailableError",
    "certify",
    "embed",
    "info",
    "mask",
    "measure",
    "measure_batch",
    "plan",
    "recover",
    "recover_as_completed",
    "recover_batch",
    "recover_path",
    "simulate",
    "stack",
    "store",
]
