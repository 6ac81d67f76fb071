"""Fits a base and a tool to poses that were recorded beside joint angles.

The model is pose = base · flange · tool, where the flange's pose comes from the joints.
"""

import math
from typing import NamedTuple

import numpy as np

from geofik_ros.closest import MISS_LEVER
from geofik_ros.geometry import Array
from geofik_ros.poses import nearest_rotations, poses_from, separation

FIXED, SHIFTED, FREE = (), (0, 1, 2), (0, 1, 2, 3, 4, 5)
"""Which of a frame's three shifts and three turns a fit may change."""
Start = tuple[Array, tuple[int, ...]]
"""A frame to begin with, and one of those."""

_MOST_POSES = 300  # that a fit works on; the residual is of all
_ROUNDS = 40
_UNSEEN = 1e-5  # a change that moves the poses by less than this share of the most is left out


class Fit(NamedTuple):
    """A base and a tool, and how well they explain the poses.

    Attributes:
        base: The pose of link0 in the frame of the poses.
        tool: The pose of the tip in the flange.
        distances: (N,) metres between each recorded pose and the model's.
        angles: Likewise in radians.
        doubt: The metres by which the least certain of the fitted shifts and turns may be off.
    """

    base: Array
    tool: Array
    distances: Array
    angles: Array
    doubt: float

    @property
    def rms(self) -> tuple[float, float]:
        """The residual's root mean squares, in metres and radians."""
        return _rms(self.distances), _rms(self.angles)

    @property
    def miss(self) -> float:
        """Both as one figure in metres."""
        return float(np.hypot(self.rms[0], MISS_LEVER * self.rms[1]))


def misfit_of_rotations(recorded: Array, flange: Array) -> float:
    """Returns the RMS radians by which (N, 3, 3) rotations miss with the best base and tool."""
    base, tool = _best_rotations(recorded, flange)
    chords = np.linalg.norm(base @ flange @ tool - recorded, axis=(1, 2))
    return _rms(2 * np.arcsin(np.minimum(chords / np.sqrt(8), 1.0)))


def free_fit(poses: Array, flange: Array) -> Fit:
    """Returns the best base and tool of all, for (N, 4, 4) poses as recorded and of the flange."""
    recorded, turned = poses[:, :3, :3], flange[:, :3, :3]
    positions, reached = (each[:, :3, 3] - each[:, :3, 3].mean(axis=0) for each in (poses, flange))
    # Turns about one axis alone leave the base's turn about it open, and the positions settle it.
    starts = [_best_rotations(recorded, turned)[0], nearest_rotations(positions.T @ reached)]
    fits = []
    for rotation in starts:
        base, tool = np.eye(4), np.eye(4)
        base[:3, :3], tool[:3, :3] = rotation, _best_tool(recorded, rotation @ turned)
        fits.append(fit(poses, flange, (base, FREE), (tool, FREE)))
    return min(fits, key=lambda each: each.miss)


def fit(poses: Array, flange: Array, base_start: Start, tool_start: Start) -> Fit:
    """Improves a base and a tool by Gauss-Newton."""
    (base, base_freedom), (tool, tool_freedom) = base_start, tool_start
    free = [*base_freedom, *(6 + index for index in tool_freedom)]
    some = np.unique(np.linspace(0, len(poses) - 1, _MOST_POSES).astype(int))
    doubt = 0.0
    for _ in range(_ROUNDS if free else 0):
        errors, jacobian = _linearised(poses[some], flange[some], base, tool)
        left, sizes, right = np.linalg.svd(jacobian[:, free], full_matrices=False)
        is_seen = sizes > _UNSEEN * sizes[0]
        change = np.zeros(12)
        change[free] = right[is_seen].T @ ((errors @ left)[is_seen] / sizes[is_seen])
        has_all = is_seen.all() and len(sizes) == len(free)
        doubt = _rms(errors) / sizes[-1] if has_all else np.inf
        base, tool = _changed(base, change[:6]), _changed(tool, change[6:])
        if np.abs(change).max() < 1e-9:
            break
    return Fit(base, tool, *separation(base @ flange @ tool, poses), float(doubt))


def _best_rotations(recorded: Array, flange: Array) -> tuple[Array, Array]:
    # Whatever the tool, the base takes the axis of each of the flange's turns to the recorded one.
    base = nearest_rotations(_axes_of_turns(recorded).T @ _axes_of_turns(flange))
    for _ in range(10):
        tool = _best_tool(recorded, base @ flange)
        base = nearest_rotations(np.einsum("nik,njk->ij", recorded, flange @ tool))
    return base, tool


def _axes_of_turns(rotations: Array) -> Array:
    """Returns the axis times the sine of each turn between two rotations a third of them apart."""
    return _turns(rotations, np.roll(rotations, math.ceil(len(rotations) / 3), axis=0))


def _turns(start: Array, end: Array) -> Array:
    return 0.5 * np.cross(start, end, axis=1).sum(axis=2)


def _best_tool(recorded: Array, flange_in_world: Array) -> Array:
    return nearest_rotations(np.einsum("nki,nkj->ij", flange_in_world, recorded))


def _linearised(poses: Array, flange: Array, base: Array, tool: Array) -> tuple[Array, Array]:
    """Returns the errors in metres, and their Jacobian for the shifts and turns of `_changed`."""
    mounts = base @ flange
    tips, axes = mounts @ tool, mounts[:, :3, :3]
    turns = _turns(tips[:, :3, :3], poses[:, :3, :3])
    errors = np.hstack([poses[:, :3, 3] - tips[:, :3, 3], MISS_LEVER * turns])
    arms = (tips[:, :3, 3] - base[:3, 3]) / MISS_LEVER
    jacobian = np.zeros((len(poses), 6, 12))
    jacobian[:, :3, :3] = jacobian[:, 3:, 3:6] = np.eye(3)
    jacobian[:, :3, 3:6] = np.cross(np.eye(3), arms[:, None]).swapaxes(1, 2)
    jacobian[:, :3, 6:9] = jacobian[:, 3:, 9:] = axes
    return errors.ravel(), jacobian.reshape(-1, 12)


def _changed(frame: Array, change: Array) -> Array:
    """Shifts a frame, and turns it about its own origin, along the axes of its parent."""
    [changed] = poses_from(frame[None, :3, 3] + change[:3], change[None, 3:] / MISS_LEVER, "rotvec")
    changed[:3, :3] = changed[:3, :3] @ frame[:3, :3]
    return changed


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
