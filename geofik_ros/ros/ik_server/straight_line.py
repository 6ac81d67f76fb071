"""Poses along straight lines between waypoints."""

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.poses import between, separation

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
    lengths, turns = separation(corners[:-1], corners[1:])
    counts = np.floor(np.maximum(lengths, turns / RADIANS_PER_METRE) / max_step) + 1
    if counts.sum() > max_count:
        raise InvalidInput(
            f"the path takes {counts.sum():.0f} steps of {max_step:g} m; the limit is {max_count} "
            "(max_path_points)"
        )
    poses, shares = [], []
    for line, count in enumerate(counts.astype(int)):
        along = np.arange(1, count + 1) / count
        poses.append(between(corners[line], corners[line + 1], along))
        shares.append((line + along) / len(counts))
    return np.concatenate(poses), np.concatenate(shares)
