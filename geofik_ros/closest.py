"""The configuration that comes closest to a pose that has no solution."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros._native import MISS_LEVER as MISS_LEVER
from geofik_ros.batches import solve_nearest
from geofik_ros.errors import NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.poses import separation
from geofik_ros.selection import Collides, colliding, what_touches

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geofik_ros.arm import Arm

DIRECTIONS = np.array([way for way in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)
"""(26, 3) unit vectors from the middle of a cube to its faces, edges and corners."""

_PULL = 0.02  # m further toward the shoulder, at each try to bring a pose within reach
_RETREATS = 0.002 * 1.5 ** np.arange(14)  # m by which a pose backs out of a collision


def miss(reached: Array, wanted: Array) -> Array:
    """Return how far poses are apart in metres, with each radian counted as `MISS_LEVER`."""
    distance, angle = separation(reached, wanted)
    return np.hypot(distance, MISS_LEVER * angle)


def come_closest(
    solver: Arm, pose: Array, seed: Array, max_step: ArrayLike | None, collides: Collides | None
) -> Array:
    """Do the work of `Arm.closest` when `nearest` has no answer."""
    options = (None, max_step, None, None)
    best = solver._closest(pose, seed, *options)
    if best is None:
        raise NoSolution("the seed is more than max_step outside the limits", Reason.MAX_STEP)
    # From a distant seed, the descent can end on a limit long before the edge of reach.
    inside = _solution_within_reach(solver, pose, seed) if max_step is None else None
    if inside is not None and (edge := solver._closest(pose, inside, *options)) is not None:
        by_edge, by_descent = miss(solver.fk([edge, best]), pose)
        best = edge if by_descent > 1.5 * by_edge + 0.001 else best
    if not colliding(collides, best[None])[0]:
        return best
    return _closest_free(solver, pose, best, seed, options, collides)


def _solution_within_reach(solver: Arm, pose: Array, seed: Array) -> Array | None:
    """Return the nearest solution of an out-of-reach pose that is pulled toward the shoulder."""
    pulled, shoulder = pose.copy(), solver.description.link_frames(seed)[1, :3, 3]
    for attempt in range(10):
        found = solver._nearest(pulled, seed, None, None, None, None)
        if not isinstance(found, tuple):
            return found if attempt else None
        reason, overreach = found
        if not attempt and reason != Reason.OUT_OF_REACH:
            break
        inward = shoulder - pulled[:3, 3]
        pulled[:3, 3] += (overreach + _PULL) * inward / (np.linalg.norm(inward) + 1e-12)
    return None


def _closest_free(
    solver: Arm,
    pose: Array,
    blocked: Array,
    seed: Array,
    options: tuple[Any, ...],
    collides: Collides | None,
) -> Array:
    """Back the tip out of a collision in every direction, and the joints toward the seed."""

    def best_free(q: Array) -> Array:
        free = q[~colliding(collides, q)]
        if not len(free):
            message = "every configuration near the pose is in collision"
            raise NoSolution(message + what_touches(collides, blocked), Reason.COLLISION)
        return free[miss(solver.fk(free), pose).argmin()]

    retreats = np.tile(solver.fk(blocked), (len(_RETREATS) * len(DIRECTIONS), 1, 1))
    retreats[:, :3, 3] += (_RETREATS[:, None, None] * DIRECTIONS).reshape(-1, 3)
    solutions = solve_nearest(solver, retreats, seed, 1, *options)
    legal_seed = solver._closest(solver.fk(seed), seed, *options)
    assert legal_seed is not None
    free = best_free(
        np.vstack([solutions[~np.isnan(solutions[:, 0])], np.linspace(blocked, legal_seed, 32)])
    )
    return best_free(np.linspace(free, blocked, 64))
