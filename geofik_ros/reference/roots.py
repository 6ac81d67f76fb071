"""Every root of many smooth functions on [0, 1] at once, pairs that hide between samples too."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from geofik_ros.geometry import Array

Indices = NDArray[np.intp]
Functions = Callable[[Indices, Array], Array]
"""Takes the numbers of some functions and an argument for each, and returns their values."""

_SAMPLES = np.linspace(0, 1, 33)
_HALVINGS = 46  # From a gap between samples down to round-off
_THIRDINGS = 40  # An extremum is flat, so it needs only half the digits.


def find_roots(functions: Functions, count: int) -> tuple[Indices, Array]:
    """Return, for each root of functions 0 to count - 1, the function's number and the argument."""
    numbers = np.arange(count)
    values = np.stack([functions(numbers, np.full(count, t)) for t in _SAMPLES], axis=-1)

    crossing, gap = np.nonzero((values[:, :-1] > 0) != (values[:, 1:] > 0))
    dipping, left, bottom, right = _hidden_dips(functions, values)
    which = np.concatenate([crossing, dipping, dipping])
    low = np.concatenate([_SAMPLES[gap], left, bottom])
    high = np.concatenate([_SAMPLES[gap + 1], bottom, right])

    positive_at_low = functions(which, low) > 0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_beyond = (functions(which, middle) > 0) == positive_at_low
        low, high = np.where(is_beyond, middle, low), np.where(is_beyond, high, middle)
    return which, (low + high) / 2


def _hidden_dips(functions: Functions, values: Array) -> tuple[Indices, Array, Array, Array]:
    """Find where a function crosses zero and comes back, with no sample in between.

    Returns:
        The function's number, and arguments before, inside and after each such dip.
    """
    padded = np.pad(values, ((0, 0), (1, 1)), mode="reflect")
    sign = np.where(values > 0, 1.0, -1.0)
    before, here, after = sign * padded[:, :-2], sign * values, sign * padded[:, 2:]
    # A lowest sample can hide a root only if it is low beside the rise to its neighbours.
    suspect = (here <= before) & (here < after) & (here < np.maximum(before, after) / 1.5)
    which, sample = np.nonzero(suspect)
    side = sign[which, sample]
    left = _SAMPLES[np.maximum(sample - 1, 0)]
    right = _SAMPLES[np.minimum(sample + 1, len(_SAMPLES) - 1)]

    low, high = left, right
    for _ in range(_THIRDINGS):
        first, second = (2 * low + high) / 3, (low + 2 * high) / 3
        is_falling = side * functions(which, first) > side * functions(which, second)
        low, high = np.where(is_falling, first, low), np.where(is_falling, high, second)
    dips = side * functions(which, low) < 0
    return which[dips], left[dips], low[dips], right[dips]
