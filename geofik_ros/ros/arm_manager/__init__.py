"""The arm_manager program: hand-overs and recovery, each in one call."""

from geofik_ros.ros.arm_manager.node import ArmManager, main

__all__ = ["ArmManager", "main"]
