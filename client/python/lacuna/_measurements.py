"""Fits measurements and their operator to each other, where the caller has left that open."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from lacuna._arrays import Array, Numbers, as_array, to_numpy, with_masks_joined
from lacuna._errors import InvalidInputError
from lacuna._operators import Convolution, Operator, Radon, Transform


def measured_part(operator: Operator, measurements: Numbers) -> Numbers:
    """Under a mask, measurements may come as the whole grid."""
    if not isinstance(operator, Transform | Convolution) or operator.mask is None:
        return measurements
    mask, grid = to_numpy(operator.mask, "mask"), to_numpy(measurements, "measurements")
    if operator.shape is not None and mask.size < np.prod(operator.shape):
        try:
            mask = np.broadcast_to(mask, tuple(np.ravel(operator.shape)))
        except ValueError:
            return measurements  # The server says what is wrong with the mask.
    if grid.shape[-mask.ndim :] != mask.shape:
        return measurements
    part: Array = grid[..., mask != 0]
    return part


def without_masked(
    measurements: Numbers, options: Mapping[str, Any]
) -> tuple[Numbers, Mapping[str, Any]]:
    """Masked measurements get a weight of zero, which leaves them out of the fit."""
    measurements = with_masks_joined(measurements)
    if not np.ma.is_masked(measurements):
        return measurements, options
    kept = ~np.ma.getmaskarray(np.ma.asarray(measurements))
    if options.get("joint"):
        if (kept != kept[0]).any():
            raise InvalidInputError("with joint, every signal must mask the same measurements")
        kept = kept[0]
    weights = options.get("sample_weights")
    weights = 1.0 if weights is None else as_array(weights, "sample_weights")
    try:
        weights = np.where(
            kept, np.reshape(weights, kept.shape) if np.size(weights) == kept.size else weights, 0
        )
    except ValueError:
        raise InvalidInputError(
            f"sample_weights has shape {np.shape(weights)}, but the measurements have {kept.shape}"
        ) from None
    return np.ma.filled(np.ma.asarray(measurements), 0), {**options, "sample_weights": weights}


def misaligned(operator: Operator, measurements: Numbers, options: Mapping[str, Any]) -> list[str]:
    """The pandas inputs that have a table's labels in another order. Entries go by position."""
    if not hasattr(operator, "iloc"):
        return []
    table: Any = operator
    given = {**options, "measurements": measurements}
    labels = dict.fromkeys(("measurements", "sample_weights", "folds"), table.index)
    labels |= dict.fromkeys(("weights", "groups", "lower", "upper", "start"), table.axes[-1])
    return [
        name
        for name, own in labels.items()
        if hasattr(given.get(name), "iloc")
        and not own.equals(theirs := given[name].axes[-1])
        and set(own) == set(theirs)
    ]


def fitted_to(operator: Operator, measurements: Numbers) -> Operator:
    """A Radon without `bins` takes them from one signal's measurements."""
    if not isinstance(operator, Radon) or operator.bins is not None or operator.shape is None:
        return operator
    views, given = to_numpy(operator.angles, "angles").size, to_numpy(measurements, "measurements")
    sinograms = views * int(np.prod(np.ravel(operator.shape)[:-2]))
    if given.ndim > 1 and given.shape[-2] == views:
        return replace(operator, bins=given.shape[-1])
    if sinograms and given.size and given.size % sinograms == 0:
        return replace(operator, bins=given.size // sinograms)
    return operator


def fitted_to_first(
    operator: Operator, batch: Iterable[Numbers]
) -> tuple[Operator, Iterable[Numbers]]:
    """As `fitted_to` the first item. Use the batch that it returns, which has lost nothing."""
    if not isinstance(operator, Radon) or operator.bins is not None:
        return operator, batch
    items = iter(batch)
    for first in items:
        return fitted_to(operator, first), chain([first], items)
    return operator, []
