"""The errors that the package raises."""

from __future__ import annotations

from enum import Enum


class GeofikError(Exception):
    """Base of every error that this package raises on purpose."""


class InvalidInput(GeofikError, ValueError):
    """An argument is malformed; the message names the likely cause."""


class SwivelUndefined(InvalidInput):
    """The wrist is on the axis of joint 1, where the swivel angle has no reference plane."""

    def __str__(self) -> str:
        subject = self.args[0] if self.args else "this pose"
        return (
            f"the swivel angle is undefined for {subject}: the wrist is on the axis of joint 1. "
            "Lock a joint instead"
        )


class MissingDependency(GeofikError, ImportError):
    """A module that this feature needs is not installed."""


class NothingFits(GeofikError):
    """No convention, base and tool make a recording's poses agree with its joints."""


class IncompleteSearch(RuntimeWarning):
    """A search reached the bound on its work, so it may have missed solutions or a nearer one."""


class Reason(str, Enum):
    """Why a pose has no solution."""

    OUT_OF_REACH = "out_of_reach"
    JOINT_LIMITS = "joint_limits"
    MAX_STEP = "max_step"
    COLLISION = "collision"
    GAVE_UP = "gave_up"

    def __str__(self) -> str:
        return self.value


_EXPLANATIONS = {
    Reason.OUT_OF_REACH: "the pose is out of reach by {distance:.3g} m",
    Reason.JOINT_LIMITS: "the pose is within reach, but every solution breaks the joint limits",
    Reason.MAX_STEP: "the pose has solutions, but none within max_step of the seed",
    Reason.COLLISION: "the pose has solutions, but every one is in collision",
    Reason.GAVE_UP: "the search gave up without a solution: the pose is on several singularities",
}


class NoSolution(GeofikError):
    """A well-formed pose that the arm cannot take.

    Attributes:
        reason: What stands in the way.
        distance: For `Reason.OUT_OF_REACH`, how far the pose is beyond the stretched arm, in
            metres. Otherwise 0.
        index: The row or waypoint concerned, where there are several.
    """

    def __init__(
        self, message: str, reason: Reason, distance: float = 0.0, index: int | None = None
    ) -> None:
        super().__init__(message)
        self.reason = reason
        self.distance = distance
        self.index = index

    @classmethod
    def because(cls, reason: Reason, distance: float = 0.0) -> NoSolution:
        """Return the error with the usual message for that reason."""
        return cls(_EXPLANATIONS[reason].format(distance=distance), reason, distance)

    def __reduce__(self) -> tuple[type[NoSolution], tuple[str, Reason, float, int | None]]:
        # The default would drop the arguments on the way back from a worker process.
        return type(self), (str(self), self.reason, self.distance, self.index)
