"""The configurations that the tracker may aim for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from geofik_ros.arm import Arm
from numpy.typing import NDArray

from geofik_ros.geometry import Array

CollisionCheck = Callable[[Array], NDArray[np.bool_]]

# q4 with the arm stretched out. Past it the elbow bends backward and soon meets its limit.
STRAIGHT_ELBOW = -0.467002
LIMIT_MARGIN = 5e-4  # rad; the drive only creeps toward a position nearer to a limit than this


@dataclass(frozen=True)
class Workspace:
    """An arm, the joint ranges in rad that are open to it, and what it must not hit."""

    arm: Arm
    lower: Array
    upper: Array
    collides: CollisionCheck | None

    def around(self, q: Array) -> Workspace:
        """Return the part a little inside the limits, widened to hold q if q is legal."""
        lower = np.minimum(self.lower + LIMIT_MARGIN, np.maximum(q, self.arm.lower))
        upper = np.maximum(self.upper - LIMIT_MARGIN, np.minimum(q, self.arm.upper))
        return Workspace(self.arm, lower, upper, self.collides)

    def short_of_straight(self, q: Array) -> Workspace:
        """Return the part in which the elbow does not snap through, unless at q it already has."""
        if not self.lower[3] + LIMIT_MARGIN < STRAIGHT_ELBOW >= q[3]:
            return self
        upper = self.upper.copy()
        upper[3] = min(upper[3], max(STRAIGHT_ELBOW - LIMIT_MARGIN, q[3]))
        return replace(self, upper=upper)

    def nearest(self, pose: Array, seed: Array) -> Array:
        """Return the solution nearest the seed, or raise NoSolution."""
        return self.arm.nearest(
            pose, seed, lower=self.lower, upper=self.upper, collides=self.collides
        )

    def keep(self, configurations: Array) -> Array:
        """Return those of (n, 7) configurations that are inside; rows of NaN are not."""
        inside = (configurations >= self.lower - 1e-9) & (configurations <= self.upper + 1e-9)
        kept = configurations[inside.all(axis=1)]
        return kept if self.collides is None or not len(kept) else kept[~self.collides(kept)]
