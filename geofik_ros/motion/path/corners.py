"""Joins poses that are far apart by straight lines, so that a plan sees the way between them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.errors import NoSolution
from geofik_ros.geometry import READY, Array
from geofik_ros.poses import between, separation
from geofik_ros.selection import Collides, colliding

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from geofik_ros.arm import Arm

MOST_ADDED = 200_000
"""The poses that all lines together may take. A path that needs more gets none."""

_LONGEST_SHIFT, _LONGEST_TURN = 0.02, 0.15  # m and rad between two poses that need no line
_SHIFT, _TURN = 0.015, 0.08  # along a line


def with_lines(arm: Arm, poses: Array, collides: Collides | None) -> tuple[Array, NDArray[np.intp]]:
    """Return the poses with those along every open line, and the places of the given ones."""
    distances, angles = separation(poses[:-1], poses[1:])
    far = np.flatnonzero((distances > _LONGEST_SHIFT) | (angles > _LONGEST_TURN))
    pieces = np.ceil(np.maximum(distances[far] / _SHIFT, angles[far] / _TURN)).astype(int)
    added, lines = np.zeros(len(poses), dtype=np.intp), []
    if pieces.sum() <= MOST_ADDED:
        for step, count in zip(far, pieces, strict=True):
            line = between(poses[step], poses[step + 1], np.arange(1, count) / count)
            if _is_open(arm, line, collides):
                added[step + 1] = len(line)
                lines.append(line)
    places = np.arange(len(poses)) + np.cumsum(added)
    if not lines:
        return poses, places
    before = np.repeat(np.arange(len(poses)), added)
    return np.insert(poses, before, np.concatenate(lines), axis=0), places


def _is_open(arm: Arm, line: Array, collides: Collides | None) -> bool:
    q = arm.nearest_batch(line, READY)
    if np.isnan(q).any():
        return False
    try:
        for pose in line[colliding(collides, q)]:
            arm.nearest(pose, READY, collides=collides)
    except NoSolution:
        return False
    return True
