"""Follows a stream of poses with joint commands that obey every limit."""

from geofik_ros.motion.tracker.tracker import Tracker

__all__ = ["Tracker"]
