"""Conversions between ROS messages and NumPy arrays."""

import math
from collections.abc import Sequence
from functools import partial

from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Pose, Quaternion, Transform, Vector3
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import checked_placement
from geofik_ros.poses import pose_at, quaternion_from_pose

try:
    from tf_transformations import quaternion_from_matrix, quaternion_matrix
except (ImportError, AttributeError):  # The second is Ubuntu's transforms3d under a newer NumPy.
    quaternion_from_matrix, quaternion_matrix = quaternion_from_pose, partial(pose_at, (0, 0, 0))


def pose_from_message(message: Pose) -> Array:
    """Return the 4x4 matrix. Raises InvalidInput for NaN or a zero quaternion."""
    return _matrix(message.position, message.orientation)


def pose_from_transform(message: Transform) -> Array:
    """Return the 4x4 matrix. Raises InvalidInput for NaN or a zero quaternion."""
    return _matrix(message.translation, message.rotation)


def pose_to_message(pose: Array) -> Pose:
    """Return the message for a 4x4 matrix."""
    x, y, z = pose[:3, 3].tolist()
    qx, qy, qz, qw = map(float, quaternion_from_matrix(pose))
    return Pose(position=Point(x=x, y=y, z=z), orientation=Quaternion(x=qx, y=qy, z=qz, w=qw))


def to_seconds(message: Duration | Time) -> float:
    """Return a duration or a stamp in seconds."""
    return float(message.sec + 1e-9 * message.nanosec)


def require_recent(what: str, stamp: Time, now: float, max_age: float) -> None:
    """Raise InvalidInput if a stamp is over `max_age` s old. Zero for either means any age."""
    seconds = to_seconds(stamp)
    if seconds and 0 < max_age < now - seconds:
        raise InvalidInput(
            f"{what} is {now - seconds:.1f} s old, and max_input_age is {max_age:g}. If it is in "
            "fact new, the sender's clock or use_sim_time differs from this node's"
        )


def require_unit(quaternion: Quaternion) -> None:
    """Raise InvalidInput if a quaternion is further from unit length than typing explains."""
    length = math.hypot(quaternion.x, quaternion.y, quaternion.z, quaternion.w)
    if abs(length - 1) > 0.1:
        raise InvalidInput(
            f"its quaternion has length {length:.3g}, not 1. Does it hold angles, or was w left at "
            "its default of 1?"
        )


def to_duration(seconds: float) -> Duration:
    """Return the message for a time span in seconds."""
    sec, nanosec = divmod(round(float(seconds) * 1e9), 1_000_000_000)
    return Duration(sec=sec, nanosec=nanosec)


def joint_trajectory(
    joint_names: Sequence[str],
    q: Array,
    times: Array | None = None,
    qd: Array | None = None,
    qdd: Array | None = None,
) -> JointTrajectory:
    """Return a trajectory with one point for each row of `q`, and an empty header."""
    points = [JointTrajectoryPoint(positions=row) for row in q.tolist()]
    for index, point in enumerate(points):
        if times is not None:
            point.time_from_start = to_duration(times[index])
        if qd is not None:
            point.velocities = qd[index].tolist()
        if qdd is not None:
            point.accelerations = qdd[index].tolist()
    return JointTrajectory(joint_names=list(joint_names), points=points)


def _matrix(xyz: Point | Vector3, xyzw: Quaternion) -> Array:
    position, turn = checked_placement([xyz.x, xyz.y, xyz.z], [xyzw.x, xyzw.y, xyzw.z, xyzw.w])
    pose: Array = quaternion_matrix(turn)
    pose[:3, 3] = position
    return pose
