"""The configurations that the tracker may aim for."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from geofik_ros._native import control
from geofik_ros.arm import Arm
from geofik_ros.errors import NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.motion.limits import LIMIT_MARGIN, SIDES
from geofik_ros.selection import Collides, colliding, what_touches

STRAIGHT_ELBOW: float = control.STRAIGHT_ELBOW  # q4 with the arm stretched out
DODGE = 0.3  # rad per joint that the arm may move along its self-motion to avoid a collision


@dataclass(frozen=True)
class AllowedJoints:
    """An arm, the joint ranges in rad that are open to it, and what it must not hit."""

    arm: Arm
    lower: Array
    upper: Array
    collides: Collides | None
    dodges_far: bool = False  # whether a free solution may be anywhere on the self-motion

    def around(self, q: Array) -> AllowedJoints:
        """Return the part a little inside the limits, widened to hold q if q is legal."""
        lower = np.minimum(self.lower + LIMIT_MARGIN, np.maximum(q, self.arm.lower))
        upper = np.maximum(self.upper - LIMIT_MARGIN, np.minimum(q, self.arm.upper))
        return AllowedJoints(self.arm, lower, upper, self.collides)

    def short_of_straight(self, q: Array) -> AllowedJoints:
        """Return the part in which the elbow does not snap through, unless at q it already has."""
        if max(q[3], self.lower[3] + LIMIT_MARGIN) > STRAIGHT_ELBOW:
            return self
        upper = self.upper.copy()
        upper[3] = min(upper[3], max(STRAIGHT_ELBOW - LIMIT_MARGIN, q[3]))
        return replace(self, upper=upper)

    def within(self, q: Array, max_step: Array | float) -> AllowedJoints:
        """Return the part within `max_step` rad of q, which may be rows for down and up."""
        lower, upper = np.clip(q + SIDES * max_step, self.lower, self.upper)
        return AllowedJoints(self.arm, lower, upper, self.collides)

    def closest(self, pose: Array, seed: Array) -> Array:
        """Return what comes closest to a pose on the seed's side, whether it collides or not."""
        seed = np.clip(seed, self.lower, self.upper)
        closest = self.arm._closest(pose, seed, None, None, self.lower, self.upper)
        return seed if closest is None else closest

    def nearest(self, pose: Array, seed: Array) -> Array:
        """Return the solution nearest the seed, or a free one beside it. Raises NoSolution."""
        nearest = self.arm.nearest(pose, seed, lower=self.lower, upper=self.upper)
        if not colliding(self.collides, nearest[None])[0]:
            return nearest
        # A search as fine as that of `Arm.nearest` would take several cycles.
        reach, spacing = (None, DODGE / 2) if self.dodges_far else (DODGE, DODGE / 6)
        beside = self.arm.candidates(pose, nearest, None, reach, self.lower, self.upper, spacing)
        free = self.keep(beside)
        if not len(free):
            message = "the arm would be in collision at the target"
            raise NoSolution(message + what_touches(self.collides, nearest), Reason.COLLISION)
        return free[0]

    def keep(self, configurations: Array) -> Array:
        """Return those of (n, 7) configurations that are inside; rows of NaN are not."""
        inside = (configurations >= self.lower - 1e-9) & (configurations <= self.upper + 1e-9)
        kept = configurations[inside.all(axis=1)]
        return kept[~colliding(self.collides, kept)]
