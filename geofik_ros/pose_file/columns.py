"""What a column's name says: which part of a pose or which clock it holds, and in what unit."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from geofik_ros.errors import InvalidInput

POSITION = ("x", "y", "z")
QUATERNION = ("qx", "qy", "qz", "qw")
QUATERNION_ORDERS = ("xyzw", "wxyz")
UNITS_PER_METRE = {"m": 1.0, "cm": 100.0, "mm": 1e3}
UNITS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
UNITS_PER_RADIAN = {"rad": 1.0, "deg": 180 / math.pi}
COLUMNS_ADVICE = "name every column with --columns, such as --columns t,x,y,z,qx,qy,qz,qw,skip"
TIMES_ADVICE = "mend it, or leave the times out with --ignore-times"
WORD = re.compile(r"[^\W_]*?[^\W\d_](?=\d+$)|[^\W_]+")  # a last number is a word of its own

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
    "rad": "rad(ian)?s?",
    "deg": "deg(ree)?s?|°",
}
# These match a name's lower-case words, joined by single spaces, with the unit taken off.
_OWNER = r"(?:(?:target|goal|desired|pose|ee|eef|end ?effector|tcp|tip|tool|hand|flange) ?)*"
_POSITION_KIND = r"(?:.*(?:pos|position|trans|translation|location)|(?:.* )?[pt])"
_QUATERNION_KIND = r"(?:.*(?:quat|quaternion|rot|rotation|ori|orient|orientation)|(?:.* )?[qor])"
_POSITION_NAME = re.compile(rf"(?:{_POSITION_KIND} ?|{_OWNER})([xyz])|([xyz]) ?pos(?:ition)?")
_QUATERNION_NAME = re.compile(rf"{_QUATERNION_KIND} ?([xyzw])|{_OWNER}(w)|([xyzw]) ?(?:quat|rot)")
_RPY = ("roll", "pitch", "yaw")
_RPY_NAME = re.compile(rf"(?:{_QUATERNION_KIND}|.*euler|.*rpy|{_OWNER}) ?({'|'.join(_RPY)})")
# What the parts of a numbered or lettered set are called, and the convention that this states.
_POSITION_STEM = re.compile(rf"{_OWNER}(?:pos|position|trans|translation|location|xyz|[pt])s?")
_ORIENTATION_STEMS = {
    "rpy": re.compile(r".*rpy"),
    "rotvec": re.compile(r".*(?:rot ?vec(?:tor)?|rotation ?vector|axis ?angle|angle ?axis)s?"),
    "xyzw": re.compile(r".*xyzw"),
    "wxyz": re.compile(r".*wxyz"),
    None: re.compile(rf"(?:{_QUATERNION_KIND}|.*(?:euler|angle)|.*(?:mat|matrix)|m)s?"),
}
_STEM_AND_PART = re.compile(r"(.*?) ?([xyz]|\d+(?: \d+)?)")
_SURE_QUATERNION = re.compile(r"(?:.*(?:quat|quaternion)|(?:.* )?q)s?")
_DOUBTFUL_NAME = re.compile(r"[tr] ?[xyz]|w")  # Also a torque, a rotation vector and a width.
_TIME_NAMES = (  # Best first: a log often has several clocks.
    re.compile(r"t|times?|time from start|elapsed(?: time)?|"),
    re.compile(r"(?:.*header |time ?)?stamps?"),
)
_DERIVATIVE_WORDS = {"vel", "velocity", "acc", "accel", "acceleration", "err", "error", "std"}


class Column(NamedTuple):
    """A column's place (from 0), its name as the file spells it, and the unit that it states."""

    place: int
    name: str
    unit: str | None = None

    def __str__(self) -> str:
        """Names the column as a user counts them."""
        return f"column {self.place + 1} ({self.name[-60:]!r})"


class Label(NamedTuple):
    """A column, and those words of its name that are still to be understood."""

    words: str
    column: Column


class Orientation(NamedTuple):
    """The columns of an orientation, and which of `CONVENTIONS` or "matrix" their names state."""

    columns: list[Column]
    convention: str | None


Layout = dict[str, Column]
"""The columns of POSITION and QUATERNION, and where there is a clock "t" and perhaps "t_ns"."""


def unit_named(text: str) -> str | None:
    """Returns the symbol of the unit that a word or a cell like "[mm]" spells, or None."""
    word = text.strip("()[] ").lower()
    return next((u for u, names in _UNIT_SPELLINGS.items() if re.fullmatch(names, word)), None)


