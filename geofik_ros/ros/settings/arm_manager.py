"""The parameters of arm_manager."""

from dataclasses import dataclass

from geofik_ros.ros.common.parameters import parameter
from geofik_ros.ros.settings.controller import ControllerSettings


@dataclass(frozen=True)
class ManagerSettings(ControllerSettings):
    """command_topic names the trajectory controller, which is the one that MoveIt uses."""

    has_robot: bool = parameter(
        True,
        "Whether recovery has a robot's error to clear. It is false with fake hardware.",
        read_only=True,
    )
