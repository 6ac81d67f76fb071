"""Angles as the user types and reads them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array


@dataclass(frozen=True)
class AngleUnit:
    """A unit, and the decimals that a table shows of it."""

    symbol: str
    per_radian: float
    decimals: int

    def to_radians(self, typed: ArrayLike, name: str) -> Array:
        """Converts typed angles, refusing those that must be in another unit."""
        radians = np.asarray(typed, dtype=float) / self.per_radian
        largest = float(np.abs(radians).max())
        if largest > math.tau:
            hint = "; for degrees, add --degrees" if self == RADIANS else ""
            size = f"{largest * self.per_radian:g} {self.symbol}"
            raise InvalidInput(f"{name} is more than a full turn, at {size}{hint}")
        return radians

    def from_radians(self, radians: ArrayLike) -> Array:
        """Converts angles for output."""
        return np.asarray(radians) * self.per_radian

    def text(self, radians: float) -> str:
        """Formats one angle, without the unit's symbol."""
        return fixed(radians * self.per_radian, self.decimals)


RADIANS = AngleUnit("rad", 1.0, 4)
DEGREES = AngleUnit("deg", 180 / math.pi, 2)


def fixed(number: float, decimals: int) -> str:
    """Formats a number, without the minus sign that round-off puts on a zero."""
    return f"{round(number, decimals) + 0.0:.{decimals}f}"
