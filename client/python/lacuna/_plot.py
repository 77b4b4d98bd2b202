"""Draws an answer with matplotlib, which is imported only then."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lacuna._arrays import Array
from lacuna._errors import InvalidInputError

MOST_BARS = 20
MOST_SLICES = 4


def _bars(axes: Any, signal: Array, truth: Array | None, names: Sequence[Any]) -> None:
    sizes = np.abs(signal) if truth is None else np.maximum(np.abs(signal), np.abs(truth))
    shown = np.argsort(-sizes)[: min(MOST_BARS, np.count_nonzero(sizes))][::-1]
    axes.barh(range(len(shown)), signal[shown], label="recovered")
    if truth is not None:
        axes.plot(truth[shown], range(len(shown)), "C1o", label="truth")
    axes.set_yticks(range(len(shown)), [str(names[j]) for j in shown], parse_math=False)
    axes.set(xlabel="coefficient", ylabel="column")


def _curve(axes: Any, signal: Array, truth: Array | None) -> None:
    is_sparse = 3 * np.count_nonzero(signal) <= signal.size
    if is_sparse:
        axes.axhline(0, linewidth=0.5)
        axes.vlines(np.flatnonzero(signal), 0, signal[signal != 0], label="recovered")
    else:
        axes.plot(signal, label="recovered")
    if truth is not None:
        where = np.flatnonzero(truth) if is_sparse else np.arange(truth.size)
        axes.plot(where, truth[where], "C1o" if is_sparse else "C1--", label="truth")
    axes.set(xlabel="position", ylabel="value")


def _pictures(signal: Array, truth: Array | None) -> list[tuple[str, Array]]:
    count = signal.size // signal.shape[-1] // signal.shape[-2]
    shown = np.unique((2 * np.arange(MOST_SLICES) + 1) * count // (2 * MOST_SLICES))
    return [
        (f"{title}, slice {k}" if count > 1 else title, array.reshape(count, *array.shape[-2:])[k])
        for title, array in (("Truth", truth), ("Recovered", signal))
        if array is not None
        for k in shown
    ]


def _validation(axes: Any, report: Mapping[str, Any]) -> None:
    points = [(point.lambda_, 100 * point.held_out_error) for point in report["path"]]
    axes.semilogx(*zip(*points, strict=True))
    axes.axvline(report["lambda"], color="C1", linestyle="--", label="chosen")
    axes.set(xlabel="lambda", ylabel="held-out error in per cent", title="Choosing the penalty")
    axes.legend()


def draw(
    signal: Array, truth: Array | None, names: Sequence[Any] | None, report: Mapping[str, Any]
) -> Any:
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError("plot() needs matplotlib: pip install matplotlib") from None
    if not signal.size:
        raise InvalidInputError("there is no signal to draw, as `outputs` left it out")
    part = np.abs if np.iscomplexobj(signal) else np.real
    signal = np.atleast_1d(part(signal).squeeze())
    truth = None if truth is None else part(truth).reshape(signal.shape)
    pictures = _pictures(signal, truth) if signal.ndim > 1 else []
    count = max(1, len(pictures)) + bool(report["path"])
    columns = min(count, MOST_SLICES)
    rows = -(-count // columns)
    figure = pyplot.figure(figsize=(4.8 * columns, 4 * rows), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    scale = signal if truth is None else truth
    for axes, (title, picture) in zip(panels, pictures, strict=False):
        figure.colorbar(axes.imshow(picture, cmap="gray", vmin=scale.min(), vmax=scale.max()))
        axes.set(title=title, xlabel="column", ylabel="row")
    if not pictures:
        _curve(panels[0], signal, truth) if names is None else _bars(
            panels[0], signal, truth, names
        )
        panels[0].legend()
    if report["path"]:
        _validation(panels[-1], report)
    return figure
