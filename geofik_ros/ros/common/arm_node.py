"""What every node starts from: its parameters, and an Arm that follows robot_description."""

import math
from dataclasses import dataclass
from typing import Generic, TypeVar

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.models import MODELS
from geofik_ros.ros.common.parameters import Parameters, parameter

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
WARNING_PERIOD = 2.0  # seconds between repeats of a throttled warning


@dataclass(frozen=True)
class ArmSettings:
    """The parameters that all nodes have."""

    robot_type: str = parameter(
        "fr3",
        "The arm's model, which gives its names and limits until a robot_description arrives.",
        choices=MODELS,
        read_only=True,
    )
    arm_prefix: str = parameter(
        "",
        "The arm's prefix, such as left for left_fr3_joint1. It picks one arm of several.",
        read_only=True,
    )
    wait_for_description: bool = parameter(
        False,
        "Do nothing until robot_description arrives. A tip that only the URDF has needs this.",
        read_only=True,
    )
    tip: str = parameter(
        "auto",
        "The frame that poses are for: hand_tcp, hand, flange, or a link fixed to the flange. "
        "auto is hand_tcp, or the flange if robot_description has no hand.",
    )
    emergency_q1: float = parameter(
        math.pi / 2,
        "The angle of joint 1 where a flat shoulder leaves it free, in radians.",
        within=(-math.pi, math.pi),
    )
    emergency_q7: float = parameter(
        0.0,
        "The angle of joint 7 where the shoulder lies on its axis, in radians.",
        within=(-math.pi, math.pi),
    )
    prefer_emergency_values: bool = parameter(
        False, "At a singularity, use the emergency angles even when a seed is known."
    )
    sing_tol: float = parameter(
        1e-5,
        "How near to a singularity a pose is treated as singular.",
        within=(1e-12, 1e-2),
    )
    check_floor: bool = parameter(
        False, "Wherever collisions are avoided, also keep the arm above floor_height."
    )
    floor_height: float = parameter(
        0.0, "The height of the floor in link0, in metres.", within=(-10.0, 1.0)
    )


Settings = TypeVar("Settings", bound=ArmSettings)


class ArmNode(Node, Generic[Settings]):
    """A node with checked parameters and an arm.

    Attributes:
        arm: The solver for the current parameters and description.
    """

    def __init__(self, name: str, settings_type: type[Settings]) -> None:
        """Declare the parameters and build the arm. Raises InvalidInput for a bad value."""
        super().__init__(name)
        self._declared = Parameters(self, settings_type)
        self._urdf = ""
        self._described_arm: Arm | None = None
        self._started = False
        self.create_subscription(String, "robot_description", self._description_callback, LATCHED)
        if self.settings.wait_for_description:
            self._wait_for_description()
        self.arm = _build_arm(self.settings, self._described_arm)
        self._declared.on_change = lambda settings: self._change(settings, self._described_arm)
        self._started = True

    @property
    def settings(self) -> Settings:
        """The current values of the parameters."""
        return self._declared.values

    def reconfigure(self, settings: Settings, arm: Arm) -> None:
        """Take on changed parameters or a new description, or refuse by raising InvalidInput.

        `self.settings` and `self.arm` still hold the old values. An override builds all that can
        fail before it assigns anything, so that a refusal changes nothing.
        """

    def _wait_for_description(self) -> None:
        executor = rclpy.get_global_executor()
        topic = self.resolve_topic_name("robot_description")
        self.get_logger().info(f"waiting for a description on {topic}")
        while self._described_arm is None:
            if not rclpy.ok():
                raise ExternalShutdownException
            rclpy.spin_once(self, executor=executor)

    def _change(self, settings: Settings, described_arm: Arm | None) -> None:
        arm = _build_arm(settings, described_arm)
        self.reconfigure(settings, arm)
        self.arm = arm

    def _description_callback(self, message: String) -> None:
        if message.data == self._urdf:
            return
        try:
            # from_urdf also takes a path, which a topic has no business naming.
            if "<" not in message.data:
                raise InvalidInput("it is not XML")
            described_arm = Arm.from_urdf(message.data, prefix=self.settings.arm_prefix or None)
            if self._started:
                self._change(self.settings, described_arm)
        except InvalidInput as error:
            self.get_logger().error(f"robot_description is not used: {error}")
            return
        self._urdf, self._described_arm = message.data, described_arm
        self.get_logger().info(f"using robot_description: {', '.join(described_arm.joint_names)}")


def _build_arm(settings: ArmSettings, described_arm: Arm | None) -> Arm:
    arm = described_arm or Arm(settings.robot_type, prefix=settings.arm_prefix)
    if settings.tip != "auto":
        try:
            arm = arm.replace(tip=settings.tip)
        except InvalidInput as error:
            advice = "" if described_arm else " (for a link of your URDF, set wait_for_description)"
            raise InvalidInput(f"parameter tip: {error}{advice}") from error
    return arm.replace(
        emergency_q1=settings.emergency_q1,
        emergency_q7=settings.emergency_q7,
        sing_tol=settings.sing_tol,
    )
