"""Finds the sets of columns that could hold poses or joint angles, and picks one by its name."""

import contextlib
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from geofik_ros.errors import InvalidInput
from geofik_ros.pose_file.column_table import Table
from geofik_ros.pose_file.columns import (
    COLUMNS_ADVICE,
    WORD,
    Column,
    Label,
    clock_among,
    is_derivative,
    numbered_columns,
    position_and_orientation,
)

# A pose, perhaps with a time before it or a gripper after it; or a matrix, perhaps after a time.
_WIDTHS = (6, 7, 8, 9, 12, 13, 16, 17)
_NAMES_A_POSE = re.compile(
    r"\b(poses?|cartesian|tcp|ee|eef|(end)?effector|flange|hand|tool|tip|transforms?|matrix)\b"
)
_NAMES_JOINTS = re.compile(r"joint|\b(q|qpos|theta)\b")
_NAMES_NO_ANGLES = re.compile(r"\b(tau|torques?|efforts?|dd?q|qvel|cos|sin|wrench|force|finger)\b")
_LAST_NUMBER = re.compile(r"(.*?)(\d+)(\D*)")
_LISTED = 12


class PoseChoice(NamedTuple):
    """Columns that could hold a pose.

    Attributes:
        name: What their names begin with.
        position: Three columns; or none, if the names only number the pose's entries.
        rest: The orientation's columns, or those entries.
        convention: Of the orientation, as far as the names state it.
    """

    name: str
    position: list[Column]
    rest: list[Column]
    convention: str | None = None

    @property
    def columns(self) -> list[Column]:
        """All of them."""
        return self.position + self.rest

    @property
    def as_written(self) -> list[str]:
        """The values of --rotation that agree with the names, given the order of the columns."""
        if self.convention == "xyzw" and self.rest[3].place < self.rest[0].place:
            return ["wxyz"]
        return [self.convention] if self.convention else []

    @property
    def is_named_as_pose(self) -> bool:
        """Whether the names themselves suggest a pose."""
        return bool(self.position or _NAMES_A_POSE.search(_words(self.name)))


class JointChoice(NamedTuple):
    """Seven columns that could hold the joint angles, and what their names begin with."""

    name: str
    columns: list[Column]


_Choice = TypeVar("_Choice", PoseChoice, JointChoice)


def pose_choices(labels: Sequence[Label], rotation: str | None = None) -> list[PoseChoice]:
    """Returns every set of columns that could be a pose, each under the longest name it has."""
    choices: dict[frozenset[Column], PoseChoice] = {}
    for prefix, members in sorted(_by_prefix(labels).items(), key=lambda item: len(item[0])):
        if len(members) < min(_WIDTHS):
            continue
        name, found = _spelling(members[0].column, prefix), []
        with contextlib.suppress(InvalidInput):
            position, orientation = position_and_orientation(members, rotation)
            found.append(PoseChoice(name, position, *orientation))
        numbered = numbered_columns(members)
        is_other = _NAMES_JOINTS.search(prefix) or _is_no_position(prefix)
        if len(numbered) in _WIDTHS and not is_other:
            found.append(PoseChoice(name, [], numbered))
        choices.update((frozenset(choice.columns), choice) for choice in found)
    return sorted(choices.values(), key=lambda choice: choice.columns[0].place)


def choose_poses(table: Table, name: str | None, rotation: str | None) -> PoseChoice:
    """Returns the poses of that name, or else the only ones.

    Raises:
        InvalidInput: There are none or several; the message lists them.
    """
    choices = pose_choices(table.labels, rotation)
    if name is not None and choices:
        return pick(choices, name, "--poses")
    try:
        position, orientation = position_and_orientation(table.labels, rotation)
    except InvalidInput as error:
        if not choices:
            raise _no_poses(table, error) from None
    else:
        # Beside the one quaternion of a text file, anything else is an extra column.
        for choice in choices if table.is_text and len(orientation.columns) == 4 else []:
            if choice.columns == position + orientation.columns:
                return choice
    return _only([it for it in choices if it.is_named_as_pose] or choices, "--poses")


