"""What the tracker reports at each step."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import Enum

from geofik_ros.arm import Arm
from geofik_ros.geometry import Array


class Status(str, Enum):
    """What the tracker is doing, or why it is not following."""

    IDLE = "idle"
    FOLLOWING = "following"
    REACHED = "reached"
    RECONFIGURING = "reconfiguring"
    OUT_OF_REACH = "out_of_reach"
    JOINT_LIMITS = "joint_limits"
    COLLISION = "collision"
    OTHER_BRANCH = "other_branch"
    REDUNDANCY = "redundancy"
    BEST_EFFORT = "best_effort"
    POSE_ONLY = "pose_only"

    @property
    def blocked(self) -> bool:
        """Whether the arm brakes or stands, as the target cannot be followed for now."""
        return self in _BLOCKED

    @property
    def falls_short(self) -> bool:
        """Whether the target will not be met in full: it is blocked, or followed only in part."""
        return self.blocked or self in (Status.BEST_EFFORT, Status.POSE_ONLY)


_BLOCKED = frozenset(
    [
        Status.OUT_OF_REACH,
        Status.JOINT_LIMITS,
        Status.COLLISION,
        Status.OTHER_BRANCH,
        Status.REDUNDANCY,
    ]
)


class Blocked(Exception):
    """Carries the reason why a target cannot be followed to the tracker's status."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True, eq=False)
class TrackerState:
    """One joint command.

    Attributes:
        time: Seconds on the tracker's step clock.
        q: (7,) positions in rad.
        qd: (7,) velocities in rad/s.
        qdd: (7,) accelerations in rad/s².
        status: What the tracker is doing.
        message: The status as a sentence, with the details.
        position_miss: With `Status.BEST_EFFORT`, the metres by which the target will be missed.
        orientation_miss: Likewise, in rad.
    """

    time: float
    q: Array
    qd: Array
    qdd: Array
    status: Status
    message: str
    arm: Arm = field(repr=False)
    position_miss: float = 0.0
    orientation_miss: float = 0.0

    @property
    def jacobian(self) -> Array:
        """The 6×7 Jacobian at `q`, linear rows first, in link0. It is computed when read."""
        return self.arm.jacobian(self.q)
