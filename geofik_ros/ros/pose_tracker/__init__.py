"""The pose_tracker program: target poses in, joint commands for a controller out."""

from geofik_ros.ros.pose_tracker.node import PoseTracker, main

__all__ = ["PoseTracker", "main"]
