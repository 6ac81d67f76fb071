"""Finds a continuous way from a configuration to a pose, or says why there is none."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from geofik_ros.errors import NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.motion.tracker.allowed_joints import AllowedJoints
from geofik_ros.motion.tracker.redundancy import Nearest, Redundancy, Toward
from geofik_ros.motion.tracker_state import Blocked, Status
from geofik_ros.poses import between, pose_distance
from geofik_ros.selection import colliding, what_touches

LONGEST_STEP = 0.15  # rad per joint between waypoints; a chord then strays about a millimetre
SHORTEST_PROGRESS = 0.004  # a step that is still too long for this little progress is a jump
COLLISION_SPACING = 0.02  # rad per joint between the checks along a motion
# rad per joint; in a contact whose depth is not known, nothing tells what else the arm runs into
LONGEST_ESCAPE = 0.3

_OBSTRUCTED = "the way to the target leads through a collision"
_STATUS_BY_REASON = {
    Reason.OUT_OF_REACH: Status.OUT_OF_REACH,
    Reason.JOINT_LIMITS: Status.JOINT_LIMITS,
    Reason.COLLISION: Status.COLLISION,
    Reason.GAVE_UP: Status.JOINT_LIMITS,  # it found nothing within them, and the message says why
}


@dataclass(frozen=True)
class Route:
    """Configurations that lead to a pose, without the start.

    Attributes:
        waypoints: Along the tip's straight line; for a joint move, just the goal.
        is_joint_move: Whether the straight line was closed.
        reconfigures: Whether that joint move changes branch.
        closest: If the waypoints may miss the pose, how near it the arm can get.
    """

    waypoints: list[Array]
    is_joint_move: bool = False
    reconfigures: bool = False
    closest: Array | None = None


def find_route(
    workspace: AllowedJoints,
    redundancy: Redundancy,
    q: Array,
    pose: Array,
    may_reconfigure: bool,
    is_single: bool = False,
) -> Route:
    """Return the way from q to a pose: the tip's straight line if it is open, else a joint move.

    A single target, as opposed to a stream's, gets its nearest solution if the line leads there.

    Raises:
        Blocked: If the pose has no solution, or none that may be moved to.
    """
    start = workspace.arm.fk(q)
    progress = pose_distance(start, pose)
    gets_nearest = is_single and isinstance(redundancy, Nearest)
    chooser = Nearest() if gets_nearest else redundancy
    same_elbow = workspace.short_of_straight(q)
    try:
        try:
            goal = chooser.follow(same_elbow, pose, q, progress)
        except NoSolution as failure:
            if failure.reason is Reason.OUT_OF_REACH:
                raise
            anywhere = replace(workspace, dodges_far=may_reconfigure)
            goal = chooser.follow(anywhere, pose, q, progress)
            return _joint_move(workspace, q, goal, 0.0, may_reconfigure)
    except NoSolution as failure:
        raise Blocked(_STATUS_BY_REASON[failure.reason], str(failure)) from None
    if np.abs(goal - q).max() <= LONGEST_STEP:
        return Route([goal])

    obstructed = None
    for guide in [Toward(goal, pose), redundancy] if gets_nearest else [redundancy]:
        # One collision check of the whole line costs little more than one of a single waypoint.
        waypoints = _follow_line(replace(same_elbow, collides=None), guide, q, start, pose)
        try:
            require_open(workspace, np.array([q, *(waypoints or [])]))
        except Blocked as blocked:
            obstructed = blocked
            waypoints = _follow_line(same_elbow, guide, q, start, pose)
        if waypoints is not None:
            return Route(waypoints)
    try:
        return _joint_move(workspace, q, goal, progress, may_reconfigure)
    except Blocked:
        if obstructed:
            raise obstructed from None
        raise


def runs_into_collision(workspace: AllowedJoints, path: Array) -> bool:
    """Return whether (n, 7) configurations enter a collision, or take long to leave one."""
    collisions = colliding(workspace.collides, path)
    if not collisions.any():
        return False
    enters = (collisions[1:] & ~collisions[:-1]).any()
    return bool(enters or np.abs(path[collisions] - path[0]).max() > LONGEST_ESCAPE)


def require_open(workspace: AllowedJoints, path: Array, message: str = _OBSTRUCTED) -> None:
    """Raise Blocked, and name what is in the way, if (n, 7) configurations run into a collision."""
    if runs_into_collision(workspace, path):
        first = path[1:][colliding(workspace.collides, path[1:]).argmax()]
        raise Blocked(Status.COLLISION, message + what_touches(workspace.collides, first))


def require_free(workspace: AllowedJoints, corners: list[Array]) -> None:
    """Raise Blocked if straight joint moves through these configurations run into a collision."""
    if workspace.collides is None:
        return
    path = [
        np.linspace(start, end, math.ceil(np.abs(end - start).max() / COLLISION_SPACING) + 1)
        for start, end in itertools.pairwise(corners)
    ]
    require_open(workspace, np.vstack(path))


def _follow_line(
    workspace: AllowedJoints, redundancy: Redundancy, q: Array, start: Array, end: Array
) -> list[Array] | None:
    """Return solutions along a straight line, or None if they jump or end on the way."""
    length = max(pose_distance(start, end), SHORTEST_PROGRESS)
    waypoints = []
    done, step = 0.0, min(LONGEST_STEP / length, 0.5)
    while done < 1.0:
        fraction = min(done + step, 1.0)
        pose = end if fraction == 1.0 else between(start, end, [fraction])[0]
        try:
            following = redundancy.follow(workspace, pose, q, (fraction - done) * length)
        except (NoSolution, Blocked):
            return None
        stride = np.abs(following - q).max() / LONGEST_STEP
        if stride <= 1.0:
            q, done = following, fraction
            waypoints.append(q)
            step *= 0.8 / max(stride, 0.5)
        elif step * length > SHORTEST_PROGRESS:
            step = (fraction - done) / 2
        else:
            return None
    return waypoints


def _joint_move(
    workspace: AllowedJoints, q: Array, goal: Array, progress: float, may_reconfigure: bool
) -> Route:
    """Return the straight joint move to a goal, whose pose is `progress` away from that of q."""
    move = np.abs(goal - q)
    # In a change of branch the joints undo each other, so they travel much further than the tip.
    reconfigures = bool(np.linalg.norm(move) > 1.5 * progress or move.max() > math.pi)
    if reconfigures and not may_reconfigure:
        raise Blocked(
            Status.OTHER_BRANCH,
            f"the target lies on another branch, {move.max():.2f} rad away in joint "
            f"{move.argmax() + 1}; bring it back, or allow reconfiguration",
        )
    require_free(workspace, [q, goal])
    return Route([goal], is_joint_move=True, reconfigures=reconfigures)
