"""Analytical inverse kinematics for the Franka Panda and FR3."""

from geofik_ros._moved import keep_old_paths
from geofik_ros._native import instruction_sets
from geofik_ros.arm import Arm
from geofik_ros.errors import (
    GeofikError,
    IncompleteSearch,
    InvalidInput,
    NoSolution,
    Reason,
    SwivelUndefined,
)
from geofik_ros.self_motion import SelfMotion

__all__ = [
    "Arm",
    "GeofikError",
    "IncompleteSearch",
    "InvalidInput",
    "NoSolution",
    "Reason",
    "SelfMotion",
    "SwivelUndefined",
    "instruction_sets",
]

keep_old_paths()
