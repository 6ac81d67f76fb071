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

    @property
    def blocked(self) -> bool:
        """Whether the target cannot be followed for now. The tracker resumes by itself."""
        return self not in (Status.IDLE, Status.FOLLOWING, Status.REACHED, Status.RECONFIGURING)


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
    """

    time: float
    q: Array
    qd: Array
    qdd: Array
    status: Status
    message: str
    arm: Arm = field(repr=False)

    @property
    def jacobian(self) -> Array:
        """The 6×7 Jacobian at `q`, linear rows first, in link0. It is computed when read."""
        return self.arm.jacobian(self.q)
