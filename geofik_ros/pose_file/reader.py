"""From a recording to checked poses and times."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array, link_frames
from geofik_ros.inputs import as_number, as_world_pose
from geofik_ros.pose_file.cells import DECIMAL_MARKS
from geofik_ros.pose_file.choices import (
    PoseChoice,
    choose_poses,
    is_named_as_joints,
    joint_choices,
)
from geofik_ros.pose_file.column_table import Episodes, Table, miscounted
from geofik_ros.pose_file.columns import (
    QUATERNION_ORDERS,
    UNITS_PER_METRE,
    UNITS_PER_RADIAN,
    UNITS_PER_SECOND,
    label,
    open_convention,
    position_and_orientation,
)
from geofik_ros.pose_file.entries import conventions_of
from geofik_ros.pose_file.formats import open_episodes
from geofik_ros.pose_file.frame_fit import misfit_of_rotations
from geofik_ros.pose_file.series import PoseSeries
from geofik_ros.poses import CONVENTIONS, invert

# Radians RMS. The joints settle a convention if it fits this well, and the other clearly does not.
_GOOD_FIT, _CLEAR_MISFIT, _CLEAR_FACTOR = 0.05, 0.02, 5.0


@dataclass(frozen=True)
class PoseFile:
    """What a pose file holds.

    Attributes:
        poses: (N, 4, 4) poses, in metres.
        times: (N,) increasing times in seconds, or None if the file has none.
        rows: Where each pose stands, from 1: its line, its row of an array, or its message.
    """

    poses: Array
    times: Array | None
    rows: tuple[int, ...]


@dataclass(frozen=True)
class Reading:
    """What the user says about a recording. `read_pose_file` describes each."""

    quaternion_order: str | None = None
    columns: Sequence[str] | None = None
    length_unit: str | None = None
    time_unit: str | None = None
    decimal: str | None = None
    ignore_times: bool = False
    poses: str | None = None
    rotation: str | None = None
    angle_unit: str | None = None
    rate: float | None = None
    base: ArrayLike | None = None
    episode: str | int | None = None

    def __post_init__(self) -> None:
        _check_choice("quaternion_order", self.quaternion_order, QUATERNION_ORDERS)
        _check_choice("rotation", self.rotation, CONVENTIONS)
        _check_choice("length_unit", self.length_unit, UNITS_PER_METRE)
        _check_choice("time_unit", self.time_unit, UNITS_PER_SECOND)
        _check_choice("angle_unit", self.angle_unit, UNITS_PER_RADIAN)
        _check_choice("decimal", self.decimal, DECIMAL_MARKS)
        if self.rotation and self.quaternion_order not in (None, self.rotation):
            raise InvalidInput("--rotation and --quaternion-order disagree; give only one")
        if self.rate is not None and not 1e-6 <= as_number(self.rate, "rate") <= 1e6:
            raise InvalidInput(f"rate must be a positive number of hertz, not {self.rate:g}")

    def open(self, path: str | os.PathLike[str]) -> Episodes:
        """Returns a recording's episodes, or only the one that was asked for."""
        episodes = open_episodes(path, DECIMAL_MARKS[self.decimal] if self.decimal else None)
        if self.episode is None:
            return episodes
        wanted = str(self.episode).strip("/")
        for ending in (rf"(^|/){re.escape(wanted)}$", rf"\D0*{re.escape(wanted)}$"):
            if fitting := [name for name in episodes if re.search(ending, name)]:
                return {name: episodes[name] for name in fitting}
        raise InvalidInput(f"there is no episode {wanted!r}; it has {_episodes_in(episodes)}")

    def table_of(self, episodes: Episodes) -> Table:
        """Opens the only episode, with the header that the user gives it."""
        if len(episodes) != 1:
            raise InvalidInput(f"it has {_episodes_in(episodes)}; choose one with --episode")
        [open_table] = episodes.values()
        table = open_table()
        if self.columns is not None and self.poses is None:
            table.rename(self.columns)
        return table

    def series_of(self, table: Table, choice: PoseChoice) -> PoseSeries:
        """Reads a choice of poses, under the names that the user gives its columns."""
        if self.columns is not None and self.poses is not None:
            choice = _renamed(choice, self.columns, self.rotation)
        width = CONVENTIONS.get(self.rotation or self.quaternion_order or "")
        return PoseSeries.read(table, choice, width, self.length_unit, self.ignore_times)

    def read(self, episodes: Episodes) -> PoseFile:
        """Returns the poses of the only episode."""
        table = self.table_of(episodes)
        series = self.series_of(table, choose_poses(table, self.poses, self.rotation))
        base = np.eye(4) if self.base is None else as_world_pose(self.base, "base")
        poses = np.tile(np.eye(4), (len(series.numbers.rows), 1, 1))
        poses[:, :3, :3] = series.rotations(self._convention(series), self.angle_unit)
        poses[:, :3, 3] = series.positions(self.length_unit, base[:3, 3])
        times = series.times(self.time_unit)
        if times is None and self.rate is not None:
            times = np.arange(len(poses)) / self.rate
        in_link0 = poses if self.base is None else invert(base) @ poses
        return PoseFile(in_link0, times, tuple(series.numbers.rows))

    def _convention(self, series: PoseSeries) -> str:
        choice = series.choice
        possible = conventions_of(choice.rest)
        if self.rotation and self.rotation not in (choice.as_written or possible):
            raise _contradiction(choice, self.rotation)
        given = self.rotation or (self.quaternion_order if len(choice.rest) == 4 else None)
        if settled := choice.convention or given or _by_the_joints(series, self.angle_unit):
            return settled
        if not possible:
            raise InvalidInput(
                "the rotation matrix could go row by row or column by column; name the pose's "
                "columns, as in --columns x,y,z,r11,r12,r13,r21,r22,r23,r31,r32,r33"
            )
        part = "quaternion" if len(choice.rest) == 4 else "orientation"
        cause = f"the {part}'s columns are only numbered"
        if choice.rest[0].name.isdigit():
            cause = f"no header names the {part}'s columns"
        elif choice.rest[0].name[-1].isalpha():
            cause = f"the names of {choice.rest[0]} and the next two leave their meaning open"
        raise open_convention(cause, len(choice.rest))


