"""The stages of planning: search some poses, fill in the rest, search closer where that fails.

Skipping poses only loosens the problem. So once the filled-in path is legal, no path has fewer
breaks. Collisions are left out on the same grounds, until a plan runs into one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.errors import NoSolution
from geofik_ros.geometry import Array
from geofik_ros.motion.path.problem import PathProblem
from geofik_ros.motion.path.search import free_samples, search
from geofik_ros.motion.path.smoothing import smooth

if TYPE_CHECKING:
    from numpy.typing import NDArray

_HOP = 0.25  # rad; poses are skipped until a typical joint could have moved this far
_WIDENINGS = (1, 4, 16)  # hops searched in full on each side of a failure, round by round
_LEAD = 32  # hops planned again on each side of those, so a long path pays for no more
_SEARCH_SHARE = 0.5  # of the progress


def plan_all(
    problem: PathProblem, on_progress: Callable[[float], None]
) -> tuple[Array, NDArray[np.bool_]]:
    """Return a solution for every pose, and a flag for each that follows a break."""
    if problem.collides is None:
        return _refined(problem, on_progress)
    q, broken = plan_all(replace(problem, collides=None), lambda share: on_progress(share / 2))
    blocked = _blocked_rows(problem, q)
    if not blocked:
        return q, broken
    try:
        return _refined(problem, lambda share: on_progress((1 + share) / 2))
    except NoSolution:
        for row in blocked:  # the search may have skipped an earlier pose that fails too
            free_samples(problem, row)
        raise


def _ignore(share: float) -> None:
    """Drop a progress report."""


def plan_until_break(problem: PathProblem, on_progress: Callable[[float], None] = _ignore) -> Array:
    """Return solutions for as many poses, from the start on, as a path without breaks can have."""
    if problem.collides is not None:
        q = plan_until_break(replace(problem, collides=None), on_progress)
        if not _blocked_rows(problem, q):
            return q
    q, broken = search(problem, list(range(len(problem.poses))), on_progress, stop_at_break=True)
    reached = replace(
        problem, poses=problem.poses[: len(q)], max_steps=problem.max_steps[: len(q) - 1]
    )
    return smooth(reached, q, broken[1:], on_progress)


def _blocked_rows(problem: PathProblem, q: Array) -> list[int]:
    first = 0 if problem.start is None else 1  # a start in collision may leave it
    return (first + np.flatnonzero(problem.colliding(q[first:]))).tolist()


def _refined(
    problem: PathProblem, on_progress: Callable[[float], None]
) -> tuple[Array, NDArray[np.bool_]]:
    """Return a legal path, found by searching as few poses as will do."""
    hop_of_step = _hops(problem.strides)
    is_key = np.r_[True, np.diff(hop_of_step, append=-1) != 0]
    is_key[:2] = True  # a start far from the path breaks right there
    q, broken = _through_keys(problem, np.flatnonzero(is_key), on_progress)
    for widening in _WIDENINGS:
        failed_hops = hop_of_step[_illegal_steps(problem, q, broken)]
        if not len(failed_hops):
            return q, broken
        is_key[1:] |= _is_near(hop_of_step, failed_hops, widening)
        is_open = _is_near(hop_of_step, failed_hops, widening + _LEAD)
        q, broken = _mended(problem, is_key, is_open, q, broken) or _through_keys(
            problem, np.flatnonzero(is_key), on_progress
        )
    if not _illegal_steps(problem, q, broken).any():
        return q, broken
    return _through_keys(problem, np.arange(len(is_key)), on_progress)


def _illegal_steps(problem: PathProblem, q: Array, broken: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return problem.too_long(q, q) & ~broken[1:] | problem.colliding(q[1:])


def _is_near(hops: NDArray[np.intp], others: NDArray[np.intp], distance: int) -> NDArray[np.bool_]:
    return np.isin(hops, np.unique(others)[:, None] + np.arange(-distance, distance + 1))


def _mended(
    problem: PathProblem,
    is_key: NDArray[np.bool_],
    is_open: NDArray[np.bool_],
    q: Array,
    broken: NDArray[np.bool_],
) -> tuple[Array, NDArray[np.bool_]] | None:
    """Plan each run of open steps again. None if that adds a break, which a wider view may not."""
    if is_open.all():
        return None
    q, broken = q.copy(), broken.copy()
    edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    for first, last in edges.reshape(-1, 2).tolist():
        keys = np.flatnonzero(is_key[first : last + 1])
        part_q, part_broken = _through_keys(problem.part(q, first, last), keys, _ignore)
        if part_broken.sum() > broken[first + 1 : last + 1].sum():
            return None
        q[first : last + 1], broken[first + 1 : last + 1] = part_q, part_broken[1:]
    return q, broken


def _through_keys(
    problem: PathProblem, keys: NDArray[np.intp], on_progress: Callable[[float], None]
) -> tuple[Array, NDArray[np.bool_]]:
    """Search the poses `keys`, fill in the others, and smooth the whole."""
    found = search(problem, keys.tolist(), lambda share: on_progress(_SEARCH_SHARE * share))
    q, broken = _filled_in(problem, keys, *found)
    rest = 1 - _SEARCH_SHARE
    q = smooth(problem, q, broken[1:], lambda share: on_progress(_SEARCH_SHARE + rest * share))
    broken[1:] &= problem.too_long(q, q)  # smoothing can close a narrow break
    return q, broken


def _hops(step_sizes: Array) -> NDArray[np.intp]:
    """Group the steps into runs that each add up to `_HOP` or just over, and number the runs."""
    hops, hop, covered = [], 0, 0.0
    for size in step_sizes.tolist():
        if covered + size / 2 > _HOP:
            hop, covered = hop + 1, 0.0
        hops.append(hop)
        covered += size
    return np.array(hops, dtype=np.intp)


def _filled_in(
    problem: PathProblem, keys: NDArray[np.intp], key_q: Array, key_broken: NDArray[np.bool_]
) -> tuple[Array, NDArray[np.bool_]]:
    """Solve the skipped poses near the lines between the keys; a break waits for its key."""
    rows = np.arange(len(problem.poses))
    clock = np.r_[0.0, np.cumsum(problem.max_steps.max(axis=1))]
    seeds = np.column_stack([np.interp(clock, clock[keys], angles) for angles in key_q.T])
    next_key = np.searchsorted(keys, rows)
    waiting = key_broken[next_key]
    seeds[waiting] = key_q[next_key[waiting] - 1]
    q, broken = problem.arm.nearest_batch(problem.poses, seeds), np.zeros(len(rows), dtype=bool)
    q[keys], broken[keys] = key_q, key_broken
    return q, broken
