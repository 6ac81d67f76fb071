"""Moves a path's poses within a tolerance: out of their noise, and into the arm's reach."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from geofik_ros.closest import DIRECTIONS, MISS_LEVER, miss
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY, Array
from geofik_ros.inputs import as_floats
from geofik_ros.motion.path.noise import denoised
from geofik_ros.poses import between, separation, turn_about

if TYPE_CHECKING:
    from geofik_ros.arm import Arm

MOST_METRES, MOST_RADIANS = 0.1, 1.0
_SHARES = np.array([0.1, 0.25, 0.5, 0.75, 0.999])  # of the tolerance, tried in turn


class Tolerance(NamedTuple):
    """How far a path may stray from each pose."""

    metres: float
    radians: float

    def allows(self, moved: Array, poses: Array) -> Any:
        """Return whether each of the moved poses (..., 4, 4) is near enough to its own."""
        distance, angle = separation(moved, poses)
        return (distance <= self.metres) & (angle <= self.radians + 1e-12)


def as_tolerance(value: Any) -> Tolerance:
    """Return the tolerance of metres, or of metres and radians. Raises InvalidInput."""
    numbers = np.atleast_1d(as_floats(value, "tolerance"))
    if numbers.shape not in ((1,), (2,)):
        raise InvalidInput(f"tolerance must be metres, or metres and radians, not {value!r}")
    metres = float(numbers[0])
    radians = float(numbers[1]) if len(numbers) == 2 else metres / MISS_LEVER
    if not (0 <= metres <= MOST_METRES and 0 <= radians <= MOST_RADIANS):
        raise InvalidInput(
            f"tolerance must be 0 to {MOST_METRES:g} m and 0 to {MOST_RADIANS:g} rad, not "
            f"{numbers.tolist()}. Is it in millimetres or degrees?"
        )
    return Tolerance(metres, radians)


def eased(arm: Arm, poses: Array, times: Array | None, tolerance: Tolerance) -> Array:
    """Return the poses to solve instead. One that cannot be brought within reach stays as it is."""
    result = denoised(poses, times, *tolerance).copy()
    solutions = arm.nearest_batch(result, READY)
    for index in np.flatnonzero(np.isnan(solutions[:, 0])):
        seed = solutions[index - 1] if index else READY
        found = _within_reach(arm, result[index], poses[index], seed, tolerance)
        if found is None:
            result[index] = poses[index]
            break
        result[index], solutions[index] = found
    return result


def _within_reach(
    arm: Arm, smooth: Array, pose: Array, seed: Array, tolerance: Tolerance
) -> tuple[Array, Array] | None:
    """Return the pose nearest `smooth` that is allowed for `pose` and has a solution, and that."""
    for tried in _tries(arm, smooth, pose, seed, tolerance):
        tried = tried[tolerance.allows(tried, pose)]
        q = arm.nearest_batch(tried, seed)
        solved = np.flatnonzero(~np.isnan(q[:, 0]))
        if len(solved):
            best = solved[miss(tried[solved], smooth).argmin()]
            return tried[best], q[best]
    return None


def _tries(arm: Arm, smooth: Array, pose: Array, seed: Array, tolerance: Tolerance) -> Any:
    """Yield ever wider sets of poses."""
    for wanted in (smooth, pose):
        edge = arm.fk(arm.closest(wanted, seed))
        yield between(wanted, edge, [1.1])  # on the very edge, round-off could lose the solution
    # `closest` shares a miss between position and orientation, and the tolerance may not.
    shifted = np.tile(pose, (len(DIRECTIONS) + 1, 1, 1))
    inward = edge[:3, 3] - pose[:3, 3]
    ways = np.vstack([DIRECTIONS, inward / max(math.hypot(*inward), 1e-300)])
    for share in _SHARES:
        shifted[:, :3, 3] = pose[:3, 3] + share * tolerance.metres * ways
        turned = [pose @ turn_about(axis, share * tolerance.radians) for axis in DIRECTIONS]
        yield np.concatenate([shifted, turned])
