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
from geofik_ros.motion.path.problem import JUMP_WEIGHT, PathProblem, at_waypoint

if TYPE_CHECKING:
    from numpy.typing import NDArray

_FINE_SPACING, _COARSE_SPACING = 0.08, 0.15  # rad along the self-motion
_BREAK_COST = 1e7  # rad; more than any path's motion
# Hopping from sample to sample zigzags, which would swamp the true length of short steps. So length
# is measured in chords about this long, and single steps count only to break ties.
_CHORD = 0.25
_STEP_WEIGHT = 0.1
# Going flat out costs extra, since it leaves no room to fill in skipped poses or to smooth.
_RIM_SHARE, _HASTE_WEIGHT = 0.2, 1.0


@dataclass
class _Layer:
    """The nodes of one pose; every array has a row per node."""

    q: Array
    parents: NDArray[np.intp]
    breaks: NDArray[np.intp]
    chord_starts: Array
    motion_before_chord: Array

    def motion(self) -> Array:
        return self.motion_before_chord + _lengths(self.q - self.chord_starts)

    def costs(self) -> Array:
        return _BREAK_COST * self.breaks + self.motion()

    def end_chords(self) -> None:
        self.motion_before_chord, self.chord_starts = self.motion(), self.q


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
    q = free_samples(problem, 0) if problem.start is None else problem.start[None]
    zeros = np.zeros(len(q), dtype=np.intp)
    at_start = problem.posture.at_start.cost(q) if problem.posture else np.zeros(len(q))
    layer = _Layer(q, zeros, zeros, q, at_start)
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

    node = int(layer.costs().argmin())
    path, break_counts = np.empty((len(history), 7)), np.empty(len(history), dtype=np.intp)
    for row, (nodes, parents, breaks) in reversed(list(enumerate(history))):
        path[row], break_counts[row], node = nodes[node], breaks[node], parents[node]
    return path, np.diff(break_counts, prepend=0) > 0


def free_samples(problem: PathProblem, index: int, spacing: float = _FINE_SPACING) -> Array:
    """Return free solutions all along the self-motion of a pose, or raise NoSolution."""
    arm, pose = problem.arm, problem.poses[index]
    samples = arm.self_motion(pose).spaced(spacing)
    free = samples[~problem.colliding(samples)]
    try:
        return free if len(free) else arm.nearest(pose, READY, collides=problem.collides)[None]
    except NoSolution as error:
        raise at_waypoint(error, problem.first_waypoint + index) from None


def _next_layer(problem: PathProblem, layer: _Layer, first: int, last: int) -> _Layer:
    q, sources, targets, haste = _linked_nodes(problem, layer, first, last)
    arrivals = q[targets]
    motion = layer.motion_before_chord[sources] + _HASTE_WEIGHT * haste
    motion += _STEP_WEIGHT * _lengths(arrivals - layer.q[sources])
    totals = motion + _lengths(arrivals - layer.chord_starts[sources])
    totals += _BREAK_COST * layer.breaks[sources]

    # Every node can be had by a break from the best one; the links then try to undercut that.
    best = int(layer.costs().argmin())
    motion_if_broken = layer.motion()[best] + JUMP_WEIGHT * _lengths(q - layer.q[best])
    breaks = np.full(len(q), layer.breaks[best] + 1)
    following = _Layer(q, np.full(len(q), best), breaks, q.copy(), motion_if_broken)
    least = _BREAK_COST * breaks + motion_if_broken
    np.minimum.at(least, targets, totals)
    winners = np.flatnonzero(totals == least[targets])
    parents, nodes = sources[winners], targets[winners]
    following.parents[nodes] = parents
    following.breaks[nodes] = layer.breaks[parents]
    following.chord_starts[nodes] = layer.chord_starts[parents]
    following.motion_before_chord[nodes] = motion[winners]
    if problem.posture:
        span = problem.travel[last] - problem.travel[first]
        following.motion_before_chord += span * problem.posture.along.cost(q)
    return following


def _linked_nodes(
    problem: PathProblem, layer: _Layer, first: int, last: int
) -> tuple[Array, NDArray[np.intp], NDArray[np.intp], Array]:
    """Return the nodes of pose `last`, and the source, target and haste of every link to them.

    Haste is how far a link goes into the outer part of its box, in radians.
    """
    lower, upper = problem.reach(layer.q, first, last)
    half_widths = np.maximum(layer.q - lower, upper - layer.q).max(axis=0)
    # A box must hold a few samples to give a choice, and obstacles leave narrow gaps.
    is_wide = problem.strides[first:last].sum() > 1.3 * _COARSE_SPACING and problem.collides is None
    spacing = _COARSE_SPACING if is_wide else _FINE_SPACING
    end = problem.end if last == len(problem.poses) - 1 else None
    q = free_samples(problem, last, spacing) if end is None else end[None]
    squares = _squared_distances(layer.q, q)
    sources, targets = np.divmod(np.flatnonzero(squares <= half_widths @ half_widths), len(q))
    outside = _outside(q[targets], lower[sources], upper[sources])
    inside, rim = outside <= 0, _RIM_SHARE * half_widths.min()
    sources, targets, haste = sources[inside], targets[inside], np.maximum(outside[inside] + rim, 0)

    # Only nodes with the fewest breaks need care: any other can be had by breaking later.
    is_leader = layer.breaks == layer.breaks.min()
    leaders, unlinked = np.flatnonzero(is_leader), np.ones(len(q), dtype=bool)
    unlinked[targets[is_leader[sources]]] = False
    if end is not None or not unlinked.any():
        return q, sources, targets, haste
    helpers, aims = leaders[squares[leaders][:, unlinked].argmin(axis=0)], q[unlinked]
    close = _outside(aims, lower[helpers], upper[helpers]) <= spacing
    added, helpers = _steered(problem, last, helpers[close], aims[close], lower, upper)
    if not len(added) and unlinked.all():
        added, helpers = _steered(problem, last, leaders, layer.q[leaders], lower, upper)
    targets = np.concatenate([targets, len(q) + np.arange(len(added))])
    haste = np.concatenate([haste, np.full(len(added), rim)])
    return np.concatenate([q, added]), np.concatenate([sources, helpers]), targets, haste


def _steered(
    problem: PathProblem,
    index: int,
    helpers: NDArray[np.intp],
    aims: Array,
    lower: Array,
    upper: Array,
) -> tuple[Array, NDArray[np.intp]]:
    """Return the solutions nearest the aims in the helpers' boxes, if free, and their helpers."""
    found, pose = np.full_like(aims, np.nan), problem.poses[index]
    for row, helper in enumerate(helpers.tolist()):
        with suppress(NoSolution):
            found[row] = problem.arm.nearest(
                pose, aims[row], lower=lower[helper], upper=upper[helper]
            )
    usable = ~np.isnan(found[:, 0])
    usable[usable] = ~problem.colliding(found[usable])
    return found[usable], helpers[usable]


def _outside(q: Array, lower: Array, upper: Array) -> Array:
    """Return how far each row is outside its box, in the joint where it is the furthest."""
    return np.ascontiguousarray(np.maximum(lower - q, q - upper).T).max(axis=0)


def _lengths(steps: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", steps, steps))


def _squared_distances(first: Array, second: Array) -> Array:
    squares = first @ (-2 * second.T)
    squares += np.einsum("ij,ij->i", first, first)[:, None]
    squares += np.einsum("ij,ij->i", second, second)
    return squares
