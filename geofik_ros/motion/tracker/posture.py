"""Keeps a moving arm out of dead ends. The work is in cpp/control's posture.hpp."""

from __future__ import annotations

from geofik_ros._native import control
from geofik_ros.arm import Arm
from geofik_ros.geometry import Array, link_frames
from geofik_ros.poses import invert


class Posture:
    """Slides along the self-motion toward a rest posture, and away from the joint limits."""

    def __init__(self, arm: Arm, rest: Array) -> None:
        self._native = control.posture((arm.lower, arm.upper), rest, arm.tip_in_flange[:3])
        self._arm = arm

    def seed(self, pose: Array, q: Array, progress: float) -> Array:
        """Return q, slid along its self-motion for a step of `progress` rad to the pose."""
        if self._arm.description.origins is not None:  # The C++ knows only the stock arm.
            stock_tip = link_frames(q)[-1] @ self._arm.tip_in_flange
            pose = stock_tip @ invert(self._arm.fk(q)) @ pose
        return self._native.seed(pose[:3], q, progress)
