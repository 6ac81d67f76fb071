"""Roll, pitch and yaw about the fixed x, y and z axes, as in a URDF."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.description import turn_about
from geofik_ros.geometry import Array


def pose_from_rpy(position: ArrayLike, rpy: Array) -> Array:
    """Returns the 4x4 pose of a position and three angles in radians."""
    about_x, about_y, about_z = map(turn_about, np.eye(3), rpy)
    pose = about_z @ about_y @ about_x
    pose[:3, 3] = position
    return pose


def rpy_from_pose(pose: Array) -> Array:
    """Returns the three angles in radians. At a pitch of 90 degrees, yaw is 0."""
    level = math.hypot(pose[0, 0], pose[1, 0])
    yaw = math.atan2(pose[1, 0], pose[0, 0]) if level > 1e-9 else 0.0
    without_yaw = turn_about((0, 0, 1), -yaw) @ pose
    # Rounding makes a tip that points down read +180 degrees, whichever way round-off fell.
    roll = math.atan2(round(-without_yaw[1, 2], 14) + 0.0, without_yaw[1, 1])
    return np.array([roll, math.atan2(-pose[2, 0], level), yaw])