def read_pose_file(
    path: str | os.PathLike[str],
    quaternion_order: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    ignore_times: bool = False,
    poses: str | None = None,
    rotation: str | None = None,
    angle_unit: str | None = None,
    rate: float | None = None,
    base: ArrayLike | None = None,
    episode: str | int | None = None,
) -> PoseFile:
    """Reads the poses and any times of a table, a NumPy, JSON, HDF5 or Parquet file, or a ROS bag.

    Args:
        path: The file, a ROS 2 bag's folder, or "-" for text on standard input.
        quaternion_order: "xyzw" or "wxyz", for a file whose header does not say.
        columns: A name for each column, which replaces the header; with `poses`, for each of those.
        length_unit: "m", "cm" or "mm", for a file whose header does not say.
        time_unit: "s", "ms", "us" or "ns", for a file whose header does not say.
        decimal: "point" or "comma", for a file that could be read with either.
        ignore_times: Whether to leave a time column unread.
        poses: The column prefix, key or topic that holds the poses, where there are several.
        rotation: "xyzw", "wxyz", "rpy" (about fixed axes) or "rotvec".
        angle_unit: "rad" or "deg", for a file whose header does not say.
        rate: The poses per second, for a file that has no times.
        base: The 4x4 pose of link0 in the frame of the file. The result is then in link0.
        episode: The name or the number of one, where the file has several.

    Raises:
        InvalidInput: The file is unreadable, too large, ambiguous or has a bad cell. The message
            names the place, and the command-line flag that settles an ambiguity.
        MissingDependency: The library for its format is not installed.
    """
    said = {name: value for name, value in locals().items() if name != "path"}
    reading = Reading(**said)
    with naming(path):
        return reading.read(reading.open(path))


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts a file's name before the message of any InvalidInput."""
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(f"{os.fspath(path)}: {error}") from error


def _check_choice(name: str, value: str | None, choices: Iterable[str]) -> None:
    if value is not None and value not in choices:
        raise InvalidInput(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _episodes_in(episodes: Episodes) -> str:
    names = list(episodes)
    return f"{len(names):,} episodes, from {names[0]} to {names[-1]}" if names[1:] else "only one"


def _renamed(choice: PoseChoice, names: Sequence[str], rotation: str | None) -> PoseChoice:
    places = sorted(column.place for column in choice.columns)
    if len(names) != len(places):
        raise miscounted(len(names), len(places))
    position, orientation = position_and_orientation(list(map(label, places, names)), rotation)
    return PoseChoice(choice.name, position, *orientation)


def _contradiction(choice: PoseChoice, rotation: str) -> InvalidInput:
    return InvalidInput(
        f"--rotation {rotation} does not fit {choice.rest[0]} and the rest of the orientation. "
        "Leave it out, or if the header is wrong, replace it with --columns"
    )


def _by_the_joints(series: PoseSeries, angle_unit: str | None) -> str | None:
    """Returns the one convention in which the poses turn as the recording's joints do."""
    possible = conventions_of(series.choice.rest)
    for choice in filter(
        is_named_as_joints, joint_choices(series.table.labels) if possible else []
    ):
        try:
            joints = series.joints_beside(choice)
        except InvalidInput:  # a fault in columns that nobody asked for
            continue
        if joints is not None:
            flange = link_frames(joints.q)[:, -1, :3, :3]
            (least, best), (other, _) = sorted(
                (misfit_of_rotations(series.rotations(it, angle_unit)[joints.indices], flange), it)
                for it in possible
            )
            if least < _GOOD_FIT and other > max(_CLEAR_MISFIT, _CLEAR_FACTOR * least):
                return best
    return None
