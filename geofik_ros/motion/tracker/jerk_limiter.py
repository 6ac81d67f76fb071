"""Jerk-limited joint motion toward a reference. The work is in cpp/control's jerk_limiter.hpp."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from geofik_ros._native import control
from geofik_ros.arm import Arm
from geofik_ros.geometry import Array
from geofik_ros.motion.limits import SIDES, native_limits
from geofik_ros.motion.limits import drivable_limits as drivable_limits
from geofik_ros.motion.tracker.straight_line import COLLISION_SPACING
from geofik_ros.motion.tracker.target_buffer import TargetBuffer


@dataclass(frozen=True)
class Motion:
    """A stretch of joint motion, which may end at rest."""

    trajectory: Any
    rest_after: float = math.inf

    def at(self, time: float) -> Array:
        """Return rows of positions, velocities and accelerations, `time` s after the start."""
        return self.trajectory.at_time(time)


def at_rest(q: Array) -> Array:
    """Return the rows of positions, velocities and accelerations of an arm standing at q."""
    rows = np.zeros((3, 7))
    rows[0] = q
    return rows


def approach_speed(distance: Array, deceleration: Array, knee: Array) -> Array:
    """Return the speed from which to stop within a distance; it turns linear below the knee."""
    return np.vectorize(control.approach_speed)(distance, deceleration, knee)


class JerkLimiter:
    """Plans one cycle of motion at a time. A joint state is the (3, 7) array of `Motion.at`.

    Attributes:
        lead: How many seconds ahead the reference velocity is wanted.
        walls: (2, 7) lower and upper positions in rad beyond which no joint may move outward.
        top_speed: (7,) rad/s at the present scale.
    """

    def __init__(self, arm: Arm, cycle: float) -> None:
        self.native = control.jerk_limiter(native_limits(arm), cycle)
        self.lead: float = self.native.lead()
        self.walls: Array = self.native.walls()
        self.scale(1.0)

    def scale(self, share: float) -> None:
        """Use a share of the speed and of the acceleration. Braking keeps all of the latter."""
        self.native.scale(share)
        self.top_speed: Array = self.native.top_speed()

    def walls_for(self, q4: float) -> Array:
        """Return `walls`, with the straight elbow as one of them while q4 is short of it."""
        return self.native.walls_for(q4)

    def speeds(self, q: Array) -> Array:
        """Return how fast in rad/s each joint at q may go down and up, as (2, 7)."""
        return SIDES * self.native.velocities(q)

    def brake(self, joints: Array) -> Motion:
        """Return the quickest stop."""
        return _motion(self.native.brake(joints))

    def slow_down(self, joints: Array) -> Motion:
        """Return the next cycle of a gentler stop, in which the joints keep their direction."""
        return _motion(self.native.slow_down(joints))

    def follow(
        self,
        joints: Array,
        aim: Array,
        velocity: Array | None,
        walls: Array,
        buffer: TargetBuffer | None = None,
    ) -> Motion:
        """Return the next cycle's motion toward a reference.

        Args:
            joints: The present state.
            aim: The reference position in rad.
            velocity: Its velocity in rad/s, `lead` s from now; None if it is at rest.
            walls: (2, 7) positions to slow down for: `self.walls`, or narrower ones.
            buffer: Slows the arm further, so that it could stop where these targets have been.
        """
        return _motion(self.native.follow(joints, aim, velocity, walls, buffer and buffer.native))

    def way_to_rest(self, q: Array, joints: Array) -> Array:
        """Return (n, 7) positions to check for collisions: q, and the stop from a state."""
        return self.native.way_to_rest(q, joints, COLLISION_SPACING)

    def foresee(self, buffer: TargetBuffer, joints: Array, now: float, until: float) -> Array:
        """Likewise along a reference until a time, and then to rest. The buffer is unchanged."""
        return buffer.native.foresee(self.native, joints, now, until, COLLISION_SPACING)


def _motion(native: Any) -> Motion:
    return Motion(native, native.rest_after())
