"""Requests to MoveIt's kinematics services, built from arrays, for the demo and the benchmarks."""

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import PoseStamped
from moveit_msgs.msg import PositionIKRequest, RobotState
from moveit_msgs.srv import GetCartesianPath, GetPositionIK
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from geofik_ros.arm import Arm
from geofik_ros.geometry import Array
from geofik_ros.ros.common.messages import pose_to_message


def group_of(arm: Arm) -> str:
    """Return the arm's planning group, as Franka's SRDF names it."""
    return arm.description.base_link.removesuffix("link0") + "arm"


def robot_state(arm: Arm, q: Iterable[float] | None) -> RobotState:
    """Return the state with these joint angles, or for None the one that means "current"."""
    if q is None:
        return RobotState(is_diff=True)
    return RobotState(joint_state=JointState(name=arm.joint_names, position=list(map(float, q))))


def ik_request(
    arm: Arm, tip_in_link0: Array, seed: Iterable[float] | None = None, **fields: Any
) -> GetPositionIK.Request:
    """Ask for the server's default tip. `fields` replace those of the PositionIKRequest."""
    header = Header(frame_id=arm.description.base_link)
    defaults = {
        "group_name": group_of(arm),
        "robot_state": robot_state(arm, seed),
        "pose_stamped": PoseStamped(header=header, pose=pose_to_message(tip_in_link0)),
    }
    return GetPositionIK.Request(ik_request=PositionIKRequest(**defaults | fields))


def path_request(
    arm: Arm, tips_in_link0: Iterable[Array], start: Iterable[float] | None = None, **fields: Any
) -> GetCartesianPath.Request:
    """Ask for straight lines in steps of 1 cm. `fields` replace those of the request."""
    defaults = {
        "header": Header(frame_id=arm.description.base_link),
        "group_name": group_of(arm),
        "start_state": robot_state(arm, start),
        "waypoints": [pose_to_message(pose) for pose in tips_in_link0],
        "max_step": 0.01,
    }
    return GetCartesianPath.Request(**defaults | fields)