def label(place: int, name: str) -> Label:
    """Splits a name like "target-PosX [mm]" into "target posx" and "mm"."""
    if name.lower() == "%time":  # The clock of `rostopic echo -p`.
        return Label("time", Column(place, name, "ns"))
    text, unit = name[:200].lower(), None
    bracket = re.search(r"[(\[]\D*[)\]]$", text)
    if bracket and bracket[0][1:-1] not in ("x", "y", "z", "w"):
        text, unit = text[: bracket.start()], unit_named(bracket[0])
    words = WORD.findall(text.strip())
    if unit is None and words and (unit := unit_named(words[-1])):
        words = words[:-2] if words[-2:-1] == ["in"] else words[:-1]
    return Label(" ".join(words), Column(place, name, unit))


def labels_of(names: Sequence[str]) -> list[Label]:
    """Returns the label of each name of a header."""
    return [label(place, name) for place, name in enumerate(names)]


def count_pose_names(names: Sequence[str]) -> int:
    """Counts the cells of a row that name a part of a pose."""
    return sum(_role_of(each) is not None for each in labels_of(names))


def position_and_orientation(
    labels: Sequence[Label], rotation: str | None = None
) -> tuple[list[Column], Orientation]:
    """Finds the one pose among named columns. Of several orientations, `rotation` picks one.

    Raises:
        InvalidInput: A part of the pose is missing, or the names leave it open.
    """
    roles: dict[str, list[Column]] = defaultdict(list)
    for is_doubtful in (False, True):
        taken = set(roles)
        for each in labels:
            role = _role_of(each)
            is_next = bool(_DOUBTFUL_NAME.fullmatch(each.words)) == is_doubtful
            if role and is_next and role not in taken:
                roles[role].append(each.column)
    sets = _sets(labels)
    numbered = [it for stem, it in sets.items() if len(it) == 3 and _POSITION_STEM.fullmatch(stem)]
    position = _one_each(roles, POSITION) or (_columns(numbered[0]) if len(numbered) == 1 else [])

    orientations = _orientations(roles, sets, rotation)
    if not (position and orientations):
        wanted = (() if position else POSITION) + (() if orientations else QUATERNION)
        raise InvalidInput(
            f"no column is named as {', '.join(role for role in wanted if role not in roles)}. A "
            f"pose is a position and an orientation: rename the columns, or {COLUMNS_ADVICE}"
        )
    return position, orientations[0]


def numbered_columns(labels: Sequence[Label]) -> list[Column]:
    """Returns the columns whose names have nothing left but a number, in its order."""
    return _columns(_sets(labels).get("", []))


def is_derivative(words: str) -> bool:
    """Tells a velocity, an error and the like from the quantity itself."""
    return not _DERIVATIVE_WORDS.isdisjoint(words.split())


def clock_among(labels: Sequence[Label]) -> list[Column]:
    """Returns the column of the time, and after it any of its nanoseconds; or none.

    Raises:
        InvalidInput: Two columns could be the time.
    """
    for pattern in _TIME_NAMES:
        clocks = [
            column
            for words, column in labels
            if pattern.fullmatch(words) and (words or column.unit in UNITS_PER_SECOND)
        ]
        if [clock.unit for clock in clocks] == ["s", "ns"] and "sec" in clocks[1].name.lower():
            return clocks  # A ROS stamp: sec and nanosec.
        if len(clocks) > 1:
            raise InvalidInput(
                f"{clocks[0]} and {clocks[1]} could both be the time; {COLUMNS_ADVICE}"
            )
        if clocks:
            return clocks
    return []


def open_convention(cause: str, width: int) -> InvalidInput:
    """Returns the error for three or four numbers of an orientation that nothing explains."""
    if width == len(QUATERNION):
        return InvalidInput(
            f"{cause}, so w could be first or last; say which with --rotation xyzw (ROS, SciPy, "
            "Isaac Lab 3) or --rotation wxyz (MuJoCo, ManiSkill, Isaac Lab 2). "
            "--quaternion-order xyzw and --quaternion-order wxyz do the same"
        )
    return InvalidInput(
        f"{cause}, and they are no unit quaternion; say what the three after the position are, "
        "with --rotation rpy (roll, pitch and yaw about fixed axes: DROID) or --rotation rotvec "
        "(axis times angle: LIBERO, UMI)"
    )


