"""Motion without ROS: following pose streams, planning whole paths, and collision checks."""

from geofik_ros.errors import MissingDependency
from geofik_ros.motion.collision import Scene, SelfCollision
from geofik_ros.motion.collision.shapes import Capsule
from geofik_ros.motion.limit_check import LimitCheck, Violation
from geofik_ros.motion.path import Plan, Prefix, plan_path, plan_prefix
from geofik_ros.motion.timing import TimedPath, time_path
from geofik_ros.motion.tracker import Tracker
from geofik_ros.motion.tracker.redundancy import REDUNDANCY_MODES
from geofik_ros.motion.tracker_state import Status, TrackerState

__all__ = [
    "REDUNDANCY_MODES",
    "Capsule",
    "LimitCheck",
    "MissingDependency",
    "Plan",
    "Prefix",
    "Scene",
    "SelfCollision",
    "Status",
    "TimedPath",
    "Tracker",
    "TrackerState",
    "Violation",
    "plan_path",
    "plan_prefix",
    "time_path",
]
