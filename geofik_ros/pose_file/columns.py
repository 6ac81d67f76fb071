"""Which column holds what: the usual header names, their units, and files with no header."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from geofik_ros.errors import InvalidInput

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
QUATERNION_ORDERS = ("xyzw", "wxyz")
UNITS_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1e3}
UNITS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
COLUMNS_ADVICE = "name every column with --columns, such as --columns t,x,y,z,qx,qy,qz,qw,skip"

_UNIT_SPELLINGS = {
    "m": "m|met(er|re)s?",
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "in": "inch(es)?|in",
    "ft": "ft|feet",
    "s": "s|secs?|seconds?",
    "ms": "ms|msecs?|millis(ec(ond)?s?)?",
    "us": "[uμ]s|usecs?|micros(ec(ond)?s?)?",
    "ns": "ns|nsecs?|nanos(ec(ond)?s?)?",
    "min": "min(ute)?s?",
}
# These match a name's lower-case words, joined by single spaces, with the unit taken off.
_OWNER = r"(?:(?:target|goal|desired|pose|ee|eef|end ?effector|tcp|tip|tool|hand|flange) ?)*"
_POSITION_KIND = r"(?:.*(?:pos|position|trans|translation|location)|(?:.* )?[pt])"
_QUATERNION_KIND = r"(?:.*(?:quat|quaternion|rot|rotation|ori|orient|orientation)|(?:.* )?[qor])"
_POSITION_NAME = re.compile(rf"(?:{_POSITION_KIND} ?|{_OWNER})([xyz])|([xyz]) ?pos(?:ition)?")
_QUATERNION_NAME = re.compile(rf"{_QUATERNION_KIND} ?([xyzw])|{_OWNER}(w)|([xyzw]) ?(?:quat|rot)")
_NUMBERED_QUATERNION_NAME = re.compile(rf"{_QUATERNION_KIND} ?[0-4]")
_DOUBTFUL_NAME = re.compile(r"[tr] ?[xyz]|w")  # Also a torque, a rotation vector and a width.
_TIME_NAMES = (  # Best first: a log often has several clocks.
    re.compile(r"t|time|time from start|elapsed(?: time)?|"),
    re.compile(r"(?:.*header |time ?)?stamp"),
)
_DERIVATIVE_WORDS = {"vel", "velocity", "acc", "accel", "acceleration", "err", "error", "std"}


class Column(NamedTuple):
    """A column's place (from 0), its name as the file spells it, and the unit that it states."""

    place: int
    name: str
    unit: str | None = None

    def __str__(self) -> str:
        """Names the column as a user counts them."""
        return f"column {self.place + 1} ({self.name[:40]!r})"


Layout = dict[str, Column]
"""The columns of POSITION and QUATERNION, and where there is a clock "t" and perhaps "t_ns"."""


def unit_named(text: str) -> str | None:
    """Returns the symbol of the unit that a word or a cell like "[mm]" spells, or None."""
    word = text.strip("()[] ").lower()
    return next((u for u, names in _UNIT_SPELLINGS.items() if re.fullmatch(names, word)), None)


def count_pose_names(names: Sequence[str]) -> int:
    """Counts the cells of a row that name a part of a pose."""
    return sum(_role_of(_parse_name(name)[0]) is not None for name in names)


def layout_from_names(names: Sequence[str], quaternion_order: str | None) -> Layout:
    """Finds the pose and the time among named columns, and ignores the others.

    Raises:
        InvalidInput: A part of the pose is missing, or the names leave it open.
    """
    parsed = [_parse_name(name) for name in names]
    columns = [
        (words, Column(place, names[place], unit)) for place, (words, unit) in enumerate(parsed)
    ]
    layout: Layout = {}
    sure_roles = {_role_of(words) for words, _ in columns if not _DOUBTFUL_NAME.fullmatch(words)}
    for words, column in columns:
        role = _role_of(words)
        if role in sure_roles and _DOUBTFUL_NAME.fullmatch(words):
            continue
        if role in layout:
            raise InvalidInput(
                f"{layout[role]} and {column} could both be {role}; {COLUMNS_ADVICE}"
            )
        if role is not None:
            layout[role] = column

    numbered = sorted(
        (words[-1], column)
        for words, column in columns
        if _NUMBERED_QUATERNION_NAME.fullmatch(words)
    )
    if len(numbered) == len(QUATERNION) and layout.keys().isdisjoint(QUATERNION):
        roles = _quaternion_roles(quaternion_order, "the quaternion's columns are only numbered")
        layout.update((role, column) for role, (_, column) in zip(roles, numbered, strict=True))

    if missing := [role for role in POSITION + QUATERNION if role not in layout]:
        raise InvalidInput(
            f"no column is named as {', '.join(missing)}. A pose is a position and a quaternion: "
            f"rename the columns, or {COLUMNS_ADVICE}"
        )
    return layout | _clock(columns)


def names_by_position(width: int, quaternion_order: str | None) -> list[str]:
    """Returns the header that a file without one would have: [t,] x, y, z and a quaternion."""
    pose_width = len(POSITION + QUATERNION)
    if width not in (pose_width, pose_width + 1):
        raise InvalidInput(
            f"there are {width} columns and no header that names them. With no header, a row is "
            f"an optional time, x, y, z and a quaternion; otherwise {COLUMNS_ADVICE}"
        )
    quaternion = _quaternion_roles(quaternion_order, "no header names the quaternion's columns")
    return ["t", *POSITION, *quaternion][-width:]


def _quaternion_roles(order: str | None, cause: str) -> list[str]:
    if order is None:
        raise InvalidInput(
            f"{cause}, so w could be first or last; say which with --quaternion-order xyzw "
            "(ROS, SciPy) or --quaternion-order wxyz (MuJoCo, Isaac)"
        )
    return [f"q{axis}" for axis in order]


def _parse_name(name: str) -> tuple[str, str | None]:
    """Splits a name like "target-PosX [mm]" into "target pos x" and "mm"."""
    if name.lower() == "%time":  # The clock of `rostopic echo -p`.
        return "time", "ns"
    name = name[:200].lower()
    unit = None
    bracket = re.search(r"[(\[]\D*[)\]]$", name)
    if bracket and bracket[0][1:-1] not in ("x", "y", "z", "w"):
        name, unit = name[: bracket.start()], unit_named(bracket[0])
    words = re.findall(r"[^\W_]+", name)
    if unit is None and words and (unit := unit_named(words[-1])):
        words = words[:-2] if words[-2:-1] == ["in"] else words[:-1]
    return " ".join(words), unit


def _role_of(words: str) -> str | None:
    if _DERIVATIVE_WORDS.intersection(words.split()):
        return None
    if match := _QUATERNION_NAME.fullmatch(words):
        return "q" + "".join(match.groups(""))
    if match := _POSITION_NAME.fullmatch(words):
        return "".join(match.groups(""))
    return None


def _clock(columns: Sequence[tuple[str, Column]]) -> Layout:
    for pattern in _TIME_NAMES:
        clocks = [
            column
            for words, column in columns
            if pattern.fullmatch(words) and (words or column.unit in UNITS_PER_SECOND)
        ]
        if [clock.unit for clock in clocks] == ["s", "ns"] and "sec" in clocks[1].name.lower():
            return {"t": clocks[0], "t_ns": clocks[1]}  # A ROS stamp: sec and nanosec.
        if len(clocks) > 1:
            raise InvalidInput(
                f"{clocks[0]} and {clocks[1]} could both be the time; {COLUMNS_ADVICE}"
            )
        if clocks:
            return {"t": clocks[0]}
    return {}
