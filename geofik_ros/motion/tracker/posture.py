"""Spends the self-motion on keeping a moving arm out of dead ends."""

from __future__ import annotations

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.geometry import Array
from geofik_ros.poses import displacement

# Distances along the tip's path are in the radians of `poses.pose_distance`. Nothing here
# depends on time, so a path gives the same postures at any speed and any rate of targets.
FORESIGHT = 1.1  # how far ahead the tip is assumed to go on as it does now
LONGEST_FORESIGHT = 0.6  # rad per joint; near a singularity, a straight line says little
LIMIT_ZONE = 1.0  # rad from a limit within which a joint is pushed back, up to its rest
NARROWEST_ZONE = 0.2  # rad
# Weights of the cost, whose slope is the self-motion in rad for each rad of the tip's progress.
REST_WEIGHT = 0.3
LIMIT_WEIGHT = 7.0
EFFORT_WEIGHT = 1.0
CROSSROADS_WEIGHT = 0.6
STEEPEST = 1.0
LONGEST_SLIDE = 0.1  # rad; the tangent is no guide to the self-motion beyond this

_PROBES = np.array([[0.04], [-0.04]])  # rad along the self-motion
_DAMPING = 1e-4 * np.eye(6)


class Posture:
    """Judges a solution by where it leads if the tip goes on, and slides toward a better one.

    The cost has four parts, and the first two take the joints as they will be, so that they act
    while there is still room to.

    - A pull toward a rest posture unwinds joints that turn against each other.
    - A push keeps the joints off their limits.
    - The joint motion that the tip's present direction takes should be little.
    - Apart from that direction, the arm is better off near the singular postures. They are the
      crossroads of the self-motion, and far from them it is bound to one branch.
    """

    def __init__(self, arm: Arm, rest: Array) -> None:
        self._arm, self._rest = arm, rest
        self._limits = np.array([arm.lower, arm.upper])[:, None]
        self._zones = np.clip(np.abs(self._limits - rest), NARROWEST_ZONE, LIMIT_ZONE)

    def seed(self, pose: Array, q: Array, progress: float) -> Array:
        """Return q, slid along its self-motion for a step of length `progress` to the pose."""
        if progress < 1e-9:
            return q
        tangent = np.linalg.svd(self._arm.jacobian(q))[2][6]
        heading = displacement(self._arm.fk(q), pose) / progress
        ahead, behind = self._costs(q + _PROBES * tangent, heading)
        slope = min(max((behind - ahead) / (2 * _PROBES[0, 0]), -STEEPEST), STEEPEST)
        return q + min(max(slope * progress, -LONGEST_SLIDE), LONGEST_SLIDE) * tangent

    def _costs(self, q: Array, heading: Array) -> Array:
        jacobians = self._arm.jacobian(q)
        transposed = jacobians.swapaxes(1, 2)
        ellipsoids = jacobians @ transposed + _DAMPING
        weights = np.linalg.solve(ellipsoids, heading[None, :, None])
        rates = (transposed @ weights)[..., 0]
        foreseen = q + np.clip(FORESIGHT * rates, -LONGEST_FORESIGHT, LONGEST_FORESIGHT)
        room = np.array([foreseen - self._limits[0], self._limits[1] - foreseen])
        pressure = np.maximum(1 - room / self._zones, 0.0) ** 3 * self._zones / 3
        return (
            REST_WEIGHT * np.square(foreseen - self._rest).sum(axis=1) / 2
            + LIMIT_WEIGHT * pressure.sum(axis=(0, 2))
            + EFFORT_WEIGHT * np.sqrt(np.square(rates).sum(axis=1))
            + CROSSROADS_WEIGHT * np.linalg.slogdet(ellipsoids)[1] / 2
        )
