"""Arithmetic of rotations and 4x4 poses, in metres and radians. `inputs` checks what users pass."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geofik_ros.geometry import Array

LEVER = 0.4  # m of tip travel that count as one radian of a path's length
UNIT_TOLERANCE = 0.1  # Rounding to one decimal keeps a unit length within this; typos do not.
CONVENTIONS = {"xyzw": 4, "wxyz": 4, "rpy": 3, "rotvec": 3}
"""The ways to write an orientation besides a matrix, and how many numbers each takes."""


def invert(pose: Array) -> Array:
    """Return the inverse of rigid transforms (..., 4, 4)."""
    inverse = np.zeros_like(pose)
    inverse[..., :3, :3] = np.swapaxes(pose[..., :3, :3], -1, -2)
    inverse[..., :3, 3:] = -inverse[..., :3, :3] @ pose[..., :3, 3:]
    inverse[..., 3, 3] = 1.0
    return inverse


def separation(first: Array, second: Array) -> tuple[Array, Array]:
    """Return the distances and the angles between poses (..., 4, 4)."""
    squares = np.square((first - second)[..., :3, :]).sum(axis=-2)
    # From the chord, since an arccosine of the trace loses half the digits of a small angle.
    half_chord = np.sqrt(squares[..., :3].sum(axis=-1) / 8)
    return np.sqrt(squares[..., 3]), 2 * np.arcsin(np.minimum(half_chord, 1.0))


def pose_distance(start: Array, end: Array) -> float:
    """Return the angle between two poses plus their distance in levers, in rad."""
    travel, angle = separation(start, end)
    return float(angle + travel / LEVER)


def displacement(start: Array, end: Array) -> Array:
    """Return the shift and the rotation vector from one pose to another, as (6,)."""
    x, y, z, w = quaternion_from_pose(end[:3, :3] @ start[:3, :3].T).tolist()
    sine = math.hypot(x, y, z)
    scale = 2 * math.atan2(sine, w) / sine if sine else 0.0
    return np.array([*(end[:3, 3] - start[:3, 3]).tolist(), scale * x, scale * y, scale * z])


def turn_about(axis: ArrayLike, angle: ArrayLike) -> Array:
    """Return the (..., 4, 4) transforms that turn about a unit axis by angles (...)."""
    skew = np.zeros((4, 4))
    skew[:3, :3] = np.cross(np.eye(3), np.asarray(axis, dtype=float))
    angles = np.asarray(angle, dtype=float)[..., None, None]
    return np.eye(4) + (np.sin(angles) * skew + (1 - np.cos(angles)) * skew @ skew)


def _rows(x: Any, y: Any, z: Any, w: Any, px: Any, py: Any, pz: Any) -> list[list[Any]]:
    """Return the top three rows of the pose of a unit quaternion, for numbers or arrays."""
    return [
        [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w), px],
        [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w), py],
        [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y), pz],
    ]


def pose_at(position: Iterable[float], quaternion_xyzw: Iterable[float]) -> Array:
    """Return the pose of a position and a quaternion of any length but zero."""
    x, y, z, w = quaternion_xyzw
    norm = math.hypot(x, y, z, w)
    rows = _rows(x / norm, y / norm, z / norm, w / norm, *position)
    return np.array([*rows, [0.0, 0.0, 0.0, 1.0]])


def poses_from(positions: Array, orientations: Array, convention: str) -> Array:
    """Return the (N, 4, 4) poses of (N, 3) positions and of orientations in one of `CONVENTIONS`.

    A quaternion may have any length but zero.
    """
    if convention == "rpy":
        return pose_from_rpy(positions, orientations.T)
    if convention == "rotvec":
        angles = np.linalg.norm(orientations, axis=1, keepdims=True)
        xyzw = np.hstack([orientations * np.sinc(angles / math.tau) / 2, np.cos(angles / 2)])
    else:
        xyzw = orientations[:, [convention.index(axis) for axis in "xyzw"]]
        xyzw = xyzw / np.linalg.norm(xyzw, axis=1, keepdims=True)
    poses = np.tile(np.eye(4), (len(xyzw), 1, 1))
    poses[:, :3] = np.moveaxis(np.array(_rows(*xyzw.T, *positions.T)), -1, 0)
    return poses


def nearest_rotations(matrices: Array) -> Array:
    """Return the rotation nearest to each of (..., 3, 3) matrices."""
    left, _, right = np.linalg.svd(matrices)
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def quaternion_from_pose(pose: Array) -> Array:
    """Return the unit quaternion (x, y, z, w) of a pose's rotation, with w >= 0."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = pose[:3, :3].tolist()
    # Row i is the quaternion times 4 of its i-th component; the largest is best conditioned.
    rows = [
        [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
        [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
        [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
        [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
    ]
    row = rows[max(range(4), key=lambda i: rows[i][i])]
    return np.array(row) / math.copysign(math.hypot(*row), row[3])


def between(start: Array, end: Array, fractions: Iterable[float]) -> Array:
    """Return (n, 4, 4) poses at fractions of the straight line and the shortest turn."""
    turn_from, turn_to = quaternion_from_pose(start), quaternion_from_pose(end)
    cosine = float(turn_from @ turn_to)
    half_turn = math.acos(min(abs(cosine), 1.0)) or 1e-9  # with no turn, any weights serve
    turn_to = math.copysign(1.0, cosine) * turn_to
    poses = []
    for done in fractions:
        position = (1 - done) * start[:3, 3] + done * end[:3, 3]
        turn = math.sin((1 - done) * half_turn) * turn_from + math.sin(done * half_turn) * turn_to
        poses.append(pose_at(position.tolist(), turn.tolist()))
    return np.array(poses)


def pose_from_rpy(position: ArrayLike, rpy: Iterable[Any]) -> Array:
    """Return the pose of a position, and roll, pitch and yaw about the fixed axes as in a URDF.

    With three arrays of N angles, and (N, 3) positions, it returns N poses.
    """
    about_x, about_y, about_z = map(turn_about, np.eye(3), rpy)
    pose = about_z @ about_y @ about_x
    pose[..., :3, 3] = position
    return pose


def rpy_from_pose(pose: Array) -> Array:
    """Return roll, pitch and yaw. At a pitch of 90 degrees, yaw is 0."""
    level = math.hypot(pose[0, 0], pose[1, 0])
    yaw = math.atan2(pose[1, 0], pose[0, 0]) if level > 1e-9 else 0.0
    without_yaw = turn_about((0, 0, 1), -yaw) @ pose
    # Rounding makes a tip that points down read +180 degrees, whichever way round-off fell.
    roll = math.atan2(round(-without_yaw[1, 2], 14) + 0.0, without_yaw[1, 1])
    return np.array([roll, math.atan2(-pose[2, 0], level), yaw])


def intrinsic_xyz_angles(rotations: Array) -> Array:
    """Return the (N, 3) Euler angles of (N, 3, 3) rotations, about the moving x, y and z."""
    about_x = np.arctan2(-rotations[:, 1, 2], rotations[:, 2, 2])
    about_y = np.arcsin(np.clip(rotations[:, 0, 2], -1.0, 1.0))
    about_z = np.arctan2(-rotations[:, 0, 1], rotations[:, 0, 0])
    return np.stack([about_x, about_y, about_z], axis=1)


def rotation_vector_sizes(rotations: Array) -> Array:
    """Return the (N, 3) absolute components of rotation vectors, good even at a half turn."""
    diagonal = np.diagonal(rotations, axis1=1, axis2=2)
    cosine = np.clip((diagonal.sum(axis=1, keepdims=True) - 1) / 2, -1.0, 1.0)
    chords = np.sqrt(2 * np.maximum(diagonal - cosine, 0.0))
    return chords / np.sinc(np.arccos(cosine) / (2 * np.pi))
