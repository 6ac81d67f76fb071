"""The messages of geofik_ros/TrackingController, whose layout docs/controller.md gives."""

from array import array
from collections.abc import Sequence

import numpy as np
from builtin_interfaces.msg import Time
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.control_loop import Activity, ControllerReport, RouteMessage
from geofik_ros.ros.common.joint_states import in_order, mismatch
from geofik_ros.ros.common.messages import to_seconds


class RouteWriter:
    """Fills in one message for `~/route` again and again, since building one is slow."""

    def __init__(self) -> None:
        self._message = JointTrajectory()
        self._points: list[JointTrajectoryPoint] = []

    def write(self, route: RouteMessage, joint_names: Sequence[str]) -> JointTrajectory:
        """Return the message, which is good until the next call."""
        message, count = self._message, len(route.route)
        self._points += [JointTrajectoryPoint() for _ in range(len(self._points), count)]
        for point, q in zip(self._points, route.route, strict=False):
            point.positions = _packed(q)
        if count:
            speeds = np.empty(0) if route.top_speed is None else route.top_speed
            self._points[0].velocities = _packed(speeds)
        message.points[:], message.joint_names[:] = self._points[:count], joint_names
        stamp = message.header.stamp
        stamp.sec, stamp.nanosec = divmod(round((route.stamp or 0.0) * 1e9), 1_000_000_000)
        return message


def route_from_message(message: JointTrajectory, joint_names: Sequence[str]) -> RouteMessage:
    """Read a message of `~/route`. Raises InvalidInput if it is none."""
    points, names = message.points, message.joint_names
    if any(to_seconds(point.time_from_start) for point in points):
        raise InvalidInput("it has times, and so is for a trajectory controller")
    route = np.reshape([arm_values(joint_names, names, p.positions) for p in points], (-1, 7))
    speeds = points[0].velocities if points else ()
    top_speed = arm_values(joint_names, names, speeds) if speeds else None
    return RouteMessage(route, to_seconds(message.header.stamp) or None, top_speed)


def report_to_message(
    report: ControllerReport, joint_names: Sequence[str], stamp: Time
) -> JointTrajectory:
    """Return the message for `~/state`, of an arm that follows its command exactly."""
    q, qd, qdd = map(_packed, report.command)
    points = [
        JointTrajectoryPoint(positions=q, velocities=qd, accelerations=qdd),
        JointTrajectoryPoint(positions=_packed(report.measured), velocities=qd),
        *(JointTrajectoryPoint(positions=_packed(wall)) for wall in report.walls),
    ]
    message = JointTrajectory(joint_names=joint_names, points=points)
    message.header.stamp, message.header.frame_id = stamp, report.activity.value
    return message


def report_from_message(message: JointTrajectory, joint_names: Sequence[str]) -> ControllerReport:
    """Read a message of `~/state`. Raises InvalidInput if it is none, or of another arm."""
    if message.joint_names != list(joint_names):
        raise InvalidInput(mismatch(joint_names, message.joint_names))
    try:
        activity = Activity(message.header.frame_id)
        command, *others = message.points
        rows = [command.positions, command.velocities, command.accelerations]
        values = np.frombuffer(b"".join(rows + [point.positions for point in others])).reshape(6, 7)
    except ValueError:
        raise InvalidInput("they are not those of geofik_ros/TrackingController") from None
    if not np.isfinite(values).all():
        raise InvalidInput("they hold NaN: the hardware gives no joint positions")
    return ControllerReport(activity, values[:3], values[3], values[4:])


def arm_values(joint_names: Sequence[str], names: Sequence[str], values: Sequence[float]) -> Array:
    """Return the arm's values; without names, they are in its order. Raises InvalidInput."""
    ordered = in_order(joint_names, names or joint_names, values)
    if ordered is None:
        raise InvalidInput(f"it lacks {next(name for name in joint_names if name not in names)}")
    return ordered


def _packed(values: Array) -> "array[float]":
    return array("d", values.tobytes())
