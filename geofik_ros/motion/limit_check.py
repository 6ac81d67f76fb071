"""Judges joint commands as the robot does: by backward differences, one cycle at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.inputs import as_floats, as_joints, as_number

ROUND_OFF = 1e-9

# By order of the derivative: its unit, and libfranka's name for the fault.
_KINDS = {
    "position": ("rad", "joint_motion_generator_position_limits_violation"),
    "velocity": ("rad/s", "joint_motion_generator_velocity_limits_violation"),
    "acceleration": ("rad/s²", "joint_motion_generator_velocity_discontinuity"),
    "jerk": ("rad/s³", "joint_motion_generator_acceleration_discontinuity"),
}


@dataclass(frozen=True)
class Violation:
    """A broken limit.

    Attributes:
        kind: "position", "velocity", "acceleration" or "jerk".
        joint: The joint's index, from 0.
        index: The row of the pushed positions.
        value: The commanded value, in radians and seconds.
        limit: The limit that it passed.
    """

    kind: str
    joint: int
    index: int
    value: float
    limit: float

    @property
    def reflex(self) -> str:
        """The error that the robot would report."""
        return _KINDS[self.kind][1]

    def __str__(self) -> str:
        return (
            f"the {self.kind} of joint {self.joint + 1} is {self.value:.6g} {_KINDS[self.kind][0]}"
            f", past its limit of {self.limit:.6g} ({self.reflex})"
        )


class LimitCheck:
    """Checks the positions commanded every `period` seconds to an arm that rests at `start`."""

    def __init__(self, arm: Arm, start: ArrayLike, period: float = 0.001) -> None:
        self._arm = arm
        self._period = as_number(period, "period")
        if self._period <= 0:
            raise InvalidInput(f"period must be positive, but is {period}")
        self._history = np.tile(as_joints(start, "start"), (3, 1))

    def push(self, q: ArrayLike) -> Violation | None:
        """Take the next positions in rad, (7,) or (n, 7), and return their first violation."""
        commands = np.atleast_2d(as_floats(q, "q"))
        if commands.shape[1:] != (7,):
            raise InvalidInput(f"q must have shape (7,) or (n, 7), not {commands.shape}")
        positions = np.vstack([self._history, commands])
        self._history = positions[-3:]

        arm, model = self._arm, self._arm.model
        values, lower, upper = np.empty((3, len(commands), len(_KINDS), 7))
        with np.errstate(invalid="ignore", over="ignore"):  # NaN and infinity fail on position
            for order in range(len(_KINDS)):
                values[:, order] = np.diff(positions[3 - order :], order, 0) / self._period**order
            lower[:, 1], upper[:, 1] = model.velocity_bounds(commands)
        lower[:, 0], upper[:, 0] = arm.lower, arm.upper
        upper[:, 2], upper[:, 3] = model.acceleration, model.jerk
        lower[:, 2:] = -upper[:, 2:]

        legal = (values >= lower - ROUND_OFF) & (values <= upper + ROUND_OFF)
        if legal.all():
            return None
        index, order, joint = first = tuple(np.argwhere(~legal)[0].tolist())
        limit = lower[first] if values[first] < lower[first] else upper[first]
        return Violation(list(_KINDS)[order], joint, index, float(values[first]), float(limit))
