"""The one state of the tracker's reference. Its status follows from this, and is stored nowhere."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from geofik_ros.motion.tracker_state import Status


class Report(NamedTuple):
    """The fields of a `TrackerState` that say how things stand."""

    status: Status
    message: str
    position_miss: float = 0.0
    orientation_miss: float = 0.0


FOLLOWING = Report(Status.FOLLOWING, "following the target")
REACHED = Report(Status.REACHED, "at rest on the target")
RECONFIGURING = Report(Status.RECONFIGURING, "moving to another branch")


@dataclass(frozen=True)
class Goal:
    """What was made of the newest target that could be followed.

    Attributes:
        report: FOLLOWING if all of it will be met, and otherwise what will not.
        is_final: Whether planning again for the same target would change nothing.
    """

    report: Report = FOLLOWING
    is_final: bool = True


@dataclass(frozen=True)
class Halted:
    """There is no reference, so the arm brakes or stands. With a target, it tries again."""

    report: Report


@dataclass(frozen=True)
class Pursuing:
    """The reference is the target buffer's.

    Attributes:
        goal: Where the buffer ends.
        reconfigures: Whether the joint move that it is in, if any, changes branch.
        refusal: Why the newest target is not in the buffer. It halts the arm at the buffer's end.
    """

    goal: Goal
    reconfigures: bool = False
    refusal: Report | None = None


State = Halted | Pursuing