def layout_from_names(names: Sequence[str], quaternion_order: str | None) -> Layout:
    """Finds a position, a quaternion and the time among named columns, and ignores the others.

    Raises:
        InvalidInput: A part of the pose is missing, or the names leave it open.
    """
    labels = labels_of(names)
    position, (columns, convention) = position_and_orientation(labels)
    if len(columns) != len(QUATERNION):
        raise InvalidInput(f"no column is named as {', '.join(QUATERNION)}; {COLUMNS_ADVICE}")
    roles = names_by_position(7, convention or quaternion_order)
    clock = zip(("t", "t_ns"), clock_among(labels), strict=False)
    return dict([*zip(roles, position + columns, strict=True), *clock])


def names_by_position(width: int, quaternion_order: str | None) -> list[str]:
    """Returns the header that a file without one would have: [t,] x, y, z and a quaternion."""
    if width not in (7, 8):
        raise InvalidInput(f"there are {width} columns and no header; {COLUMNS_ADVICE}")
    if quaternion_order is None:
        raise open_convention("no header names the quaternion's columns", len(QUATERNION))
    return ["t", *POSITION, *(f"q{axis}" for axis in quaternion_order)][-width:]


_Set = list[tuple[tuple[int, ...], Column]]


def _sets(labels: Sequence[Label]) -> dict[str, _Set]:
    """Groups the columns that differ only in a last number, or in x, y and z, by their stem."""
    sets: dict[str, _Set] = defaultdict(list)
    for words, column in labels:
        match = _STEM_AND_PART.fullmatch(words)
        if match and not is_derivative(words) and (match[1] or match[2][0].isdigit()):
            part = match[2]
            index = (POSITION.index(part),) if part in POSITION else tuple(map(int, part.split()))
            sets[match[1]].append((index, column))
    return {stem: sorted(each) for stem, each in sets.items() if len(dict(each)) == len(each)}


def _columns(numbered: _Set) -> list[Column]:
    return [column for _, column in numbered]


def _orientations(
    roles: dict[str, list[Column]], sets: dict[str, _Set], rotation: str | None
) -> list[Orientation]:
    """Returns the best way in which the columns hold an orientation, if there is one."""
    named = [("xyzw", QUATERNION), ("rpy", _RPY)]
    found = []
    for stem, numbered in sets.items():
        for convention, pattern in _ORIENTATION_STEMS.items():
            if pattern.fullmatch(stem):
                found += _as_orientation(stem, numbered, convention)
                break
    asked = [each for each in found if rotation and each.convention == rotation]
    for convention, parts in [] if asked else named[:: -1 if rotation == "rpy" else 1]:
        if columns := _one_each(roles, parts):
            return [Orientation(columns, convention)]
    found = asked or [each for each in found if len(each.columns) == len(QUATERNION)] or found
    if len(found) > 1:
        first, second = (each.columns[0] for each in found[:2])
        raise InvalidInput(f"{first} and {second} could both begin the rotation; {COLUMNS_ADVICE}")
    return found


def _as_orientation(stem: str, numbered: _Set, convention: str | None) -> list[Orientation]:
    columns = _columns(numbered)
    if _SURE_QUATERNION.fullmatch(stem) or convention in QUATERNION_ORDERS:
        return [Orientation(columns, convention)] if len(columns) == len(QUATERNION) else []
    if len(columns) == 9:
        (first, *_), (last, *second) = numbered[0][0], numbered[-1][0]
        tells_rows = bool(second) or last - first > 8  # as r11 to r33 do, unlike r0 to r8
        return [Orientation(columns, "matrix" if tells_rows else None)]
    fits = len(columns) == 3 or (len(columns) == len(QUATERNION) and convention is None)
    return [Orientation(columns, convention)] if fits else []


def _one_each(roles: dict[str, list[Column]], wanted: Sequence[str]) -> list[Column]:
    """Returns the column of each role, or none if one is missing."""
    if not all(role in roles for role in wanted):
        return []
    for role in wanted:
        if len(roles[role]) > 1:
            first, second = roles[role][:2]
            raise InvalidInput(f"{first} and {second} could both be {role}; {COLUMNS_ADVICE}")
    return [roles[role][0] for role in wanted]


def _role_of(each: Label) -> str | None:
    if is_derivative(each.words):
        return None
    if match := _RPY_NAME.fullmatch(each.words):
        return match[1]
    if each.column.unit in UNITS_PER_RADIAN:
        return None
    if match := _QUATERNION_NAME.fullmatch(each.words):
        return "q" + "".join(match.groups(""))
    if match := _POSITION_NAME.fullmatch(each.words):
        return "".join(match.groups(""))
    return None
