"""Takes the command back to where an arm that is held really is."""

from __future__ import annotations

import dataclasses

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.motion.limits import LIMIT_MARGIN
from geofik_ros.motion.streaming.command_spline import KNOT_SPACING
from geofik_ros.motion.tracker.jerk_limiter import JerkLimiter
from geofik_ros.motion.tracker_state import TrackerState

_ARRIVED = 1e-4  # rad


class Retreat:
    """A straight joint move, stepped like a Tracker. A jump would break the torque rate limit.

    It checks no collisions, since the measured state may well be in one.
    """

    def __init__(self, state: TrackerState, goal: Array) -> None:
        """Start from a state of a tracker whose period is KNOT_SPACING."""
        self._limiter = JerkLimiter(state.arm, KNOT_SPACING)
        lower, upper = self._limiter.walls
        self._goal = np.clip(goal, lower + LIMIT_MARGIN, upper - LIMIT_MARGIN)
        self._state = state

    def ends_at(self, q: Array) -> bool:
        """Return whether positions in rad are those of the goal."""
        return bool(np.abs(q - self._goal).max() < _ARRIVED)

    def step(self) -> TrackerState:
        """Advance by one knot."""
        state, limiter = self._state, self._limiter
        joints = np.array([state.q, state.qd, state.qdd])
        q, qd, qdd = limiter.follow(joints, self._goal, None, limiter.walls).at(KNOT_SPACING)
        self._state = dataclasses.replace(
            state, time=state.time + KNOT_SPACING, q=q, qd=qd, qdd=qdd
        )
        return self._state

    def resume_from(self, state: TrackerState) -> None:
        """Go on from a state of a braking tail."""
        self._state = state
