"""Pull a joint path taut along the self-motions, keeping every waypoint exact.

Each waypoint can slide along one curve, so a Gauss-Newton step for the whole path is a banded
system. The slid waypoints are put back on their curves, and each is kept only if the path is the
better for it and still within all its bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.motion.path.posture import Springs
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
_RIDGE = 1e-12  # keeps the pivots above their round-off


@dataclass(frozen=True)
class _Cost:
    """A cost that is the path's length near the path it was made for, plus bends and soft walls."""

    step_weights: Array
    step_walls: tuple[Array, Array]
    bend_weights: Array
    spans: Array
    springs: list[tuple[Array, Springs]]  # each with its weight at the first so many waypoints

    def of_steps(self, steps: Array) -> Array:
        excess = _beyond(steps, self.step_walls)
        return self.step_weights * (steps**2 + _STEP_STIFFNESS * excess**2).sum(axis=1)

    def of_bends(self, bends: Array) -> Array:
        return self.bend_weights * np.einsum("ij,ij->i", bends, bends)

    def of_waypoints(self, q: Array) -> Array:
        costs = np.zeros(len(q))
        for weights, springs in self.springs:
            costs[: len(weights)] += weights * springs.cost(q[: len(weights)])
        return costs

    def pull_on_waypoints(self, q: Array) -> Array:
        """Return (2, N, 7): the springs' force on each joint, and their stiffness."""
        total = np.zeros((2, *q.shape))
        for weights, springs in self.springs:
            total[:, : len(weights)] += weights[:, None] * springs.pull(q[: len(weights)])
        return total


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
        cost, tangents = _cost_near(problem, q, broken), _tangents(problem.arm.jacobian(q))
        if problem.start is not None:
            tangents[0] = 0.0
        if problem.end is not None:
            tangents[-1] = 0.0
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
    around = (usual[:-1] + usual[1:]) / 2
    # Where the poses themselves turn sharply, or are noisy, no choice of solutions avoids a bend.
    bend_weights = 1 / (
        around
        * ((around / _BEND_RADIUS) ** 2 + (_TURN_RELIEF * problem.turns) ** 2 + _LEAST_TURN**2)
    )
    arm = problem.arm
    depth = np.minimum(_WALL_DEPTH, (arm.upper - arm.lower) / 4)
    spans = np.r_[usual[0], usual]
    walls = Springs(arm.lower[None] + depth, arm.upper[None] - depth, np.array([[_WALL_STIFFNESS]]))
    springs = [(spans, walls)]
    if problem.posture:
        # Twice, since a step's square over its length rises twice as fast as the length does.
        springs.append((2 * np.diff(problem.travel, prepend=0.0), problem.posture.along))
        springs.append((np.array([2.0]), problem.posture.at_start))
    return _Cost(
        step_weights=np.where(broken, JUMP_WEIGHT / (lengths + _SHORTEST_STEP), 1 / usual),
        step_walls=(-_STEP_SHARE * back, _STEP_SHARE * ahead),
        bend_weights=np.where(broken[:-1] | broken[1:], 0.0, bend_weights),
        spans=spans,
        springs=springs,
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
    step_excess = _beyond(steps, cost.step_walls)
    weights = cost.step_weights[:, None]
    tension = weights * (steps + _STEP_STIFFNESS * step_excess)
    stiffness = weights * (1 + _STEP_STIFFNESS * (step_excess != 0))
    force, diagonal = cost.pull_on_waypoints(q)

    bend = np.r_[0.0, 0.0, cost.bend_weights, 0.0, 0.0][:, None]  # at waypoint i, row i + 1
    moments = bend * np.pad(np.diff(steps, axis=0), ((2, 2), (0, 0)))

    force -= np.diff(moments, 2, axis=0)
    force[:-1] += tension
    force[1:] -= tension
    diagonal += bend[:-2] + 4 * bend[1:-1] + bend[2:]
    diagonal[:-1] += stiffness
    diagonal[1:] += stiffness
    beside = -stiffness - 2 * (bend[1:-2] + bend[2:-1])
    return _solve_pentadiagonal(
        (1 + _RIDGE) * (diagonal * tangents**2).sum(axis=1) + damping * cost.spans,
        (beside * tangents[:-1] * tangents[1:]).sum(axis=1),
        (bend[2:-2] * tangents[:-2] * tangents[2:]).sum(axis=1),
        (force * tangents).sum(axis=1),
    )


def _solve_pentadiagonal(diagonal: Array, beside: Array, beyond: Array, right: Array) -> Array:
    """Solve a symmetric positive definite system by elimination; NumPy has no banded solver."""
    count = len(diagonal)
    pivots, near, far, x = (
        [*band.tolist(), 0.0, 0.0] for band in (diagonal, beside, beyond, right)
    )
    near.append(0.0)
    for row in range(count):
        to_next, to_second = near[row] / pivots[row], far[row] / pivots[row]
        pivots[row + 1] -= to_next * near[row]
        near[row + 1] -= to_next * far[row]
        pivots[row + 2] -= to_second * far[row]
        x[row + 1] -= to_next * x[row]
        x[row + 2] -= to_second * x[row]
    for row in reversed(range(count)):
        x[row] = (x[row] - near[row] * x[row + 1] - far[row] * x[row + 2]) / pivots[row]
    return np.array(x[:count])


def _merged(
    problem: PathProblem, cost: _Cost, paths: tuple[Array, Array], broken: NDArray[np.bool_]
) -> Array:
    """Return the cheapest mix of the old path and the new in which no legal step turns illegal."""
    was_legal = ~(broken | problem.too_long(paths[0], paths[0]))
    at = [cost.of_waypoints(path) for path in paths]
    # A choice for successive waypoints is a binary number, with 1 for the new path.
    steps = [
        cost.of_steps(paths[b][1:] - paths[a][:-1])
        + np.where(problem.too_long(paths[a], paths[b]) & was_legal, np.inf, at[b][1:])
        for a, b in product((0, 1), repeat=2)
    ]
    bends = [
        cost.of_bends(paths[a][:-2] - 2 * paths[b][1:-1] + paths[c][2:]) + steps[2 * b + c][1:]
        for a, b, c in product((0, 1), repeat=3)
    ]
    best = [float(at[pair >> 1][0] + steps[pair][0]) for pair in range(4)]
    earlier_was_new = []
    for triples in np.transpose(bends).tolist():
        after_old = [best[pair >> 1] + triples[pair] for pair in range(4)]
        after_new = [best[2 + (pair >> 1)] + triples[4 + pair] for pair in range(4)]
        earlier_was_new.append(list(map(operator.lt, after_new, after_old)))
        best = list(map(min, after_old, after_new))
    pair = best.index(min(best))
    is_new = [pair & 1, pair >> 1]
    for choices in reversed(earlier_was_new):
        is_new.append(choices[2 * is_new[-1] + is_new[-2]])
    return np.where(np.array(is_new[::-1], dtype=bool)[:, None], paths[1], paths[0])
