"""The parameters that all nodes have."""

import math
from dataclasses import dataclass

from geofik_ros.models import MODELS
from geofik_ros.ros.common.parameters import parameter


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
