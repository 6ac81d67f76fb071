"""Turn what users pass into checked float64 arrays, or say what is likely wrong with it."""

from __future__ import annotations

import math
import operator
from typing import Any

import numpy as np

from geofik_ros._native import MAX_ANGLE, clean_poses
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.poses import pose_at
from geofik_ros.poses import quaternion_from_pose as quaternion_from_pose

_RAGGED_ONLY_WARNS = tuple(map(int, np.__version__.split(".")[:2])) < (1, 24)

_POSE_FAULTS = {
    "not_finite": "holds NaN or infinity",
    "transposed": (
        "looks transposed: its position is in the bottom row, not the last column "
        "(libfranka's O_T_EE is column-major)"
    ),
    "bottom_row": "has the bottom row {bottom_row}, not [0, 0, 0, 1]",
    "too_far": "has the position {position}. Is it in millimetres? Use metres",
    "no_rotation": "has no rotation in its top left 3x3: the columns are not orthonormal",
    "reflection": "has a rotation of determinant -1: a reflection, as from a left-handed frame",
}


def as_floats(values: Any, name: str) -> Array:
    """Return real numbers of any shape as a C-contiguous, aligned float64 array."""
    if type(values) is np.ndarray and values.dtype == np.float64 and values.flags.carray:
        return values
    try:
        if np.any(getattr(values, "_mask", False)):
            raise ValueError("it has masked entries")
        if getattr(values, "requires_grad", False):  # a tensor, whose values alone are wanted
            values = values.detach()
        if _RAGGED_ONLY_WARNS and isinstance(values, (list, tuple)):
            np.asarray(values, dtype=np.clongdouble)  # With a type given, it raises.
        array = np.asarray(values)
        if array.dtype.kind == "O" and any(isinstance(x, (str, bytes)) for x in array.flat):
            raise ValueError("it holds text")
        if array.dtype.kind not in "fiuO" or values is None:
            raise ValueError(f"got {type(values).__name__} of type {array.dtype}")
        with np.errstate(over="ignore", invalid="ignore"):
            return np.require(array, np.float64, ["C", "A", "E"])
    except (TypeError, ValueError, OverflowError) as error:
        raise InvalidInput(f"{name} must hold real numbers in a regular shape: {error}") from None


def _first(flags: Any, name: str) -> tuple[tuple[int, ...], str]:
    """Return the index of the first flagged item and its name, such as `poses[3]`."""
    index = tuple(int(i) for i in np.argwhere(flags)[0])
    return index, f"{name}[{', '.join(map(str, index))}]" if index else name


def _within(values: Array, bound: float) -> bool:
    """Whether no value is NaN or beyond the bound; a large batch needs no temporary copy."""
    return bool(values.max(initial=0) <= bound and values.min(initial=0) >= -bound)


def as_number(value: Any, name: str) -> float:
    """Return one finite real number."""
    if type(value) is float and math.isfinite(value):
        return value
    array = as_floats(value, name)
    if array.ndim:
        raise InvalidInput(f"{name} must be one number, not an array of shape {array.shape}")
    if not math.isfinite(array):
        raise InvalidInput(f"{name} is {array}; it must be finite")
    return float(array)


def as_angles(values: Any, name: str) -> Array:
    """Return angles of any shape, each within a full turn of zero."""
    angles = as_floats(values, name)
    if not _within(angles, math.tau):
        index, label = _first(~(np.abs(angles) <= math.tau), name)
        angle = float(angles[index])
        if not math.isfinite(angle):
            raise InvalidInput(f"{label} is {angle}; it must be finite")
        raise InvalidInput(
            f"{label} is {angle:g}, more than a full turn. Is it in degrees? "
            f"Angles are in radians: {angle:g} degrees is {math.radians(angle):.6g}"
        )
    return angles


def as_angle(value: Any, name: str) -> float:
    """Return one angle within a full turn of zero."""
    return float(as_angles(as_number(value, name), name))


def as_joint_rows(q: Any, name: str = "q") -> Array:
    """Return finite joint angles of shape (..., 7)."""
    angles = as_floats(q, name)
    if angles.shape[-1:] != (7,):
        hint = "; leave the fingers out" if angles.shape[-1:] in ((8,), (9,)) else ""
        raise InvalidInput(f"{name} must hold 7 joint angles, not shape {angles.shape}{hint}")
    if not _within(angles, MAX_ANGLE):
        usable = np.abs(angles) <= MAX_ANGLE
        index, label = _first(~usable.all(axis=-1), name)
        joint = int(np.argmin(usable[index]))
        raise InvalidInput(
            f"{label} has {angles[index][joint]:g} for joint {joint + 1}; "
            f"angles must be finite (no NaN) and within {MAX_ANGLE:g} rad"
        )
    return angles


def as_joints(q: Any, name: str = "q") -> Array:
    """Return one configuration, of shape (7,)."""
    angles = as_joint_rows(q, name)
    if angles.ndim != 1:
        raise InvalidInput(f"{name} must be one set of 7 joint angles, not shape {angles.shape}")
    return angles


