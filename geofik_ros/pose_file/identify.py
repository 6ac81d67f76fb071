"""Finds how a recording writes its poses, by holding them against its joint angles."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.errors import InvalidInput, NothingFits
from geofik_ros.geometry import TIPS, Array, link_frames
from geofik_ros.inputs import as_pose, as_world_pose
from geofik_ros.pose_file.choices import (
    JointChoice,
    PoseChoice,
    choose_poses,
    is_named_as_joints,
    joint_choices,
    pick,
    pose_choices,
)
from geofik_ros.pose_file.column_table import Table
from geofik_ros.pose_file.columns import UNITS_PER_METRE
from geofik_ros.pose_file.entries import conventions_of
from geofik_ros.pose_file.frame_fit import FIXED, FREE, SHIFTED, Fit, Start, fit, free_fit
from geofik_ros.pose_file.reader import Reading, naming
from geofik_ros.pose_file.series import Joints, PoseSeries

MOST_METRES, MOST_RADIANS = 0.015, math.radians(3)
"""The RMS residual up to which something fits. A real arm is up to 15 mm from its nominal shape."""

# A simpler explanation is preferred while its residual is within this factor and these floors.
_AS_GOOD, _SAME_METRES, _SAME_RADIANS = 1.15, 5e-5, 2e-4
_MOST_PAIRS = 40  # of sets of poses and of joints
_LEAST_POSES = 6  # for a base or a tool of their own


@dataclass(frozen=True)
class Identification:
    """An explanation of a recording's poses.

    Attributes:
        series: The poses.
        joints_name: What the joints' columns are called.
        joints: Their angles.
        convention: One of `CONVENTIONS`, or "matrix".
        length_unit: Of the positions.
        angle_unit: Of the orientation, if it has one.
        fit: The base, the tool and the residual.
        tip: The name of the tool, if it is one of `TIPS`.
        unknowns: How many numbers were fitted.
        doubt: The metres by which the motion leaves the base and the tool open.
        rivals: The other conventions that explain the poses as well and as simply.
    """

    series: PoseSeries
    joints_name: str
    joints: Joints
    convention: str
    length_unit: str
    angle_unit: str | None
    fit: Fit
    tip: str | None = None
    unknowns: int = 2 * len(FREE)
    doubt: float = 0.0
    rivals: tuple[str, ...] = ()

    @property
    def written_as(self) -> str:
        """The convention, with a quaternion's parts in the order of the file's columns."""
        choice = self.series.choice
        if len(choice.rest) != 4:
            return self.convention
        places = [column.place for column in choice.rest]
        return "wxyz" if places[self.convention.index("w")] == min(places) else "xyzw"

    @property
    def fits(self) -> bool:
        """Whether the residual is small enough to believe it."""
        return self.fit.rms[0] <= MOST_METRES and self.fit.rms[1] <= MOST_RADIANS

    def is_as_good_as(self, other: Identification) -> bool:
        """Whether its residual is the other's, but for chance."""
        bounds = _AS_GOOD * np.array(other.fit.rms) + [_SAME_METRES, _SAME_RADIANS]
        return bool((self.fit.rms <= bounds).all())


class _Attempt(NamedTuple):
    """An explanation with a free base and tool, and the poses that it was fitted to."""

    found: Identification
    poses: Array
    flange: Array


def identify(
    path: str | os.PathLike[str],
    reading: Reading | None = None,
    joints: str | None = None,
    tool: Array | None = None,
) -> Identification:
    """Returns the simplest convention, units, base and tip that explain a recording's poses.

    Args:
        path: As for `read_pose_file`. Of several episodes it takes the first.
        reading: What is already known. Nothing else is tried for a convention, a unit or a base.
        joints: The name of the joint angles; by default, all that could be them are tried.
        tool: The 4x4 pose of the tip in the flange, if it is known.

    Raises:
        InvalidInput: The file is unreadable, or lacks the poses or the joints.
        NothingFits: Nothing explains them.
    """
    reading = reading or Reading()
    with naming(path):
        table = reading.table_of(dict(itertools.islice(reading.open(path).items(), 1)))
        attempts = list(_attempts(table, reading, joints))
    least = min((each.found for each in attempts), key=lambda found: found.fit.miss)
    simpler = [
        found
        for attempt in attempts
        if attempt.found.is_as_good_as(least)
        for found in _simplified(attempt, reading.base, tool)
    ]
    best = min(simpler, key=lambda found: found.fit.miss)
    if not best.fits:
        metres, radians = best.fit.rms
        raise NothingFits(
            f"nothing fits: no rotation convention, unit, base and tip make the poses agree with "
            f"the joints. The best is off by {1e3 * metres:.1f} mm and "
            f"{math.degrees(radians):.1f}° RMS. Are they commands, or not of the same moments, or "
            "not a Franka's?"
        )
    good = [found for found in simpler if found.is_as_good_as(best)]
    # Of equals, the recording's longest series and then its first, which is rarely a copy.
    chosen = min(good, key=lambda found: (found.unknowns, -len(found.joints.q)))
    if chosen.unknowns and len(chosen.joints.q) < _LEAST_POSES:
        raise NothingFits(f"it takes at least {_LEAST_POSES} poses to find a base or a tool")
    peers = (it for it in good if it.series is chosen.series and it.unknowns == chosen.unknowns)
    return replace(chosen, rivals=tuple({it.written_as for it in peers} - {chosen.written_as}))


