"""What every node starts from: its parameters, and an Arm that follows robot_description."""

from dataclasses import astuple
from typing import Generic, TypeVar

import rclpy
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import String

from geofik_ros.arm import Arm
from geofik_ros.errors import GeofikError, InvalidInput
from geofik_ros.ros.common.parameters import Parameters, warn_of_unknown
from geofik_ros.ros.common.run import is_stopping
from geofik_ros.ros.settings import PARAMETER_NAMES
from geofik_ros.ros.settings.arm import ArmSettings

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
WARNING_PERIOD = 2.0  # seconds between repeats of a throttled warning


Settings = TypeVar("Settings", bound=ArmSettings)


class ArmNode(Node, Generic[Settings]):
    """A node with checked parameters and an arm.

    Attributes:
        arm: The solver for the current parameters and description.
        may_refuse_parameters: Whether `reconfigure` may refuse parameters that are in range. It
            then has to run while they are being checked, and otherwise runs once they are set.
    """

    may_refuse_parameters = True

    def __init__(self, name: str, settings_type: type[Settings]) -> None:
        """Declare the parameters and build the arm. Raises InvalidInput for a bad value."""
        super().__init__(name)
        self._declared = Parameters(self, settings_type)
        warn_of_unknown(self, PARAMETER_NAMES)
        self._urdf = ""
        self._described_arm: Arm | None = None
        self._started = False
        self.create_subscription(String, "robot_description", self._description_callback, LATCHED)
        if self.settings.wait_for_description:
            self._wait_for_description()
        self.arm = _build_arm(self.settings, self._described_arm)
        if self.may_refuse_parameters:
            self._declared.on_change = self._take_parameters
        else:
            self._declared.on_change = self._check_parameters
            self._declared.on_accepted = self._take_parameters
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
            if is_stopping():
                raise ExternalShutdownException
            rclpy.spin_once(self, executor=executor)

    def _check_parameters(self, settings: Settings) -> None:
        _build_arm(settings, self._described_arm)

    def _take_parameters(self, settings: Settings) -> None:
        self._change(settings, self._described_arm)

    def _change(self, settings: Settings, described_arm: Arm | None) -> None:
        arm = _build_arm(settings, described_arm)
        self.reconfigure(settings, arm)
        self.arm = arm

    def _description_callback(self, message: String) -> None:
        if message.data == self._urdf:
            return
        try:
            # from_urdf also takes a path, or MJCF that names files. A topic has no business there.
            if "<" not in message.data or "<mujoco" in message.data.partition("<robot")[0]:
                raise InvalidInput("it is not XML, or no URDF")
            described_arm = Arm.from_urdf(message.data, prefix=self.settings.arm_prefix or None)
            if self._started:
                self._change(self.settings, described_arm)
        except GeofikError as error:
            self.get_logger().error(f"robot_description is not used: {error}")
            return
        self._urdf, self._described_arm = message.data, described_arm
        description = described_arm.description
        self.get_logger().info(
            f"using robot_description{', which is calibrated' * description.is_calibrated}: "
            f"{', '.join(description.joint_names)}. The tip auto is {description.default_tip}, "
            f"out of {', '.join(description.tips)}"
        )


def same_joints(first: Arm, second: Arm) -> bool:
    """Return whether two arms' joints have the same names, and the same limits of every kind."""

    def joints(arm: Arm) -> tuple[object, ...]:
        model = arm.model
        limits = [arm.lower, arm.upper, model.velocity, model.acceleration, model.jerk]
        limits += astuple(model.envelope) if model.envelope else ()
        return model.name, arm.joint_names, [values.tolist() for values in limits]

    return joints(first) == joints(second)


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
