"""The parameters of sim_arm."""

from dataclasses import dataclass

from geofik_ros.geometry import READY
from geofik_ros.ros.common.parameters import parameter
from geofik_ros.ros.settings.controller import ControllerSettings


@dataclass(frozen=True)
class SimSettings(ControllerSettings):
    """The parameters of sim_arm."""

    start_positions: tuple[float, ...] = parameter(
        tuple(map(float, READY)),
        "The joint angles that the simulated arm starts at, in radians.",
        within=(-5.0, 5.0),
        length=7,
        read_only=True,
    )
    joint_state_rate: float = parameter(
        100.0,
        "Joint states per second from the simulated arm.",
        within=(1.0, 1000.0),
        read_only=True,
    )
    sole_arm: bool = parameter(
        False,
        "Exit if another arm's nodes run in the same namespace. demo.launch.py sets this.",
        read_only=True,
    )
