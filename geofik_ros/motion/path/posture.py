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


class Springs(NamedTuple):
    """A cost that is a sum of squares: of how far each joint is outside each of some ranges.

    Attributes:
        lower: (R, 7) radians.
        upper: (R, 7) radians.
        weights: (R, 1).
    """

    lower: Array
    upper: Array
    weights: Array

    def cost(self, q: Array) -> Array:
        """Return the cost of each row of q."""
        return (self.weights * self._stretch(q) ** 2).sum(axis=(1, 2))

    def pull(self, q: Array) -> tuple[Array, Array]:
        """Return the force on each joint and its stiffness, as half the cost's two derivatives."""
        stretch = self._stretch(q)
        return -(self.weights * stretch).sum(axis=1), (self.weights * (stretch != 0)).sum(axis=1)

    def _stretch(self, q: Array) -> Array:
        return q[:, None] - np.minimum(np.maximum(q[:, None], self.lower), self.upper)


class PostureCost(NamedTuple):
    """The cost of a posture for each radian of path that is spent in it, and of starting in it."""

    along: Springs
    at_start: Springs


def natural_posture(arm: Arm) -> PostureCost:
    """Return the cost that keeps an arm near ready and away from its limits."""
    margin = np.minimum(_MARGIN, (arm.upper - arm.lower) / 4)
    lower = np.array([arm.lower + margin, READY, READY - _FAR])
    upper = np.array([arm.upper - margin, READY, READY + _FAR])
    along = np.array([[_MARGIN_WEIGHT], [_READY_WEIGHT]])
    at_start = _START_SPAN * np.array([[_MARGIN_WEIGHT], [_START_WEIGHT], [_FAR_WEIGHT]])
    return PostureCost(Springs(lower[:2], upper[:2], along), Springs(lower, upper, at_start))