def as_per_joint(values: Any, name: str) -> Array:
    """Return seven values that are not negative, from seven or from one for all joints."""
    array = as_floats(values, name)
    if array.shape not in ((), (7,)):
        raise InvalidInput(f"{name} must be one number or 7, not shape {array.shape}")
    if not (array >= 0).all():
        raise InvalidInput(f"{name} must not be negative or NaN, but is {array.tolist()}")
    return np.full(7, array)


def as_weights(values: Any, name: str) -> Array:
    """Return seven finite weights, of which none is negative and one is positive."""
    weights = as_per_joint(values, name)
    if not 0 < weights.max() < math.inf:
        raise InvalidInput(f"{name} must be finite and not all zero, but is {weights.tolist()}")
    return weights


def as_bounds(values: Any, name: str) -> Array:
    """Return one bound per joint; an infinite one is no bound."""
    bounds = as_floats(values, name)
    if bounds.shape != (7,) or np.isnan(bounds).any():
        raise InvalidInput(f"{name} must be 7 angles with no NaN, not {bounds.tolist()}")
    return bounds


def as_count(value: Any, name: str, least: int, most: int) -> int:
    """Return a whole number in [least, most]."""
    try:
        count = operator.index(value)
    except TypeError:
        raise InvalidInput(f"{name} must be a whole number, not {value!r}") from None
    if not least <= count <= most:
        raise InvalidInput(f"{name} must be from {least} to {most:,}, not {count}")
    return count


def _cleaned(poses: Array, name: str) -> Array:
    cleaned = poses.copy()
    failure = clean_poses(cleaned)
    if failure is None:
        return cleaned
    row, fault = failure
    pose, label = (poses, name) if poses.ndim == 2 else (poses[row], f"{name}[{row}]")
    cause = _POSE_FAULTS[fault].format(bottom_row=pose[3].tolist(), position=pose[:3, 3].tolist())
    raise InvalidInput(f"{label} {cause}")


def as_pose(pose: Any, name: str = "pose") -> Array:
    """Return a new 4x4 pose whose rotation is the nearest true rotation."""
    matrix = as_floats(pose, name)
    if matrix.shape != (4, 4):
        raise InvalidInput(f"{name} must be a 4x4 matrix, not shape {matrix.shape}")
    return _cleaned(matrix, name)


def as_world_pose(pose: Any, name: str) -> Array:
    """Return a pose as `as_pose` does, but at any distance, as a world frame's may be."""
    matrix = as_floats(pose, name).copy()
    if matrix.shape != (4, 4) or not np.isfinite(matrix).all():
        return as_pose(matrix, name)
    position, matrix[:3, 3] = matrix[:3, 3].copy(), 0.0
    cleaned = _cleaned(matrix, name)
    cleaned[:3, 3] = position
    return cleaned


def as_orientation(orientation: Any, name: str = "orientation") -> Array:
    """Return a 4x4 pose from one, or from a 3x3 rotation."""
    matrix = as_floats(orientation, name)
    if matrix.shape != (3, 3):
        return as_pose(matrix, name)
    pose = np.eye(4)
    pose[:3, :3] = matrix
    return _cleaned(pose, name)


def as_matrices(poses: Any, name: str = "poses") -> Array:
    """Return an array (N, 4, 4), without looking at its entries or copying it needlessly."""
    matrices = as_floats(poses, name)
    if matrices.shape == (0,):
        return matrices.reshape(0, 4, 4)
    if matrices.shape[1:] != (4, 4):
        raise InvalidInput(f"{name} must have shape (N, 4, 4), not {matrices.shape}")
    return matrices


def as_poses(poses: Any, name: str = "poses") -> Array:
    """Return new poses (N, 4, 4), as `as_pose` does; an error names the row."""
    return _cleaned(as_matrices(poses, name), name)


def pose_from_quaternion(position: Any, quaternion_xyzw: Any) -> Array:
    """Return the 4x4 pose of a position in metres and a quaternion, which is normalised."""
    xyz = as_floats(position, "position")
    xyzw = as_floats(quaternion_xyzw, "quaternion")
    if xyz.shape != (3,) or xyzw.shape != (4,):
        raise InvalidInput(
            f"a pose takes 3 position and 4 quaternion values, not {xyz.shape} and {xyzw.shape}"
        )
    return pose_at(*checked_placement(xyz.tolist(), xyzw.tolist()))


def checked_placement(xyz: list[float], xyzw: list[float]) -> tuple[list[float], list[float]]:
    """Return a position and a unit quaternion. Raises InvalidInput for NaN or a zero quaternion."""
    norm = math.hypot(*xyzw)
    if not math.isfinite(math.hypot(*xyz)):
        raise InvalidInput(f"the position {xyz} holds NaN or infinity")
    if not math.isfinite(norm):
        raise InvalidInput(f"the quaternion {xyzw} holds NaN or infinity")
    if norm < 1e-6:
        raise InvalidInput("the quaternion is all zero; for no rotation, set w to 1")
    return xyz, [value / norm for value in xyzw]