def joint_choices(labels: Sequence[Label]) -> list[JointChoice]:
    """Returns every set of seven numbered columns, less any fingers', that could be the joints."""
    sets: dict[tuple[str, str], dict[int, Column]] = defaultdict(dict)
    for words, column in labels:
        if (match := _LAST_NUMBER.fullmatch(words)) and not _is_no_position(words):
            sets[match[1].strip(), match[3]][int(match[2])] = column
    choices = []
    for (before, _), numbered in sets.items():
        columns = [numbered[number] for number in sorted(numbered)]
        if 7 <= len(columns) <= 9 and (
            _NAMES_JOINTS.search(before) or not _NAMES_A_POSE.search(before)
        ):
            choices.append(JointChoice(re.sub(r"[\W_]*\d+\D*$", "", columns[0].name), columns[:7]))
    return choices


def is_named_as_joints(choice: JointChoice) -> bool:
    """Tells whether the names themselves suggest joint angles."""
    return bool(_NAMES_JOINTS.search(_words(choice.name)))


def pick(choices: Sequence[_Choice], name: str, flag: str) -> _Choice:
    """Returns the choice that a name fits best: as its whole name, its start, its end or a part."""
    wanted = re.escape(_words(name))
    for pattern in (f"^{wanted}$", rf"^{wanted}\b", rf"\b{wanted}$", rf"\b{wanted}\b"):
        fitting = [
            choice
            for choice in choices
            if re.search(pattern, _words(choice.name))
            or re.search(pattern, _words(choice.columns[0].name))
        ]
        if fitting:
            return _only(fitting, flag)
    raise InvalidInput(f"nothing fits {flag} {name!r}; choose from {_listed(choices)}")


def clock_of(table: Table, columns: Sequence[Column]) -> list[Column]:
    """Returns the clock of some columns: the table's own, or else that of their topic or group."""
    stream = table.stream(columns[0])
    labels = [each for each in table.labels if table.stream(each.column) == stream]
    groups, doubt = _by_prefix(labels), None
    own = table.labels[columns[0].place].words.split()
    for count in range(len(own) + 1):
        try:
            if clock := clock_among(groups.get(" ".join(own[:count]), [])):
                return clock
        except InvalidInput as error:
            doubt = doubt or error
    if doubt:
        raise doubt
    return []


def _by_prefix(labels: Sequence[Label]) -> dict[str, list[Label]]:
    """Groups labels under each run of words that they begin with, and takes that off them."""
    groups: dict[str, list[Label]] = defaultdict(list)
    for words, column in labels:
        split = words.split()
        for count in range(max(len(split), 1)):
            groups[" ".join(split[:count])].append(Label(" ".join(split[count:]), column))
    return groups


def _words(name: str) -> str:
    return " ".join(WORD.findall(name.lower()))


def _spelling(column: Column, prefix: str) -> str:
    """Returns the first words of a column's name as the file spells them."""
    ends = [0, *(word.end() for word in WORD.finditer(column.name))]
    return column.name[: ends[min(len(prefix.split()), len(ends) - 1)]]


def _is_no_position(words: str) -> bool:
    return is_derivative(words) or bool(_NAMES_NO_ANGLES.search(words))


def _only(choices: Sequence[_Choice], flag: str) -> _Choice:
    if len(choices) > 1:
        raise InvalidInput(
            f"there are {len(choices)} sets of {flag[2:]}; choose one with {flag}: "
            + _listed(choices)
        )
    return choices[0]


def _listed(choices: Sequence[PoseChoice] | Sequence[JointChoice]) -> str:
    return _some([choice.name or choice.columns[0].name for choice in choices])


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(ascii(name)[1:-1][:100] for name in names[:_LISTED]) + more


def _no_poses(table: Table, in_names: InvalidInput) -> InvalidInput:
    if len(numbered := numbered_columns(table.labels)) > max(len(table.names) - 2, 1):
        return InvalidInput(
            f"there are {len(numbered)} columns and no header that names them. A row is then an "
            f"optional time and a pose; otherwise {COLUMNS_ADVICE}"
        )
    if table.is_text:
        return in_names
    keys = list(dict.fromkeys(re.sub(r"(\.\d+)+$", "", name) for name in table.names))
    found = f"no poses found among {_some(keys)}" if keys else "no arrays of numbers found"
    return InvalidInput("; ".join([found, *table.remarks[:3]]))
