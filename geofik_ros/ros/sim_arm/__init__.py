"""The sim_arm program: a stand-in for the robot and its controller."""

from geofik_ros.ros.settings.sim_arm import SimSettings
from geofik_ros.ros.sim_arm.node import SimArm, main

__all__ = ["SimArm", "SimSettings", "main"]
