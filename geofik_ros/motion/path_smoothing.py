"""Pull a joint path taut along the self-motions, keeping every waypoint exact.

Each waypoint can slide along one curve, so a Gauss-Newton step for the whole path is a tridiagonal
system. The slid waypoints are put back on their curves, and each is kept only if the path is the
better for it and still within all its bounds.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.motion.path_problem import JUMP_WEIGHT, PathProblem

if TYPE_CHECKING:
    from numpy.typing import NDArray

_ROUNDS = 16
_SETTLED = 1e-4  # rad; no waypoint wants to slide further
_LONGEST_SLIDE = 0.3  # rad; a tangent is no guide to the curve beyond this
_SHORTEST_STEP = 1e-5  # rad; keeps the weights finite where the path pauses
# Soft walls stand just inside the hard bounds, so that the path rounds them without a kink.
_WALL_DEPTH, _WALL_STIFFNESS = 0.04, 200.0
_STEP_SHARE, _STEP_STIFFNESS = 0.85, 20.0


@dataclass(frozen=True)
class _Cost:
    """A cost that is the path's length near the path it was made for, plus the soft walls."""

    step_weights: Array
    step_walls: tuple[Array, Array]
    spans: Array
    joint_walls: tuple[Array, Array]

    def of_steps(self, steps: Array) -> Array:
        excess = _beyond(steps, self.step_walls)
        return self.step_weights * (steps**2 + _STEP_STIFFNESS * excess**2).sum(axis=1)

    def of_waypoints(self, q: Array) -> Array:
        return _WALL_STIFFNESS * self.spans * (_beyond(q, self.joint_walls) ** 2).sum(axis=1)


def smooth(
    problem: PathProblem, q: Array, broken: NDArray[np.bool_], on_progress: Callable[[float], None]
) -> Array:
    """Return a shorter, smoother path with the same breaks.

    Args:
        problem: What the path has to satisfy.
        q: (N, 7), a path that satisfies it.
        broken: (N - 1,) flags of the steps that are breaks.
        on_progress: Takes the share that is done.
    """
    if len(q) < 2:
        return q
    damping = np.ones(len(q))
    for done in range(_ROUNDS):
        on_progress(done / _ROUNDS)
        cost, tangents = _cost_near(problem, q, broken), _tangents(problem.arm.jacobian(q))
        if problem.start is not None:
            tangents[0] = 0.0
        slides = _slides(cost, q, tangents, damping)
        if np.abs(slides).max() < _SETTLED:
            break
        slides = _LONGEST_SLIDE * np.tanh(slides / _LONGEST_SLIDE)
        proposal = problem.arm.nearest_batch(problem.poses, q + slides[:, None] * tangents)
        unusable = np.isnan(proposal[:, 0]) | ~tangents.any(axis=1)
        proposal[unusable] = q[unusable]
        proposal = np.where(problem.colliding(proposal)[:, None], q, proposal)
        merged = _merged(problem, cost, (q, proposal), broken)
        achieved = np.abs(((merged - q) * tangents).sum(axis=1))
        damping *= np.where(achieved < 0.5 * np.abs(slides) - _SETTLED, 8.0, 0.3)
        q = merged
    return q


def _beyond(values: Array, walls: tuple[Array, Array]) -> Array:
    return values - np.minimum(np.maximum(values, walls[0]), walls[1])


def _cost_near(problem: PathProblem, q: Array, broken: NDArray[np.bool_]) -> _Cost:
    lengths = np.linalg.norm(np.diff(q, axis=0), axis=1)
    # A step's square over its length is its length. Taking the neighbours' mean length instead
    # shares a sudden hop out among them, which costs no length and removes the chatter.
    usual = _moving_mean(np.where(broken, 0.0, lengths)) + _SHORTEST_STEP
    back, ahead = (np.where(broken[:, None], np.inf, room) for room in problem.step_room(q))
    arm = problem.arm
    depth = np.minimum(_WALL_DEPTH, (arm.upper - arm.lower) / 4)
    return _Cost(
        step_weights=np.where(broken, JUMP_WEIGHT / (lengths + _SHORTEST_STEP), 1 / usual),
        step_walls=(-_STEP_SHARE * back, _STEP_SHARE * ahead),
        spans=np.r_[usual[0], usual],
        joint_walls=(arm.lower + depth, arm.upper - depth),
    )


