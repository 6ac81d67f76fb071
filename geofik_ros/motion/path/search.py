"""Dynamic programming over the self-motions of a path's poses.

Each pose is a layer of exact solutions, spread by arc length. A node links to those of the next
layer that lie in the box it can reach. Where a sample is just out of every box, the solution
nearest to it inside a box is added. So the edge of what can be reached moves at full speed, however
small the boxes are, and an arc is not lost when it gets shorter than the spacing.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros._native import path as native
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
_PRICES = _BREAK_COST, JUMP_WEIGHT, _STEP_WEIGHT, _HASTE_WEIGHT, _RIM_SHARE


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
    lattice = native.lattice(_PRICES, q)
    if problem.posture:
        lattice.charge(problem.posture.at_start, 1.0)
    travel, chord_began = problem.travel, 0.0
    for first, last in zip(keys, keys[1:], strict=False):
        try:
            _add_layer(problem, lattice, first, last)
        except NoSolution:
            if stop_at_break:
                break
            raise
        if stop_at_break and lattice.has_new_break():
            lattice.drop_layer()
            break
        if problem.posture:
            lattice.charge(problem.posture.along, travel[last] - travel[first])
        if travel[last] - chord_began >= _CHORD:
            lattice.end_chords()
            chord_began = travel[last]
        on_progress(last / keys[-1])
    path, break_counts = lattice.best_path()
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


def _add_layer(problem: PathProblem, lattice: Any, first: int, last: int) -> None:
    """Add the nodes of pose `last`, linked to those of pose `first`."""
    sources = lattice.last_layer()
    lower, upper = problem.reach(sources, first, last)
    if problem.end is not None and last == len(problem.poses) - 1:
        lattice.add_layer(problem.end, lower, upper, 0.0)
        return
    # A box must hold a few samples to give a choice, and obstacles leave narrow gaps.
    is_wide = problem.strides[first:last].sum() > 1.3 * _COARSE_SPACING and problem.collides is None
    spacing = _COARSE_SPACING if is_wide else _FINE_SPACING
    q = free_samples(problem, last, spacing)

    def steer(aims: list[tuple[int, Array]]) -> None:
        """Add the solution nearest each aim in its source's box, if there is one and it is free."""
        found, helpers, pose = [], [], problem.poses[last]
        for source, aim in aims:
            with suppress(NoSolution):
                found.append(
                    problem.arm.nearest(pose, aim, lower=lower[source], upper=upper[source])
                )
                helpers.append(source)
        if found:
            rows = np.array(found)
            is_free = ~problem.colliding(rows)
            lattice.add_steered(np.array(helpers)[is_free], rows[is_free])

    steer([(source, q[node]) for source, node in lattice.add_layer(q, lower, upper, spacing)])
    if lattice.has_new_break():
        steer([(source, sources[source]) for source in lattice.leaders()])
