"""What makes a posture look natural: it is near ready, and away from the joint limits."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geofik_ros.geometry import READY, Array

if TYPE_CHECKING:
    from geofik_ros.arm import Arm

# A weight is what a square radian costs for each radian of path.
_MARGIN, _MARGIN_WEIGHT = 0.35, 25.0  # rad from a limit, where the cost sets in
_READY_WEIGHT = 0.03
# The arm has to get to the first posture, so that one counts as this many radians of path, and
# more so where a single joint is far from ready.
_START_SPAN, _START_WEIGHT, _FAR, _FAR_WEIGHT = 1.0, 0.1, 0.7, 0.5


def spring(lower: Array, upper: Array, weight: float) -> Array:
    """Return the cost of how far each joint is outside a range, as a row for the native loops."""
    return np.concatenate([lower, upper, [weight]])


class PostureCost(NamedTuple):
    """The cost of a posture for each radian of path that is spent in it, and of starting in it.

    Each is a sum of squares, with a row for each `spring`.
    """

    along: Array
    at_start: Array


def natural_posture(arm: Arm) -> PostureCost:
    """Return the cost that keeps an arm near ready and away from its limits."""
    margin = np.minimum(_MARGIN, (arm.upper - arm.lower) / 4)
    inner = arm.lower + margin, arm.upper - margin
    along = [spring(*inner, _MARGIN_WEIGHT), spring(READY, READY, _READY_WEIGHT)]
    at_start = [
        spring(*inner, _START_SPAN * _MARGIN_WEIGHT),
        spring(READY, READY, _START_SPAN * _START_WEIGHT),
        spring(READY - _FAR, READY + _FAR, _START_SPAN * _FAR_WEIGHT),
    ]
    return PostureCost(np.array(along), np.array(at_start))
