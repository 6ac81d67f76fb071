"""The topics of the two controllers that sim_arm can stand in for."""

from collections.abc import Callable
from typing import Any

from builtin_interfaces.msg import Time as Stamp
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import SetBool
from trajectory_msgs.msg import JointTrajectory

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.simulation.controlled_arm import ControlledArm
from geofik_ros.motion.simulation.simulated_arm import SimulatedArm
from geofik_ros.motion.simulation.trajectory_controller import Waypoint
from geofik_ros.ros.common.controller_messages import (
    arm_values,
    report_to_message,
    route_from_message,
)
from geofik_ros.ros.common.inbox import Inbox, best_effort
from geofik_ros.ros.common.messages import to_seconds

_DEPTH = 100


class TrajectoryTopics:
    """joint_trajectory_controller.

    Attributes:
        inboxes: Each with what takes one of its messages, or raises InvalidInput.
        simulated: The arm.
    """

    kind = "trajectory"

    def __init__(self, node: Node, topic: str) -> None:
        """Subscribe."""
        inbox = Inbox(node, JointTrajectory, topic, QoSProfile(depth=_DEPTH))
        self.inboxes: dict[Inbox, Callable[[Any], None]] = {inbox: self._receive}

    def place(self, arm: Arm, q: Array, now_ns: int) -> None:
        """Put an arm at q."""
        self.simulated = SimulatedArm(arm, q, now_ns)

    def rewind(self, time_ns: int) -> None:
        """Go back to when a message was sent, so that this process's lateness is no fault."""
        self.simulated.rewind(time_ns)

    def report(self, stamp: Stamp) -> None:
        """Publish nothing but the joint states."""

    def _receive(self, message: JointTrajectory) -> None:
        points = [
            Waypoint(
                Duration.from_msg(point.time_from_start).nanoseconds,
                point.positions,
                point.velocities,
                point.accelerations,
                point.effort,
            )
            for point in message.points
        ]
        stamp_ns = Time.from_msg(message.header.stamp).nanoseconds
        self.simulated.receive(message.joint_names, stamp_ns, points)


class TrackingTopics:
    """As `TrajectoryTopics`, for geofik_ros/TrackingController with its default settings."""

    kind = "message"

    def __init__(self, node: Node, name: str) -> None:
        """Subscribe and advertise under the controller's name."""
        qos = best_effort(_DEPTH)
        self.inboxes: dict[Inbox, Callable[[Any], None]] = {
            Inbox(node, JointTrajectory, f"{name}/route", qos): self._receive_route,
            Inbox(node, JointState, f"{name}/joint_target", qos): self._receive_joint_state,
            Inbox(node, Float64MultiArray, f"{name}/commands", qos): self._receive_numbers,
        }
        self._state = node.create_publisher(JointTrajectory, f"{name}/state", 10)
        node.create_service(SetBool, f"{name}/enable", self._enable_callback)

    def place(self, arm: Arm, q: Array, now_ns: int) -> None:
        """Put an arm at q."""
        self.simulated, self._names = ControlledArm(arm, q, now_ns), arm.joint_names

    def rewind(self, time_ns: int) -> None:
        """Do nothing, as a message may arrive at any time."""

    def report(self, stamp: Stamp) -> None:
        """Publish the controller's state."""
        report = self.simulated.loop.report()._replace(measured=self.simulated.q)
        self._state.publish(report_to_message(report, self._names, stamp))

    def _receive_route(self, message: JointTrajectory) -> None:
        _require_taken(self.simulated.loop.receive_route(route_from_message(message, self._names)))

    def _receive_joint_state(self, message: JointState) -> None:
        q = arm_values(self._names, message.name, message.position)
        stamp = to_seconds(message.header.stamp) or None
        _require_taken(self.simulated.loop.receive_joint_target(q, stamp))

    def _receive_numbers(self, message: Float64MultiArray) -> None:
        q = arm_values(self._names, (), message.data)
        _require_taken(self.simulated.loop.receive_joint_target(q))

    def _enable_callback(self, request: SetBool.Request, reply: SetBool.Response) -> Any:
        self.simulated.loop.enable(request.data)
        reply.success = True
        return reply


def _require_taken(refusal: str | None) -> None:
    if refusal:
        raise InvalidInput(refusal)
