"""compute_ik: the acceptable solution that is nearest to the seed."""

import contextlib
import time
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import PoseStamped
from moveit_msgs.msg import MoveItErrorCodes, PositionIKRequest, RobotState
from moveit_msgs.srv import GetPositionIK

from geofik_ros.errors import NoSolution, SwivelUndefined
from geofik_ros.geometry import Array
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.ros.common.messages import pose_from_message, to_seconds
from geofik_ros.ros.ik_server.constraints import Restrictions, locked_solutions
from geofik_ros.ros.ik_server.replies import Refusal
from geofik_ros.ros.ik_server.robot import Robot, State
from geofik_ros.selection import by_distance

_BATCH = 32  # candidates checked at once; one near the front usually serves


def compute_ik(
    robot: Robot,
    request: GetPositionIK.Request,
    response: GetPositionIK.Response,
    notes: list[str],
    candidates: list[Array] | None,
) -> None:
    """Fill in the solution. If `candidates` is a list, add that and all the runners-up to it."""
    query = request.ik_request
    robot.require_group(query.group_name)
    link, target = _link_and_target(query)
    state = robot.state(query.robot_state, notes)
    arm = robot.arm_for(link, MoveItErrorCodes.NO_IK_SOLUTION)
    frame_in_link0 = robot.frame_in_link0(target.header.frame_id, state)
    tip_in_link0 = frame_in_link0 @ pose_from_message(target.pose)
    restrictions = Restrictions(query.constraints, arm, robot, state)

    collides = robot.collision_check(query.robot_state, notes) if query.avoid_collisions else None
    solutions = _Search(robot, restrictions, tip_in_link0, state, collides).solutions()
    if query.avoid_collisions:
        q = _first_valid(robot, solutions, query.robot_state, to_seconds(query.timeout))
    else:
        q = next(solutions)
    robot.write_state(response.solution, q, state)
    if candidates is not None:
        candidates += [q, *solutions]


class _Search:
    """The solutions of one pose that pass the constraints and the collision check."""

    def __init__(
        self,
        robot: Robot,
        restrictions: Restrictions,
        pose: Array,
        state: State,
        collides: SelfCollision | None,
    ) -> None:
        self._collides = collides
        self._restrictions, self._arm = restrictions, restrictions.arm
        self._pose, self._seed = pose, state.q
        self._emergency = robot.settings.prefer_emergency_values or len(state.guessed) == 7

    def solutions(self) -> Iterator[Array]:
        """Yield them nearest first, or raise the reason why there is none."""
        first_seen = first_allowed = None
        found = False
        for batch in filter(len, self._batches()):
            first_seen = batch[0] if first_seen is None else first_seen
            if self._restrictions.tests:
                batch = batch[self._restrictions.allow(batch)]
            if self._collides and len(batch):
                first_allowed = batch[0] if first_allowed is None else first_allowed
                batch = batch[~self._collides(batch)]
            found = found or len(batch) > 0
            yield from batch
        if not found:
            raise self._refusal(first_seen, first_allowed)

    def _refusal(self, first_seen: Array | None, first_allowed: Array | None) -> Refusal:
        if self._collides and first_allowed is not None:
            reason = f"in the nearest, {self._collides.explain(first_allowed)} collide"
        elif first_seen is not None:
            reason = f"the nearest breaks {self._restrictions.broken_by(first_seen)}"
        else:
            reason = "there is none within the joint limits"
        locks = "".join(f" with {k} = {v:g}" for k, v in self._restrictions.lock.items())
        return Refusal(MoveItErrorCodes.NO_IK_SOLUTION, f"no acceptable solution{locks}: {reason}")

    def _batches(self) -> Iterator[Array]:
        """The nearest comes alone, because it nearly always serves and the rest cost far more."""
        arm, pose, seed = self._arm, self._pose, self._seed
        nearest = arm.nearest(pose, seed)  # Even under a lock, it says why a pose is out of reach.
        if lock := self._restrictions.lock:
            yield locked_solutions(arm, pose, lock, seed, self._emergency)
            return
        if self._emergency and (singularity := arm._singularity(nearest)):
            _, _, q7 = singularity
            yield locked_solutions(arm, pose, {"q7": q7}, seed, emergency=True)[:1]
        yield nearest[None]
        if self._collides and self._collides(nearest):
            with contextlib.suppress(NoSolution):  # It finds gaps that the samples below step over.
                yield arm.nearest(pose, seed, collides=self._collides)[None]
        rest = [arm.candidates(pose, seed)[1:]]
        # A narrow swivel range may fall between the samples, and its best is often at an end.
        with contextlib.suppress(SwivelUndefined):
            rest += [arm.ik(pose, swivel=end) for end in self._restrictions.swivel_bounds]
        ordered = by_distance(np.vstack(rest), seed)
        yield from np.split(ordered, range(_BATCH, len(ordered), _BATCH))


def _link_and_target(query: PositionIKRequest) -> tuple[str, PoseStamped]:
    targets, links = query.pose_stamped_vector, query.ik_link_names
    if not targets:
        return query.ik_link_name, query.pose_stamped
    if len(targets) == 1:
        return (links[0] if links else ""), targets[0]
    mismatch = len(links) != len(targets)
    raise Refusal(
        MoveItErrorCodes.INVALID_LINK_NAME if mismatch else MoveItErrorCodes.NO_IK_SOLUTION,
        f"{len(targets)} poses for {len(links)} links: several poses mean several tips at once, "
        "and this arm has one",
    )


def _first_valid(
    robot: Robot, solutions: Iterator[Array], requested: RobotState, timeout: float
) -> Array:
    """Return the first solution that the planning scene accepts. The nearest is always tried."""
    timeout = timeout if timeout > 0 else robot.settings.validity_timeout
    deadline = time.monotonic() + timeout
    objections = []
    for q, objection in robot.scene_objections(solutions, requested):
        if objection is None:
            return q
        objections.append(objection)
        if time.monotonic() > deadline:
            outcome = f"timed out after {timeout:g} s and {len(objections)} candidates"
            break
    else:
        outcome = f"none of the {len(objections)} candidates is valid"
    raise Refusal(MoveItErrorCodes.NO_IK_SOLUTION, f"{outcome}; in the nearest, {objections[0]}")
