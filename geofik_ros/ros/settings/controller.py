"""The parameter that joins pose_tracker to sim_arm, or to a real controller."""

from dataclasses import KW_ONLY, dataclass

from rclpy.exceptions import InvalidTopicNameException
from rclpy.validate_topic_name import validate_topic_name

from geofik_ros.errors import InvalidInput
from geofik_ros.ros.common.parameters import parameter
from geofik_ros.ros.settings.arm import ArmSettings


@dataclass(frozen=True)
class ControllerSettings(ArmSettings):
    """The parameters of a node at either end of the command topic."""

    command_topic: str = parameter(
        "arm_controller/joint_trajectory",
        "The topic on which the controller takes its commands.",
        read_only=True,
    )
    _: KW_ONLY
    tracking_controller: str = parameter(
        "",
        "The name of a geofik_ros/TrackingController. If set, its topics take the place of "
        "command_topic.",
        read_only=True,
    )

    def __post_init__(self) -> None:
        require_topic_name("command_topic", self.command_topic)
        if self.tracking_controller:
            require_topic_name("tracking_controller", self.tracking_controller)


def require_topic_name(parameter_name: str, topic: str) -> None:
    """Raise InvalidInput, naming the parameter, if its value cannot name a topic."""
    try:
        validate_topic_name(topic)
        if "//" in topic or "{" in topic:
            raise InvalidTopicNameException(topic, "it must not contain // or {", 0)
    except InvalidTopicNameException as error:
        raise InvalidInput(f"parameter {parameter_name}: {error}") from error
