"""Dynamic programming over the self-motions of a path's poses.

Each pose is a layer of exact solutions, spread by arc length. A node links to those of the next
layer that lie in the box it can reach. Where a sample is just out of every box, the solution
nearest to it inside a box is added. So the edge of what can be reached moves at full speed, however
small the boxes are, and an arc is not lost when it gets shorter than the spacing.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.errors import NoSolution
from geofik_ros.geometry import READY, Array
from geofik_ros.motion.path_problem import JUMP_WEIGHT, PathProblem, at_waypoint

if TYPE_CHECKING:
    from numpy.typing import NDArray

_FINEST_SPACING, _COARSEST_SPACING = 0.05, 0.1  # rad along the self-motion
_BREAK_COST = 1e7  # rad; more than any path's motion
# Hopping from sample to sample zigzags, which would swamp the true length of short steps. So length
# is measured in chords about this long, and single steps count only to break ties.
_CHORD = 0.25
_STEP_WEIGHT = 0.1


@dataclass
class _Layer:
    """The nodes of one pose; every array has a row per node."""

    q: Array
    parents: NDArray[np.intp]
    breaks: NDArray[np.intp]
    chord_starts: Array
    motion_before_chord: Array

    @property
    def costs(self) -> Array:
        chords = np.linalg.norm(self.q - self.chord_starts, axis=1)
        return _BREAK_COST * self.breaks + self.motion_before_chord + chords

    def end_chords(self) -> None:
        chords = np.linalg.norm(self.q - self.chord_starts, axis=1)
        self.motion_before_chord, self.chord_starts = self.motion_before_chord + chords, self.q


def search(
    problem: PathProblem,
    keys: list[int],
    on_progress: Callable[[float], None],
    stop_at_break: bool = False,
) -> tuple[Array, NDArray[np.bool_]]:
    """Find the path through the poses `keys` with the fewest breaks, then the least motion.

    Returns:
        Its configurations, and a flag for each that follows a break. With `stop_at_break` the
        path has no breaks, and may end before the keys do.

    Raises:
        NoSolution: A pose has no solution that is free of collisions.
    """
    q = free_samples(problem, 0, READY) if problem.start is None else [problem.start]
    zeros = np.zeros(len(q), dtype=np.intp)
    layer = _Layer(np.array(q), zeros, zeros, np.array(q), np.zeros(len(q)))
    history = [(layer.q, layer.parents, layer.breaks)]
    chord_began = 0.0
    for first, last in zip(keys, keys[1:], strict=False):
        try:
            following = _next_layer(problem, layer, first, last)
        except NoSolution:
            if stop_at_break:
                break
            raise
        if stop_at_break and following.breaks.min() > 0:
            break
        layer = following
        if problem.travel[last] - chord_began >= _CHORD:
            layer.end_chords()
            chord_began = problem.travel[last]
        history.append((layer.q, layer.parents, layer.breaks))
        on_progress(last / keys[-1])

    node = int(layer.costs.argmin())
    path, break_counts = np.empty((len(history), 7)), np.empty(len(history), dtype=np.intp)
    for row, (nodes, parents, breaks) in reversed(list(enumerate(history))):
        path[row], break_counts[row], node = nodes[node], breaks[node], parents[node]
    return path, np.diff(break_counts, prepend=0) > 0


def free_samples(
    problem: PathProblem, index: int, seed: Array, spacing: float = _FINEST_SPACING
) -> Array:
    """Return free solutions all along the self-motion of a pose, or raise NoSolution."""
    arm, pose = problem.arm, problem.poses[index]
    try:
        samples = arm.candidates(pose, seed, spacing=spacing)
        free = samples[~problem.colliding(samples)]
        return free if len(free) else arm.nearest(pose, seed, collides=problem.collides)[None]
    except NoSolution as error:
        raise at_waypoint(error, problem.first_waypoint + index) from None


def _next_layer(problem: PathProblem, layer: _Layer, first: int, last: int) -> _Layer:
    costs = layer.costs
    best = int(costs.argmin())
    lower, upper = problem.reach(layer.q, first, last)
    widest = float((upper[best] - lower[best]).max())
    spacing = min(max(widest / 4, _FINEST_SPACING), _COARSEST_SPACING)
    q = free_samples(problem, last, layer.q[best], spacing)
    links = _inside(q, lower, upper)

    # Only nodes with the fewest breaks need care: any other can be had by breaking later.
    leaders = np.flatnonzero(layer.breaks == layer.breaks[best])
    unlinked = q[~links[leaders].any(axis=0)]
    if len(unlinked):
        helpers = leaders[_distances(layer.q[leaders], unlinked).argmin(axis=0)]
        outside = np.maximum(lower[helpers] - unlinked, unlinked - upper[helpers]).max(axis=1)
        helpers, aims = helpers[outside <= spacing], unlinked[outside <= spacing]
        added = _steered(problem, last, aims, lower[helpers], upper[helpers])
        if not len(added) and len(unlinked) == len(q):
            added = _steered(problem, last, layer.q[leaders], lower[leaders], upper[leaders])
        if len(added):
            q, links = np.vstack([q, added]), np.hstack([links, _inside(added, lower, upper)])

    steps = _distances(layer.q, q)
    totals = _distances(layer.chord_starts, q) + _STEP_WEIGHT * steps
    totals += (_BREAK_COST * layer.breaks + layer.motion_before_chord)[:, None]
    totals[~links] = np.inf
    parents, columns = totals.argmin(axis=0), np.arange(len(q))
    motion_if_broken = costs[best] - _BREAK_COST * layer.breaks[best] + JUMP_WEIGHT * steps[best]
    broken = totals[parents, columns] > _BREAK_COST * (layer.breaks[best] + 1) + motion_if_broken
    parents[broken] = best
    motion = layer.motion_before_chord[parents] + _STEP_WEIGHT * steps[parents, columns]
    return _Layer(
        q=q,
        parents=parents,
        breaks=layer.breaks[parents] + broken,
        chord_starts=np.where(broken[:, None], q, layer.chord_starts[parents]),
        motion_before_chord=np.where(broken, motion_if_broken, motion),
    )


def _steered(problem: PathProblem, index: int, aims: Array, lower: Array, upper: Array) -> Array:
    """Return the solution nearest to each aim inside that row's box, where there is a free one."""
    solutions = []
    for aim, low, high in zip(aims, lower, upper, strict=True):
        with suppress(NoSolution):
            solutions.append(problem.arm.nearest(problem.poses[index], aim, lower=low, upper=high))
    found = np.array(solutions).reshape(-1, 7)
    return found[~problem.colliding(found)]


def _inside(q: Array, lower: Array, upper: Array) -> NDArray[np.bool_]:
    """Flag, as (boxes, rows), the rows of q that lie in each box."""
    joints = np.ascontiguousarray(q.T)[:, None, :]
    return np.logical_and.reduce((joints >= lower.T[:, :, None]) & (joints <= upper.T[:, :, None]))


def _distances(first: Array, second: Array) -> Array:
    squares = first @ (-2 * second.T)
    squares += np.einsum("ij,ij->i", first, first)[:, None]
    squares += np.einsum("ij,ij->i", second, second)
    return np.sqrt(np.abs(squares, out=squares), out=squares)
