"""Joint angles for a run of closely spaced poses, as far as they go without a jump."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from geofik_ros.errors import NoSolution, Reason
from geofik_ros.geometry import Array
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.motion.limits import drivable_limits
from geofik_ros.motion.path import Prefix, plan_prefix
from geofik_ros.ros.ik_server.constraints import Restrictions, locked_solutions
from geofik_ros.ros.ik_server.link_constraints import SLACK, Test
from geofik_ros.selection import what_touches

Counts = NDArray[np.intp]

_RETRIES = 3
_STEPS_AT_START = 30  # of self-motion before the tip sets off; 3 rad at the default joint step
_STEPS_AT_TIGHT_SPOT = 6  # for each pose around the place where the last try ended
_TIGHT_SPOT = 4  # poses to either side
# The planner's own messages speak of its waypoints and its max_step, which are not the client's.
_OBSTACLES = {
    Reason.OUT_OF_REACH: "the line leaves the arm's reach",
    Reason.JOINT_LIMITS: "the next pose has no solution within the joint limits",
    Reason.MAX_STEP: "a joint limit or a singularity would make a joint jump",
    Reason.COLLISION: "the arm would be in collision",
    Reason.GAVE_UP: "the search gave up on the next pose, which is on several singularities",
}


def follow(
    restrictions: Restrictions,
    self_collision: SelfCollision | None,
    poses: Array,
    start: Array,
    joint_step: float,
    checkpoint: Callable[[], None] = lambda: None,
) -> tuple[Array, Counts, str | None]:
    """Follow as many of the poses as can be followed. `checkpoint` is called often.

    Returns:
        The (M, 7) joint angles after the start; for each, how many of the poses are done there;
        and what stopped it, if anything did.
    """

    def rejects(q: Array) -> NDArray[np.bool_]:
        checkpoint()
        rejected = ~restrictions.allow(q)
        return rejected | self_collision(q) if self_collision else rejected

    # Clients often ask for the pose that the arm has; the planner would stir the elbow a little.
    arm = restrictions.arm
    is_allowed = (np.clip(start, arm.lower, arm.upper) == start).all()
    if is_allowed and np.abs(poses - arm.fk(start)).max() < SLACK and not rejects(start[None])[0]:
        return start[None], np.array([len(poses)]), None
    if restrictions.lock:
        q, obstacle = _follow_locked(restrictions, rejects, poses, start, joint_step)
        return q, np.arange(1, len(q) + 1), obstacle
    collides = rejects if restrictions.tests else self_collision
    plan = partial(
        plan_prefix, arm, start=start, max_step=joint_step, collides=collides, checkpoint=checkpoint
    )
    q, done, failure = _plan_with_pauses(plan, arm.fk(start), poses)
    if failure is None:
        return q, done, None
    if failure.reason is Reason.COLLISION and restrictions.tests:
        return q, done, "every way on breaks path_constraints or collides"
    if failure.reason is not Reason.COLLISION:
        return q, done, _OBSTACLES[failure.reason]
    blocked = arm.nearest(poses[len(q)], q[-1] if len(q) else start)
    return q, done, _OBSTACLES[failure.reason] + what_touches(self_collision, blocked)


def _plan_with_pauses(
    plan: Callable[[Array], Prefix], start_pose: Array, poses: Array
) -> tuple[Array, Counts, NoSolution | None]:
    """Where steady motion would need a jump, let the tip wait while the elbow swings round.

    Such a swing is worth making only if it completes the path.
    """
    steady = plan(poses)
    stops = np.array([start_pose, *poses])
    steps = np.array([_STEPS_AT_START] + [1] * len(poses))
    furthest, failure = len(steady.q), steady.failure
    for _ in range(_RETRIES):
        if failure is None or failure.reason is not Reason.MAX_STEP:
            break
        steps[max(1, furthest - _TIGHT_SPOT) : furthest + _TIGHT_SPOT + 1] = _STEPS_AT_TIGHT_SPOT
        schedule = np.repeat(np.arange(len(stops)), steps)
        paused = plan(stops[schedule])
        reached = int(schedule[: len(paused.q)].max(initial=0))
        if reached == len(poses):
            count = np.searchsorted(schedule, reached) + 1
            return paused.q[:count], schedule[:count], None
        if reached <= furthest:
            break
        furthest, failure = reached, paused.failure
    return steady.q, np.arange(1, len(steady.q) + 1), steady.failure


def _follow_locked(
    restrictions: Restrictions, rejects: Test, poses: Array, start: Array, joint_step: float
) -> tuple[Array, str | None]:
    """With a variable locked there is no redundancy to plan, only a branch to stay on."""
    lower, upper = drivable_limits(restrictions.arm)
    arm = restrictions.arm.replace(lower=lower, upper=upper)
    path, obstacle = [start], None
    for pose in poses:
        nearest = locked_solutions(arm, pose, restrictions.lock, path[-1])[:1]
        if not len(nearest) or np.abs(nearest - path[-1]).max() > joint_step + SLACK:
            obstacle = f"with {', '.join(restrictions.lock)} locked, it cannot go on without a jump"
            break
        if rejects(nearest)[0]:
            obstacle = "the only way on breaks path_constraints or collides"
            break
        path.append(nearest[0])
    return np.array(path)[1:], obstacle
