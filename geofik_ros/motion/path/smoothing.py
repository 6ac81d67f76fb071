"""Pull a joint path taut along the self-motions, keeping every waypoint exact.

Each waypoint can slide along one curve, so a Gauss-Newton step for the whole path is a banded
system. The slid waypoints are put back on their curves, and each is kept only if the path is the
better for it and still within all its bounds.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros._native import path as native
from geofik_ros.geometry import Array
from geofik_ros.motion.path.posture import spring
from geofik_ros.motion.path.problem import JUMP_WEIGHT, PathProblem

if TYPE_CHECKING:
    from numpy.typing import NDArray

_ROUNDS = 12
_SETTLED = 1e-4  # rad; no waypoint wants to slide further
_LONGEST_SLIDE = 0.3  # rad; a tangent is no guide to the curve beyond this
_SHORTEST_STEP = 1e-5  # rad; keeps the weights finite where the path pauses
# Soft walls stand just inside the hard bounds, so that the path rounds them without a kink.
_WALL_DEPTH, _WALL_STIFFNESS = 0.04, 200.0
_STEP_SHARE, _STEP_STIFFNESS = 0.85, 20.0
# A merely taut path is drawn into the singularities where self-motions cross, and has a corner
# there. Some stiffness makes it bend with about this radius instead.
_BEND_RADIUS = 0.25  # rad
_LEAST_TURN = 0.02  # rad per step; caps the stiffness of dense paths, for a well-posed system
_TURN_RELIEF = 3.0  # how quickly the stiffness gives way where the poses themselves turn
_WINDOW = np.hanning(11) / np.hanning(11).sum()


def smooth(
    problem: PathProblem, q: Array, broken: NDArray[np.bool_], on_progress: Callable[[float], None]
) -> Array:
    """Return a shorter, smoother path with the same breaks.

    Args:
        problem: What the path has to satisfy.
        q: (N, 7), solutions of its poses. A legal step stays legal; one that is too long may mend.
        broken: (N - 1,) flags of the steps that are breaks.
        on_progress: Takes the share that is done.
    """
    if len(q) < 2:
        return q
    damping = np.ones(len(q))
    for done in range(_ROUNDS):
        on_progress(done / _ROUNDS)
        cost, spans = _cost_near(problem, q, broken)
        tangents = native.tangents(problem.arm.jacobian(q))
        if problem.start is not None:
            tangents[0] = 0.0
        if problem.end is not None:
            tangents[-1] = 0.0
        slides = cost.slides(q, tangents, damping * spans)
        if np.abs(slides).max() < _SETTLED:
            break
        slides = _LONGEST_SLIDE * np.tanh(slides / _LONGEST_SLIDE)
        proposal = problem.arm.nearest_batch(problem.poses, q + slides[:, None] * tangents)
        unusable = np.isnan(proposal[:, 0]) | ~tangents.any(axis=1)
        proposal[unusable] = q[unusable]
        blocked = problem.colliding(proposal)
        proposal[blocked] = q[blocked]
        merged = cost.merged(q, proposal, _forbidden_steps(problem, (q, proposal), broken))
        achieved = np.abs(_dots(merged - q, tangents))
        damping *= np.where(achieved < 0.5 * np.abs(slides) - _SETTLED, 8.0, 0.3)
        q = merged
    return q


def _dots(first: Array, second: Array) -> Array:
    return np.einsum("ij,ij->i", first, second)


def _cost_near(problem: PathProblem, q: Array, broken: NDArray[np.bool_]) -> tuple[Any, Array]:
    """Return a cost that is the length of paths near q, plus bends and soft walls.

    With it comes the length of path that each waypoint stands for.
    """
    steps = np.diff(q, axis=0)
    lengths = np.sqrt(_dots(steps, steps))
    # A step's square over its length is its length. Taking the neighbours' mean length instead
    # shares a sudden hop out among them, which costs no length and removes the chatter.
    usual = _moving_mean(np.where(broken, 0.0, lengths)) + _SHORTEST_STEP
    back, ahead = (np.where(broken[:, None], np.inf, room) for room in problem.step_room(q))
    around = (usual[:-1] + usual[1:]) / 2
    # Where the poses themselves turn sharply, or are noisy, no choice of solutions avoids a bend.
    bend_weights = 1 / (
        around
        * ((around / _BEND_RADIUS) ** 2 + (_TURN_RELIEF * problem.turns) ** 2 + _LEAST_TURN**2)
    )
    arm = problem.arm
    depth = np.minimum(_WALL_DEPTH, (arm.upper - arm.lower) / 4)
    spans = np.concatenate([usual[:1], usual])
    cost = native.tension(
        np.where(broken, JUMP_WEIGHT / (lengths + _SHORTEST_STEP), 1 / usual),
        -_STEP_SHARE * back,
        _STEP_SHARE * ahead,
        _STEP_STIFFNESS,
        np.where(broken[:-1] | broken[1:], 0.0, bend_weights),
    )
    cost.add_springs(spring(arm.lower + depth, arm.upper - depth, _WALL_STIFFNESS), spans)
    if problem.posture:
        # Twice, since a step's square over its length rises twice as fast as the length does.
        cost.add_springs(problem.posture.along, 2 * np.diff(problem.travel, prepend=0.0))
        cost.add_springs(problem.posture.at_start, [2.0])
    return cost, spans


def _moving_mean(values: Array) -> Array:
    padded = np.pad(values, len(_WINDOW) // 2, mode="edge")
    return np.convolve(padded, _WINDOW, mode="valid")


def _forbidden_steps(
    problem: PathProblem, paths: tuple[Array, Array], broken: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Flag, as (N - 1, 4), the steps from either path to either that make a legal one too long."""
    too_long = [problem.too_long(first, second) for first, second in product(paths, repeat=2)]
    return np.transpose(too_long & ~(broken | too_long[0]))
