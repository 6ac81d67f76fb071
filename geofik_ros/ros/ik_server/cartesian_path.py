"""compute_cartesian_path: straight lines through waypoints, as far as they go without a jump."""

import itertools
import time

import numpy as np
from moveit_msgs.msg import MoveItErrorCodes
from moveit_msgs.srv import GetCartesianPath

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.ros.common.messages import joint_trajectory, pose_from_message
from geofik_ros.ros.common.run import is_stopping
from geofik_ros.ros.ik_server.constraints import Restrictions
from geofik_ros.ros.ik_server.following import follow
from geofik_ros.ros.ik_server.path_timing import Pace
from geofik_ros.ros.ik_server.replies import Refusal, require_at_most
from geofik_ros.ros.ik_server.robot import Robot, State
from geofik_ros.ros.ik_server.straight_line import interpolate

# Metres. Over longer steps the tip would leave the line, and fair motion would look like a jump.
LONGEST_STEP = 0.005
_START_SLACK = 0.01  # radians; a measured state may lie this far past a limit


def compute_cartesian_path(
    robot: Robot,
    request: GetCartesianPath.Request,
    response: GetCartesianPath.Response,
    notes: list[str],
) -> None:
    """Fill in the timed path and its fraction. A path that ends early says why in `notes`."""
    settings = robot.settings
    deadline = time.monotonic() + settings.path_timeout

    def checkpoint() -> None:
        if is_stopping():
            raise Refusal(MoveItErrorCodes.FAILURE, "the node is shutting down")
        if time.monotonic() > deadline:
            late = f"the path took longer than path_timeout ({settings.path_timeout:g} s) to plan"
            raise Refusal(MoveItErrorCodes.TIMED_OUT, late)

    robot.require_group(request.group_name)
    require_at_most(settings.max_waypoints, request.waypoints, "waypoints (max_waypoints)")
    state = robot.state(request.start_state, notes)
    arm = robot.arm_for(request.link_name, MoveItErrorCodes.INVALID_LINK_NAME)
    if not request.max_step > 0:
        raise InvalidInput(f"max_step must be positive, not {request.max_step}")
    if not request.waypoints:
        notes.append("there are no waypoints")
        return
    corners = _corners(robot, request, arm, state)
    _require_real_start(arm, state)
    poses, shares = interpolate(
        corners, min(request.max_step, LONGEST_STEP), settings.max_path_points
    )
    restrictions = Restrictions(request.path_constraints, arm, robot, state)
    pace = Pace(request, arm, notes)
    joint_step = _joint_step(request, settings.max_joint_step, notes)

    collides = (
        robot.collision_check(request.start_state, notes) if request.avoid_collisions else None
    )
    q, done, obstacle = follow(restrictions, collides, poses, state.q, joint_step, checkpoint)
    if request.avoid_collisions:
        for index, (_, objection) in enumerate(robot.scene_objections(q, request.start_state)):
            checkpoint()
            if objection:
                q, obstacle = q[:index], objection
                break

    timed = pace.time(np.vstack([state.q, q]), checkpoint)
    trajectory = joint_trajectory(arm.joint_names, timed.q, timed.times, timed.qd, timed.qdd)
    trajectory.header.frame_id = robot.description.root_link
    response.solution.joint_trajectory = trajectory
    response.fraction = float(np.r_[0.0, shares][done[len(q) - 1]]) if len(q) else 0.0
    robot.write_state(response.start_state, state.q, state)
    if obstacle:
        notes.append(f"the path ends at fraction {response.fraction:.3f}: {obstacle}")


def _require_real_start(arm: Arm, state: State) -> None:
    """A controller would leap to the first point of a path that starts at a made-up state."""
    if state.guessed:
        raise Refusal(
            MoveItErrorCodes.INVALID_ROBOT_STATE,
            f"neither start_state nor joint_states gives {', '.join(state.guessed)}",
        )
    excess = np.maximum(arm.lower - state.q, state.q - arm.upper)
    if excess.max() > _START_SLACK:
        raise Refusal(
            MoveItErrorCodes.INVALID_ROBOT_STATE,
            f"{arm.joint_names[excess.argmax()]} starts {excess.max():.3f} rad outside its limits",
        )


def _corners(robot: Robot, request: GetCartesianPath.Request, arm: Arm, state: State) -> Array:
    """Return the tip's poses in link0, at the start and then at each waypoint."""
    waypoints = []
    for index, waypoint in enumerate(request.waypoints):
        try:
            waypoints.append(pose_from_message(waypoint))
        except InvalidInput as error:
            raise InvalidInput(f"waypoint {index}: {error}") from error
    frame, start = request.header.frame_id, arm.fk(state.q)
    if frame.removeprefix("/") == arm.tip_link:
        return np.array([*itertools.accumulate(waypoints, np.matmul, initial=start)])
    return np.array([start, *(robot.frame_in_link0(frame, state) @ np.array(waypoints))])


def _joint_step(request: GetCartesianPath.Request, limit: float, notes: list[str]) -> float:
    if request.revolute_jump_threshold > 0:
        limit = min(limit, request.revolute_jump_threshold)
    if request.jump_threshold > 0:
        notes.append(f"jump_threshold is not used; no joint turns over {limit:g} rad in a step")
    return limit
