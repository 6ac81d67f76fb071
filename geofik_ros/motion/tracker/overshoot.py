"""Slows the arm so that it can always stop where the targets have been."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.closest import DIRECTIONS
from geofik_ros.geometry import Array
from geofik_ros.poses import displacement

# m by which a stop may end past the targets. With none, the arm would have to lag by its whole
# braking distance, and a smooth stream would pay for a dead stop that rarely comes.
ALLOWANCE = 0.0075
MEMORY = 1.0  # s for which a target counts
_CREEP = 1e-3  # m of room that there always is, so that the arm cannot be held for good
_STRAYED = 0.002  # m past the allowance; the arm is there for another reason than overshoot
_SMALL_LAG = 0.02  # rad
_DAMPING = 0.005 * np.eye(6)
_SHARES = np.linspace(1.0, 0.0, 17)
_STAGES = np.array([0.35, 0.7, 1.0])[:, None, None]  # of a stop, along which the tip curves
# The tip, and two points beside it, so that a turn about any axis is held in too.
_POINTS_IN_TIP = np.array([[0, 0, 0, 1], [0.1, 0, 0, 1], [0, 0, -0.1, 1]])
_PROJECTIONS = np.kron(np.pad(DIRECTIONS, ((0, 0), (0, 1))), _POINTS_IN_TIP).T


class OvershootGuard:
    """Keeps the point where the tip would come to rest inside a hull around the recent targets."""

    def __init__(self, arm: Arm) -> None:
        self._arm = arm
        self._times: deque[float] = deque()
        self._extents: deque[Array] = deque()
        self._hull: Array | None = None

    def include(self, waypoints: Array, now: float) -> None:
        """Let the arm go as far as (n, 7) waypoints, and forget those that are old."""
        while self._times and not now - MEMORY < self._times[0] <= now:
            self._times.popleft()
            self._extents.popleft()
        extent = self._reach(waypoints).max(axis=0)
        # A fast stream shares entries, which keeps the cost of a target the same at any rate.
        if self._times and now < self._times[-1] + MEMORY / 10:
            self._extents[-1] = np.maximum(self._extents[-1], extent)
        else:
            self._times.append(now)
            self._extents.append(extent)
        self._hull = np.max(self._extents, axis=0) + ALLOWANCE

    def straighten(self, q: Array, aim: Array, velocity: Array, gain: float) -> Array:
        """Return what to add to `velocity + gain * (aim - q)` for the tip to head for the aim's.

        Joints that lag and go straight for their aim swing the tip out, and so out of the hull.
        """
        if np.abs(aim - q).max() < _SMALL_LAG:
            return np.zeros(7)
        here, there = self._arm.jacobian([q, aim])
        twist = there @ velocity + gain * displacement(*self._arm.fk([q, aim]))
        missing = twist - here @ (velocity + gain * (aim - q))
        return here.T @ np.linalg.solve(here @ here.T + _DAMPING, missing)

    def restrain(self, q: Array, wanted: Array, rest_after: Callable[[Array], Array]) -> Array:
        """Return the largest share of a wanted velocity after which the arm could stop in time.

        Args:
            q: The present positions.
            wanted: The velocity in rad/s.
            rest_after: Gives where the arm would stop after a cycle toward (n, 7) velocities.
        """
        if self._hull is None:
            return wanted
        present = self._reach(q)
        room = self._hull - present
        bounds = present + np.where(room < -_STRAYED, np.inf, np.maximum(room, _CREEP))
        stops = q + _STAGES * (rest_after(_SHARES[:, None] * wanted) - q)
        if (self._reach(stops[:, 0]) <= bounds).all():
            return wanted
        excess = (self._reach(stops) - bounds).max(axis=(0, 2))
        first = int(np.argmax(excess <= max(excess.min(), 0.0)))
        if first == 0:
            return wanted
        between = max(-excess[first], 0.0) / (excess[first - 1] - excess[first])
        return wanted * (_SHARES[first] + between * (_SHARES[0] - _SHARES[1]))

    def _reach(self, q: Array) -> Array:
        """Return how far the points of (..., 7) configurations lie along each direction."""
        return self._arm.fk(q).reshape(*q.shape[:-1], 16) @ _PROJECTIONS
