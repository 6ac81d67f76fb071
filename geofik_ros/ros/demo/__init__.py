"""The demo: the three nodes on a simulated arm, and a verdict."""

from geofik_ros.ros.demo.program import main

__all__ = ["main"]
