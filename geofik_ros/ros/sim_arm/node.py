"""The sim_arm node: a stand-in for the robot and its controller."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from geofik_ros.arm import Arm
from geofik_ros.errors import GeofikError, InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.ros.common.arm_node import WARNING_PERIOD, ArmNode, same_joints
from geofik_ros.ros.common.diagnostics import Diagnostics
from geofik_ros.ros.common.run import run
from geofik_ros.ros.settings.sim_arm import SimSettings
from geofik_ros.ros.sim_arm.controllers import TrackingTopics, TrajectoryTopics
from geofik_ros.ros.sim_arm.markers import arm_markers

_DISPLAY_PERIOD = 0.05  # seconds
_DISCOVERY = 1.0  # seconds that it takes to learn of the nodes that already run


class SimArm(ArmNode[SimSettings]):
    """Follows commands at 1 kHz. After a reflex it is silent, like the robot's broadcasters."""

    may_refuse_parameters = False

    def __init__(self) -> None:
        """Stand at the start positions."""
        super().__init__("sim_arm", SimSettings)
        if self.settings.sole_arm:
            time.sleep(_DISCOVERY)
            self._require_no_other_arm()
            self.create_timer(0.1, self._require_no_other_arm)
        name, topic = self.settings.tracking_controller, self.settings.command_topic
        self._controller = TrackingTopics(self, name) if name else TrajectoryTopics(self, topic)
        self._build(self.arm, np.array(self.settings.start_positions))
        self._accepted = self._rejected = 0
        self._joint_states = self.create_publisher(JointState, "joint_states", 10)
        self._markers = self.create_publisher(MarkerArray, "~/markers", 1)
        self._diagnostics = Diagnostics(self)
        self.create_service(Trigger, "~/recover", self._recover_callback)
        self.create_timer(1 / self.settings.joint_state_rate, self._tick)
        self.create_timer(_DISPLAY_PERIOD, self._display)

    def reconfigure(self, settings: SimSettings, arm: Arm) -> None:
        """Stand still with the names and limits of a new description."""
        if not same_joints(arm, self.arm):
            self._build(arm, self._simulated.q)

    def _require_no_other_arm(self) -> None:
        """Its tracker would take our joint states for its own, and targets would reach both."""
        here = self.get_namespace()
        names = [name for name, space in self.get_node_names_and_namespaces() if space == here]
        for name, most in {"controller_manager": 0, "pose_tracker": 1, "sim_arm": 1}.items():
            if names.count(name) > most:
                raise GeofikError(
                    f"another arm's {name} runs in the namespace {here}. Give the simulation a "
                    "namespace of its own, such as namespace:=sim"
                )

    def _build(self, arm: Arm, q: Array) -> None:
        outside = np.flatnonzero((q < arm.lower) | (q > arm.upper))
        if len(outside):
            name = arm.joint_names[outside[0]]
            raise InvalidInput(f"parameter start_positions: {name} is outside its limits")
        self._controller.place(arm, q, self.get_clock().now().nanoseconds)
        self._simulated = self._controller.simulated
        self._body = SelfCollision(arm)

    def _tick(self) -> None:
        now_ns = self.get_clock().now().nanoseconds
        has_system_time = not self.get_clock().ros_time_is_active
        # A message takes effect when it was sent: the robot is real time, and this process is not.
        for inbox, receive in self._controller.inboxes.items():
            for message, sent_ns in inbox.oldest_first():
                effective_ns = min(sent_ns, time.time_ns()) if has_system_time else now_ns
                self._controller.rewind(effective_ns)
                self._run_until(effective_ns)
                self._receive(receive, message)
        self._run_until(now_ns)
        if not self._simulated.reflex:
            self._publish_joint_state()

    def _run_until(self, time_ns: int) -> None:
        was_sound = not self._simulated.reflex
        self._simulated.run_until(time_ns)
        if was_sound and (reflex := self._simulated.reflex):
            self.get_logger().error(f"reflex: {reflex}. Call ~/recover to go on.")

    def _receive(self, receive: Callable[[Any], None], message: Any) -> None:
        try:
            receive(message)
        except InvalidInput as error:
            self._rejected += 1
            self.get_logger().error(
                f"rejected a {self._controller.kind}: {error}", throttle_duration_sec=WARNING_PERIOD
            )
        else:
            self._accepted += 1

    def _publish_joint_state(self) -> None:
        # robot_state_publisher cannot place the fingers without these.
        finger = self.arm.joint_names[0].removesuffix("joint1") + "finger"
        fingers = [name for name in self.arm.description.other_joints if name.startswith(finger)]
        closed = [0.0] * len(fingers)
        state = JointState(
            name=[*self.arm.joint_names, *fingers],
            position=self._simulated.q.tolist() + closed,
            velocity=self._simulated.qd.tolist() + closed,
        )
        state.header.stamp = Time(nanoseconds=self._simulated.time_ns).to_msg()
        self._joint_states.publish(state)
        self._controller.report(state.header.stamp)

    def _display(self) -> None:
        reflex, link0 = self._simulated.reflex, self.arm.description.base_link
        counts = {"accepted": self._accepted, "rejected": self._rejected}
        if reflex:
            self._diagnostics.report(DiagnosticStatus.ERROR, "reflex", str(reflex), link0, counts)
        else:
            self._diagnostics.report(DiagnosticStatus.OK, "running", "running", link0, counts)
        if self._markers.get_subscription_count():
            self._markers.publish(arm_markers(self._body, self._simulated.q, link0, bool(reflex)))

    def _recover_callback(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._simulated.recover()
        response.success = True
        return response


def main() -> None:
    """Run the node."""
    run(SimArm)
