"""Analytical inverse kinematics for the Franka Panda and FR3."""

from geofik_ros.errors import GeofikError, InvalidInput, NoSolution, Reason, SwivelUndefined

__all__ = ["GeofikError", "InvalidInput", "NoSolution", "Reason", "SwivelUndefined"]
