"""Tells the noise in a recorded path from its motion.

A smoothing filter takes off the same noise whatever its width, and then, once it is wide enough to
cut into the motion, many times more with each doubling. The width before that is the one to use.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.poses import nearest_rotations

_WIDTHS = 2.0 ** np.arange(9)  # in samples
_GROWTH = 2.0  # at one doubling; the steps of a rounded log give up to 1.5, and motion 3 to 16
_LONGEST_GAP = 5.0  # usual intervals; a pause counts for no more


def denoised(
    poses: Array, times: Array | None, metres: float = math.inf, radians: float = math.inf
) -> Array:
    """Return (N, 4, 4) poses without their noise, each moved by at most so much."""
    if len(poses) < 8 * _WIDTHS[1]:
        return poses
    gaps = np.ones(len(poses) - 1) if times is None else np.diff(times)
    clock = np.r_[0.0, np.cumsum(np.minimum(gaps, _LONGEST_GAP * np.median(gaps)))]
    result = poses.copy()
    result[:, :3, 3] = _without_noise(poses[:, :3, 3], clock, metres)
    # The columns of two rotations are √2 times their angle apart, and a little less.
    chord = math.sqrt(8) * math.sin(min(radians, 0.1) / 2) * 0.99
    rotations = _without_noise(poses[:, :3, :3].reshape(-1, 9), clock, chord)
    result[:, :3, :3] = nearest_rotations(rotations.reshape(-1, 3, 3))
    return result


def _without_noise(values: Array, clock: Array, most: float) -> Array:
    even = np.linspace(0, clock[-1], len(clock))
    on_grid = _each_column(lambda column: np.interp(even, clock, column), values)

    def change_at(width: float) -> Array:
        once = _blurred(on_grid, width)
        smooth = 2 * once - _blurred(once, width)  # puts back what one blur cuts off a curve
        return _each_column(lambda column: np.interp(clock, even, column), smooth) - values

    chosen, change = np.zeros_like(values), change_at(_WIDTHS[0])
    for width in _WIDTHS[1:][8 * _WIDTHS[1:] <= len(values)]:
        wider = change_at(width)
        if not _size(wider) < _GROWTH * _size(change) or _size(change) > most:
            break
        chosen, change = change, wider
    lengths = np.linalg.norm(chosen, axis=1, keepdims=True)
    return values + chosen * np.minimum(1.0, (1 - 1e-6) * most / np.maximum(lengths, 1e-300))


def _blurred(values: Array, width: float) -> Array:
    reach = round(4 * width)
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    return _each_column(lambda column: np.convolve(column, kernel / kernel.sum(), "valid"), padded)


def _each_column(function: Callable[[Array], Array], values: Array) -> Array:
    return np.column_stack([function(column) for column in values.T])


def _size(changes: Array) -> float:
    return float(np.sqrt(np.square(changes).sum(axis=1).mean()))
