"""Reads the poses, the times or the joint angles of a table as checked arrays in SI units."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.pose_file.choices import JointChoice, PoseChoice, clock_of
from geofik_ros.pose_file.column_table import Numbers, Table
from geofik_ros.pose_file.columns import (
    TIMES_ADVICE,
    UNITS_PER_METRE,
    UNITS_PER_RADIAN,
    UNITS_PER_SECOND,
    Column,
)
from geofik_ros.pose_file.entries import arranged, skew_of
from geofik_ros.poses import UNIT_TOLERANCE, nearest_rotations, poses_from

_PLAUSIBLE_METRES = 10.0
_PLAUSIBLE_SECONDS = 1e11  # Unix time passes this in milliseconds, and never in seconds.
_PLAUSIBLE_RADIANS = 2 * math.tau


@dataclass(frozen=True)
class PoseSeries:
    """The numbers of a choice of poses, before their convention and their units are settled."""

    table: Table
    choice: PoseChoice
    clock: Sequence[Column]
    numbers: Numbers

    @classmethod
    def read(
        cls,
        table: Table,
        choice: PoseChoice,
        width: int | None = None,
        length_unit: str | None = None,
        ignore_times: bool = False,
    ) -> PoseSeries:
        """Reads a choice, whose orientation has `width` numbers if the user has said so."""
        clock = clock_of(table, choice.columns)
        if not choice.position:
            may_hold_time = not (clock or choice.is_named_as_pose)
            per_metre = UNITS_PER_METRE[length_unit or "m"]
            choice, leading = arranged(table, choice, width, may_hold_time, per_metre)
            clock = clock or leading
        clock = [] if ignore_times else clock
        return cls(table, choice, clock, table.read(choice.columns, clock))

    @property
    def stated_length_unit(self) -> str | None:
        """The unit in the header. One that is written on one axis alone holds for all three."""
        return next((column.unit for column in self.choice.position if column.unit), None)

    def positions(self, unit: str | None, origin: Array | float = 0.0) -> Array:
        """Returns (N, 3) metres. With no unit, they must be within a room's size of `origin`."""
        unit = self.stated_length_unit or unit
        scales = [_units_per_si(it, unit, UNITS_PER_METRE) for it in self.choice.position]
        positions = self.numbers.values[:, :3] / scales
        typical = np.median(np.abs(positions - origin).max(axis=1))
        if unit is None and typical > _PLAUSIBLE_METRES:
            raise InvalidInput(
                f"positions of about {typical:.4g} are too far to be metres; give their unit with "
                "--length-unit mm or --length-unit cm, or where the robot stands with --base"
            )
        return positions

    def angle_unit(self, unit: str | None) -> str | None:
        """Returns the unit of an orientation of three numbers: stated, given, or evident."""
        if len(self.choice.rest) != 3:
            return None
        stated = next((it.unit for it in self.choice.rest if it.unit in UNITS_PER_RADIAN), None)
        if stated or unit:
            return stated or unit
        sizes = np.abs(self._orientations)
        if np.median(sizes.max(axis=1)) > _PLAUSIBLE_RADIANS and sizes.max() <= 360:
            return "deg"
        for row, place in np.argwhere(sizes > _PLAUSIBLE_RADIANS)[:1]:
            raise InvalidInput(
                f"{self._describe(row, 3 + place)} is over two turns; mend it, or give the unit "
                "with --angle-unit deg or --angle-unit rad"
            )
        return "rad"

    def rotations(self, convention: str, angle_unit: str | None) -> Array:
        """Returns (N, 3, 3) rotations, for one of `CONVENTIONS` or for "matrix"."""
        values = self._orientations
        if convention == "matrix":
            matrices = values.reshape(-1, 3, 3)
            self._require(skew_of(matrices) <= UNIT_TOLERANCE, "the matrix is no rotation")
            self._require(np.linalg.det(matrices) > 0, "the matrix is a reflection")
            return nearest_rotations(matrices)
        if unit := self.angle_unit(angle_unit):
            values = values / UNITS_PER_RADIAN[unit]
        else:
            lengths = np.hypot.reduce(values, axis=1)
            is_unit = np.abs(lengths - 1.0) <= UNIT_TOLERANCE
            length = lengths[is_unit.argmin()]
            self._require(is_unit, f"the quaternion's length is {length:.3g}, not 1")
        return poses_from(np.zeros((len(values), 3)), values, convention)[:, :3, :3]

    def times(self, unit: str | None) -> Array | None:
        """Returns (N,) rising seconds, if there is a clock."""
        if not self.clock:
            return None
        place, rows = len(self.choice.columns), self.numbers.rows
        times = _seconds(self.numbers.values[:, place:], self.clock, unit)
        if not (self.clock[0].unit or unit) and abs(times[0]) > _PLAUSIBLE_SECONDS:
            raise InvalidInput(
                f"{self._describe(0, place)} is too large to be seconds; "
                "give its unit with --time-unit ms, us or ns"
            )
        for stall in np.flatnonzero(times[1:] <= times[:-1])[:1]:
            raise InvalidInput(
                f"{self._describe(stall + 1, place)} is not later than the time in row "
                f"{rows[stall]}; {TIMES_ADVICE}"
            )
        return times

    def joints_beside(self, choice: JointChoice) -> Joints | None:
        """Returns the joint angles at the poses' times, or None if nothing ties the two."""
        table, own_stream = self.table, self.table.stream(self.choice.columns[0])
        if not set(self.choice.columns).isdisjoint(choice.columns):
            return None
        clock = clock_of(table, choice.columns) if self.clock else []
        if not clock and table.stream(choice.columns[0]) != own_stream:
            return None
        values, rows = table.read(choice.columns, clock)
        q, indices = values[:, :7], np.arange(len(self.numbers.rows))
        unit = "deg" if np.abs(q).max() > math.tau else choice.columns[0].unit or "rad"
        if table.stream(choice.columns[0]) != own_stream or list(rows) != list(self.numbers.rows):
            if not clock:
                return None
            known = _seconds(values[:, 7:], clock, None)
            wanted = _seconds(self.numbers.values[:, len(self.choice.columns) :], self.clock, None)
            indices = np.flatnonzero((known[0] <= wanted) & (wanted <= known[-1]))
            q = np.column_stack([np.interp(wanted[indices], known, angles) for angles in q.T])
        return Joints(q / UNITS_PER_RADIAN.get(unit, 1.0), indices, unit) if len(q) else None

    @property
    def _orientations(self) -> Array:
        return self.numbers.values[:, 3 : len(self.choice.columns)]

    def _describe(self, row: int, place: int) -> str:
        column = [*self.choice.columns, *self.clock][place]
        return self.table.describe(self.numbers.rows[row], column, self.numbers.values[row, place])

    def _require(self, is_right: NDArray[np.bool_], fault: str) -> None:
        for row in np.flatnonzero(~is_right)[:1]:
            places = ", ".join(map(str, sorted(column.place + 1 for column in self.choice.rest)))
            raise InvalidInput(
                f"row {self.numbers.rows[row]}, columns {places}: {fault}. If these are the wrong "
                "columns, use --columns or --poses"
            )


class Joints(NamedTuple):
    """Joint angles (M, 7) in radians, the index of the pose that each goes with, and their unit."""

    q: Array
    indices: NDArray[np.intp]
    unit: str


def _seconds(values: Array, clock: Sequence[Column], unit: str | None) -> Array:
    scales = [_units_per_si(column, unit, UNITS_PER_SECOND) for column in clock]
    return (values / scales).sum(axis=1)


def _units_per_si(column: Column, unit: str | None, known: Mapping[str, float]) -> float:
    unit = column.unit or unit
    if unit is not None and unit not in known:
        raise InvalidInput(f"{column} is in {unit}; convert it to one of {', '.join(known)}")
    return 1.0 if unit is None else known[unit]
