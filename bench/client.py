"""Puts the benchmark's problems to a server, through the Python client."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

import lacuna
from bench.problem import Array, DctRows, MaskedImage, Matrix, Problem, Sensing, TwoBases

warnings.simplefilter("ignore", lacuna.LacunaWarning)  # The benchmark judges answers itself.


@dataclass(frozen=True)
class Session:
    """An operator, and the client to solve with."""

    client: lacuna.Client
    operator: lacuna.Operator
    model: dict[str, Any]

    def recover(self, problem: Problem, **options: Any) -> lacuna.Recovery:
        options |= {"lambda_": problem.penalty or None, "epsilon": problem.radius or None}
        options |= {"intercept": problem.intercept, **self.model}
        return self.client.recover(self.operator, problem.y, **options)

    def recover_batch(self, batch: Array, **options: Any) -> list[lacuna.Recovery]:
        answers = []
        for answer in self.client.recover_batch(self.operator, batch, **self.model, **options):
            if isinstance(answer, lacuna.LacunaError):
                raise answer
            answers.append(answer)
        return answers


def session_for(client: lacuna.Client, sensing: Sensing, store: bool) -> Session:
    """With `store`, the operator's dense arrays are put on the server now."""

    def given(array: Array) -> Any:
        return client.store(array) if store and not sparse.issparse(array) else array

    if isinstance(sensing, TwoBases):
        model = {"basis": "identity+dct", "outputs": ["signal", "dual", "coefficients"]}
        return Session(client, given(sensing.measuring), model)
    if isinstance(sensing, Matrix):
        return Session(client, given(sensing.entries), {})
    if isinstance(sensing, DctRows):
        rows = lacuna.Transform("dct", sensing.unknowns, indices=given(sensing.rows))
        return Session(client, rows, {})
    rows = lacuna.Transform("fourier", mask=given(sensing.mask))
    return Session(client, rows, {"basis": f"db{sensing.order}", "levels": sensing.levels})


def coefficients(answer: lacuna.Recovery, problem: Problem) -> Array:
    sensing = problem.sensing
    if isinstance(sensing, TwoBases):
        return np.ravel(answer.coefficients)
    return sensing.analyse(answer.signal) if isinstance(sensing, MaskedImage) else answer.signal


def is_proved(answer: lacuna.Recovery, problem: Problem) -> bool:
    """Whether Lacuna says that it converged, and NumPy agrees."""
    return answer.converged and problem.is_proved(coefficients(answer, problem), answer.dual)
