"""Collision checks, and the shapes that they use."""

from geofik_ros.motion.collision.self_collision import SelfCollision

# Pickles of format 1 look for this class here.
from geofik_ros.motion.collision.self_collision import _CapsuleGaps as _CapsuleGaps
from geofik_ros.motion.collision.shapes import Capsule

__all__ = ["Capsule", "SelfCollision"]
