"""Collision checks, and the shapes that they use."""

from geofik_ros.motion.collision.scene import Scene
from geofik_ros.motion.collision.self_collision import SelfCollision
from geofik_ros.motion.collision.shapes import Capsule

__all__ = ["Capsule", "Scene", "SelfCollision"]


class _CapsuleGaps:
    """A pickled SelfCollision of format 1 holds one, which it drops when it is opened."""
