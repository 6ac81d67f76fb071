"""Finds the way to as near a pose as the arm can get on its branch."""

from __future__ import annotations

import contextlib
import math

import numpy as np

from geofik_ros.closest import miss
from geofik_ros.geometry import Array
from geofik_ros.motion.tracker.allowed_joints import STRAIGHT_ELBOW, AllowedJoints
from geofik_ros.motion.tracker.redundancy import Redundancy
from geofik_ros.motion.tracker.straight_line import (
    LONGEST_STEP,
    Route,
    find_route,
    require_free,
)
from geofik_ros.motion.tracker_state import Blocked, Status
from geofik_ros.poses import between, pose_distance

CUT_CORNER = 0.01  # m of miss that a stream may take where the exact joints would be too fast
_MOST_PIECES = 40


def keep_pace(
    workspace: AllowedJoints,
    redundancy: Redundancy,
    q: Array,
    pose: Array,
    max_step: Array,
    max_miss: float,
) -> Route | None:
    """Return the best step of at most `max_step` rad toward a stream's next pose.

    Near a singularity the exact joints race, and the arm would fall far behind them. A step that
    misses a little keeps it closer. None means that the pose needs a route of its own.
    """
    arm = workspace.arm
    near = workspace.short_of_straight(q).within(q, max_step)
    with contextlib.suppress(Blocked):
        route = find_route(near, redundancy, q, pose, False)
        if not route.is_joint_move:
            return route
    step = near.closest(pose, redundancy.seed(pose, q, pose_distance(arm.fk(q), pose)))
    closest = workspace.short_of_straight(q).closest(pose, step)
    by_step, at_best = miss(arm.fk([step, closest]), pose)
    if at_best > max_miss or by_step > at_best + CUT_CORNER:
        return None
    try:
        require_free(workspace, [q, step])
    except Blocked:
        return None
    return Route([step], closest=closest)


def slide_toward(
    workspace: AllowedJoints, q: Array, pose: Array, max_miss: float, refusal: Blocked
) -> Route:
    """Return the way along a straight line to a pose that was refused, as closely as it goes.

    Raises:
        Blocked: If that leads through a collision, or ends more than `max_miss` m from the pose.
    """
    if refusal.status is Status.COLLISION:
        raise refusal
    workspace, start = workspace.short_of_straight(q), workspace.arm.fk(q)
    pieces = min(math.ceil(pose_distance(start, pose) / (LONGEST_STEP / 2)) + 1, _MOST_PIECES)
    line = list(between(start, pose, np.arange(1, pieces + 1) / pieces))
    waypoints = [q]
    for index, on_line in enumerate(line + [pose] * _MOST_PIECES):
        step = workspace.within(waypoints[-1], LONGEST_STEP).closest(on_line, waypoints[-1])
        if index >= pieces and np.abs(step - waypoints[-1]).max() < 1e-4:
            break
        waypoints.append(step)
    left = float(miss(workspace.arm.fk(waypoints[-1]), pose))
    if left > max_miss:
        raise Blocked(
            refusal.status,
            f"{refusal}; best effort would miss it by {left:.3f} m, which is too far to try. "
            "Is it in the right frame?",
        )
    require_free(workspace, waypoints)
    return Route(waypoints[1:], closest=waypoints[-1])


def obstacle(workspace: AllowedJoints, closest: Array) -> str:
    """Say what keeps the arm at `closest` from getting nearer."""
    if abs(closest[3] - STRAIGHT_ELBOW) < 0.01:
        return "the arm is stretched out"
    room = np.minimum(closest - workspace.lower, workspace.upper - closest)
    if room.min() < 1e-3:
        return f"joint {room.argmin() + 1} is at its limit"
    return "the arm is at a singularity"
