"""Poses along straight lines between waypoints."""

import math

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import pose_from_quaternion, quaternion_from_pose

RADIANS_PER_METRE = 3.5  # move_group's ratio of the angular step to max_step


def interpolate(corners: Array, max_step: float, max_count: int) -> tuple[Array, Array]:
    """Join poses by straight lines and shortest turns.

    Args:
        corners: (N + 1, 4, 4), the start and then the waypoints.
        max_step: The longest step in metres. It also sets the largest turn in a step.
        max_count: The most poses to make.

    Returns:
        The (M, 4, 4) poses after the start, and for each the share of the path done there, with
        every waypoint counting the same.

    Raises:
        InvalidInput: If it would take more than `max_count` poses.
    """
    points = corners[:, :3, 3]
    quaternions = np.array([quaternion_from_pose(corner) for corner in corners])
    cosines = (quaternions[:-1] * quaternions[1:]).sum(axis=1)
    ends = quaternions[1:] * np.where(cosines < 0, -1.0, 1.0)[:, None]
    half_turns = np.arccos(np.minimum(np.abs(cosines), 1.0))
    lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
    counts = np.floor(np.maximum(lengths, 2 * half_turns / RADIANS_PER_METRE) / max_step) + 1
    if counts.sum() > max_count:
        raise InvalidInput(
            f"the path takes {counts.sum():.0f} steps of {max_step:g} m; the limit is {max_count} "
            "(max_path_points)"
        )
    poses: list[Array] = []
    shares = []
    for line, count in enumerate(counts.astype(int)):
        along = np.arange(1, count + 1)[:, None] / count
        xyz = (1 - along) * points[line] + along * points[line + 1]
        # Slerp, with sinc in place of sine so that it holds for no turn at all.
        weights = [part * np.sinc(part * half_turns[line] / math.pi) for part in (1 - along, along)]
        xyzw = weights[0] * quaternions[line] + weights[1] * ends[line]
        poses += map(pose_from_quaternion, xyz, xyzw / np.linalg.norm(xyzw, axis=1, keepdims=True))
        shares.append((line + along[:, 0]) / len(counts))
    return np.array(poses), np.concatenate(shares)
