"""Puts the benchmark's problems to a server, through the Python client."""

from __future__ import annotations

import time
import warnings
from dataclasses import dataclass
from typing import Any

import lacuna
from bench.problem import Array, DctRows, MaskedImage, Matrix, Problem, Sensing

warnings.simplefilter("ignore", lacuna.LacunaWarning)  # The benchmark judges answers itself.


@dataclass(frozen=True)
class Session:
    """An operator whose arrays are on a server."""

    client: lacuna.Client
    operator: lacuna.Operator
    model: dict[str, Any]

    def recover(self, problem: Problem, **options: Any) -> tuple[lacuna.Recovery, float]:
        """The answer, and the seconds from `y` in memory to signal and dual vector in memory."""
        options |= {"lambda_": problem.penalty or None, "epsilon": problem.radius or None}
        start = time.perf_counter()
        answer = self.client.recover(self.operator, problem.y, **self.model, **options)
        return answer, time.perf_counter() - start

    def recover_batch(self, batch: Array, **options: Any) -> list[lacuna.Recovery]:
        answers = []
        for answer in self.client.recover_batch(self.operator, batch, **self.model, **options):
            if isinstance(answer, lacuna.LacunaError):
                raise answer
            answers.append(answer)
        return answers


def upload(client: lacuna.Client, sensing: Sensing) -> Session:
    if isinstance(sensing, Matrix):
        return Session(client, client.store(sensing.entries), {})
    if isinstance(sensing, DctRows):
        rows = lacuna.Transform("dct", sensing.unknowns, indices=client.store(sensing.rows))
        return Session(client, rows, {})
    rows = lacuna.Transform("fourier", mask=client.store(sensing.mask))
    return Session(client, rows, {"basis": f"db{sensing.order}", "levels": sensing.levels})


def coefficients(answer: lacuna.Recovery, problem: Problem) -> Array:
    sensing = problem.sensing
    return sensing.analyse(answer.signal) if isinstance(sensing, MaskedImage) else answer.signal


def is_proved(answer: lacuna.Recovery, problem: Problem) -> bool:
    """Whether Lacuna says that it converged, and NumPy agrees."""
    return answer.converged and problem.is_proved(coefficients(answer, problem), answer.dual)