def _attempts(table: Table, reading: Reading, joints_name: str | None) -> Iterator[_Attempt]:
    pairs = list(
        itertools.product(_poses_to_try(table, reading), _joints_to_try(table, joints_name))
    )
    if len(pairs) > _MOST_PAIRS:
        raise InvalidInput("it has many sets of poses and joints; name --poses or --joints")
    failure = InvalidInput(
        "its joints and its poses have different rows, and no times that tie them together"
    )
    has_any = False
    for choice, group in itertools.groupby(pairs, key=lambda pair: pair[0]):
        try:
            series = reading.series_of(table, choice)
            for _, joint_choice in group:
                if joints := series.joints_beside(joint_choice):
                    for attempt in _each_reading(series, joint_choice.name, joints, reading):
                        has_any = True
                        yield attempt
        except InvalidInput as error:
            failure = error
    if not has_any:
        raise failure


def _poses_to_try(table: Table, reading: Reading) -> list[PoseChoice]:
    choices = pose_choices(table.labels, reading.rotation) if reading.poses is None else []
    named = [choice for choice in choices if choice.is_named_as_pose]
    return named or choices or [choose_poses(table, reading.poses, reading.rotation)]


def _joints_to_try(table: Table, name: str | None) -> list[JointChoice]:
    choices = joint_choices(table.labels)
    if not choices:
        raise InvalidInput(
            "no joint angles found. They are seven numbered columns, such as q1 to q7, or an array "
            "with seven in a row; --columns names them"
        )
    if name is not None:
        return [pick(choices, name, "--joints")]
    return list(filter(is_named_as_joints, choices)) or choices


def _each_reading(
    series: PoseSeries, name: str, joints: Joints, reading: Reading
) -> Iterator[_Attempt]:
    """Tries every convention and unit whatever the header says, since labels are often wrong."""
    flange = link_frames(joints.q)[:, -1]
    given = reading.rotation or reading.quaternion_order
    possible = conventions_of(series.choice.rest) or [series.choice.convention or ""]
    known_unit = series.stated_length_unit or reading.length_unit
    for convention, unit in itertools.product(
        [given] if given in possible else filter(None, possible),
        [known_unit] if known_unit else UNITS_PER_METRE,
    ):
        assert convention
        poses = np.tile(np.eye(4), (len(joints.q), 1, 1))
        poses[:, :3, :3] = series.rotations(convention, reading.angle_unit)[joints.indices]
        poses[:, :3, 3] = series.positions(unit)[joints.indices]
        angle_unit = series.angle_unit(reading.angle_unit)
        fitted = free_fit(poses, flange)
        found = Identification(series, name, joints, convention, unit, angle_unit, fitted)
        yield _Attempt(found, poses, flange)


def _simplified(
    attempt: _Attempt, given_base: ArrayLike | None, given_tool: Array | None
) -> Iterator[Identification]:
    """Fits again with a base that is the origin or only shifted, and with each of Franka's tips."""
    found, poses, flange = attempt
    bases: list[Start] = [(np.eye(4), FIXED), (np.eye(4), SHIFTED), (found.fit.base, FREE)]
    tools: list[tuple[str | None, Start]] = [
        *((name, (TIPS[name], FIXED)) for name in ("flange", "hand", "hand_tcp")),
        *((None, (TIPS[name], SHIFTED)) for name in ("flange", "hand")),
        (None, (found.fit.tool, FREE)),
    ]
    if given_base is not None:
        bases = [(as_world_pose(given_base, "base"), FIXED)]
    if given_tool is not None:
        tools = [(None, (as_pose(given_tool, "tool"), FIXED))]
    for base, (tip, tool) in itertools.product(bases, tools):
        fitted, unknowns = fit(poses, flange, base, tool), len(base[1]) + len(tool[1])
        # A fitted base or tool may stand in for a part of the other, unless that one is given.
        is_anchored = not unknowns or given_base is not None or given_tool is not None
        doubt = (fitted if is_anchored else found.fit).doubt
        yield replace(found, fit=fitted, tip=tip, unknowns=unknowns, doubt=doubt)
