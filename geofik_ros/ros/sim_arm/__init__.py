"""The sim_arm program: a stand-in for the robot and its controller."""

from geofik_ros.ros.sim_arm.node import SimArm, SimSettings, main

__all__ = ["SimArm", "SimSettings", "main"]