def _moving_mean(values: Array) -> Array:
    window = np.hanning(11)
    padded = np.pad(values, len(window) // 2, mode="edge")
    return np.convolve(padded, window / window.sum(), mode="valid")


def _tangents(jacobians: Array) -> Array:
    """Return the unit null vectors of (N, 6, 7) Jacobians; zero where there is no single one."""
    without_one = [[joint for joint in range(7) if joint != left] for left in range(7)]
    minors = np.linalg.det(jacobians[:, :, without_one].swapaxes(1, 2)) * (-1.0) ** np.arange(7)
    norms = np.linalg.norm(minors, axis=1, keepdims=True)
    return minors / np.where(norms > 1e-12, norms, np.inf)


def _slides(cost: _Cost, q: Array, tangents: Array, damping: Array) -> Array:
    """Return how far along its tangent each waypoint goes in a damped Gauss-Newton step."""
    steps = np.diff(q, axis=0)
    step_excess, depth = _beyond(steps, cost.step_walls), _beyond(q, cost.joint_walls)
    weights = cost.step_weights[:, None]
    tension = weights * (steps + _STEP_STIFFNESS * step_excess)
    stiffness = weights * (1 + _STEP_STIFFNESS * (step_excess != 0))
    wall = _WALL_STIFFNESS * cost.spans[:, None]

    force, curvature = -wall * depth, wall * (depth != 0)
    force[:-1] += tension
    force[1:] -= tension
    curvature[:-1] += stiffness
    curvature[1:] += stiffness
    return _solve_tridiagonal(
        (curvature * tangents**2).sum(axis=1) + damping * cost.spans,
        -(stiffness * tangents[:-1] * tangents[1:]).sum(axis=1),
        (force * tangents).sum(axis=1),
    )


def _solve_tridiagonal(diagonal: Array, beside: Array, right: Array) -> Array:
    """Solve a symmetric positive definite system; NumPy has no banded solver."""
    pivots, couplings, x = diagonal.tolist(), beside.tolist(), right.tolist()
    for row, coupling in enumerate(couplings):
        factor = coupling / pivots[row]
        pivots[row + 1] -= factor * coupling
        x[row + 1] -= factor * x[row]
    x[-1] /= pivots[-1]
    for row in reversed(range(len(couplings))):
        x[row] = (x[row] - couplings[row] * x[row + 1]) / pivots[row]
    return np.array(x)


def _merged(
    problem: PathProblem, cost: _Cost, paths: tuple[Array, Array], broken: NDArray[np.bool_]
) -> Array:
    """Return the cheapest legal path that takes each waypoint from the old path or the new."""
    waypoint_costs = [cost.of_waypoints(path) for path in paths]
    step_costs = [
        np.where(
            problem.too_long(source, target) & ~broken,
            np.inf,
            cost.of_steps(target[1:] - source[:-1]) + waypoint_cost[1:],
        ).tolist()
        for target, waypoint_cost in zip(paths, waypoint_costs, strict=True)
        for source in paths
    ]
    old, new = (float(costs[0]) for costs in waypoint_costs)
    came_from_new = []
    for old_to_old, new_to_old, old_to_new, new_to_new in zip(*step_costs, strict=True):
        to_old, to_new = (old + old_to_old, new + new_to_old), (old + old_to_new, new + new_to_new)
        came_from_new.append((to_old[1] < to_old[0], to_new[1] < to_new[0]))
        old, new = min(to_old), min(to_new)
    takes_new = [new < old]
    for choices in reversed(came_from_new):
        takes_new.append(choices[takes_new[-1]])
    return np.where(np.array(takes_new[::-1])[:, None], paths[1], paths[0])
