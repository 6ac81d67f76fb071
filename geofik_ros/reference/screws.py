"""The seven screw axes of a configuration, and the Jacobian and joint angles that they hold.

Vectors are in link0, in metres. Frame E is the paper's end-effector frame, ``hand_tcp``. S is the
shoulder, where axes 1 to 3 meet. O4, O6 and O7 are the origins of links 4, 6 and 7.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.geometry import (
    A4,
    A5,
    A7,
    D1,
    D3,
    D5,
    FLANGE_OFFSET,
    TCP_OFFSET,
    TIPS,
    Array,
    invert,
)
from geofik_ros.reference.vectors import rotate, signed_angle

X, Y, Z = np.eye(3)
SHOULDER = D1 * Z
E_IN_FLANGE = TIPS["hand_tcp"]
DE = FLANGE_OFFSET + TCP_OFFSET  # From O7 to E, along axis 7

# The arm with every joint at zero
_HOME_O4 = SHOULDER + D3 * Z + A4 * X
_HOME_O6 = _HOME_O4 + D5 * Z - A5 * X
_HOME_DIRECTIONS = np.array([Z, Y, Z, -Y, Z, -Y, -Z])
_HOME_POINTS = np.array([*[SHOULDER] * 3, _HOME_O4, _HOME_O6, _HOME_O6, _HOME_O6 + A7 * X])
_HOME_X_OF_E = (X + Y) / np.sqrt(2)


@dataclass(frozen=True)
class ScrewAxes:
    """The lines about which the joints turn.

    Attributes:
        directions: (..., 7, 3) unit vectors s1 to s7.
        points: (..., 7, 3), one on each axis: S, S, S, O4, O6, O6, O7.
        x_of_e: (..., 3) x axis of frame E, which shows how far the last joint has turned.
    """

    directions: Array
    points: Array
    x_of_e: Array


def forward_kinematics(q: ArrayLike, tip_in_flange: Array = E_IN_FLANGE) -> tuple[ScrewAxes, Array]:
    """Return the screw axes and the tip's pose (..., 4, 4) for joint angles (..., 7) in radians."""
    q = np.asarray(q, dtype=float)
    directions = np.tile(np.vstack([_HOME_DIRECTIONS, _HOME_X_OF_E]), (*q.shape[:-1], 1, 1))
    points = np.tile(_HOME_POINTS, (*q.shape[:-1], 1, 1))
    # From the wrist down, so that each joint turns what lies beyond it while still at home.
    for joint in reversed(range(7)):
        axis, pivot, angle = _HOME_DIRECTIONS[joint], _HOME_POINTS[joint], q[..., joint, None]
        beyond = np.s_[..., joint + 1 :, :]
        directions[beyond] = rotate(directions[beyond], axis, angle)
        points[beyond] = pivot + rotate(points[beyond] - pivot, axis, angle)

    z, x = directions[..., 6, :], directions[..., 7, :]
    e_in_link0 = np.tile(np.eye(4), (*q.shape[:-1], 1, 1))
    e_in_link0[..., :3, :] = np.stack([x, np.cross(z, x), z, points[..., 6, :] + DE * z], axis=-1)
    tip_in_e = invert(E_IN_FLANGE) @ tip_in_flange
    return ScrewAxes(directions[..., :7, :], points, x), e_in_link0 @ tip_in_e


def pose_of_e(tip_in_link0: Array, tip_in_flange: Array) -> Array:
    """Return the pose of frame E, which the solvers take, when another tip has the given pose."""
    return tip_in_link0 @ invert(tip_in_flange) @ E_IN_FLANGE


def jacobian(axes: ScrewAxes, tip_position: Array) -> Array:
    """Return the Jacobian (..., 6, 7) of a point (..., 3) that moves with link 7.

    No joint angle is needed. The linear rows come first, unlike in the paper.
    """
    linear = np.cross(axes.directions, tip_position[..., None, :] - axes.points)
    return np.swapaxes(np.concatenate([linear, axes.directions], axis=-1), -1, -2)


def joint_angles(directions: Array, x_of_e: Array) -> Array:
    """Return the angles (..., 7), within ±pi, that put the axes in place: the paper's Algorithm 1.

    Starting from home, each joint in turn swings the next axis onto its goal.

    Args:
        directions: (..., 7, 3) directions of the screw axes.
        x_of_e: (..., 3) x axis of frame E, which stands in for an eighth axis.
    """
    goals = [*np.moveaxis(directions, -2, 0), x_of_e]
    current = [*_HOME_DIRECTIONS, _HOME_X_OF_E]
    angles = []
    for joint in range(7):
        axis = current[joint]
        angle = signed_angle(current[joint + 1], goals[joint + 1], axis)
        current[joint + 1 :] = [rotate(later, axis, angle) for later in current[joint + 1 :]]
        angles.append(angle)
    return np.stack(angles, axis=-1)


def angles_from_jacobian(
    jacobians: Array, tip_rotation: Array, tip_in_flange: Array = E_IN_FLANGE
) -> Array:
    """Return the joint angles (..., 7), within ±pi, behind a Jacobian and an orientation.

    Args:
        jacobians: (..., 6, 7), linear rows first.
        tip_rotation: (..., 3, 3) orientation of the tip, which alone tells q7.
        tip_in_flange: 4x4 offset of that tip.
    """
    x_of_e = tip_rotation @ (tip_in_flange[:3, :3].T @ E_IN_FLANGE[:3, 0])
    return joint_angles(np.swapaxes(jacobians[..., 3:, :], -1, -2), x_of_e)
