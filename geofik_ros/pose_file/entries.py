"""Makes sense of a pose's entries by their values, where the names do not say what they are."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.pose_file.choices import PoseChoice
from geofik_ros.pose_file.column_table import Table
from geofik_ros.pose_file.columns import COLUMNS_ADVICE, POSITION, Column
from geofik_ros.poses import CONVENTIONS, UNIT_TOLERANCE

_WIDEST_SWEEP = 2.5  # m; more than any arm's x can rise by


class Arrangement(NamedTuple):
    """A choice of poses with its parts told apart, and the time if that was among its entries."""

    choice: PoseChoice
    clock: list[Column]


def arranged(
    table: Table, choice: PoseChoice, width: int | None, may_hold_time: bool, per_metre: float
) -> Arrangement:
    """Splits numbered entries into a time, a position, an orientation and whatever follows.

    Args:
        table: Has the values.
        choice: Its `rest` are the entries.
        width: How many numbers the orientation has, if the user has said so.
        may_hold_time: Whether the first entry could be a time.
        per_metre: The unit of the positions.
    """
    entries, values = choice.rest, table.peek(choice.rest)
    if len(entries) >= 12:
        skipped = len(entries) % 4
        by_column = is_column_major(values[:, skipped:])
        if _flaw(values[:, skipped:], by_column) > UNIT_TOLERANCE:
            raise InvalidInput(
                f"the {len(entries) - skipped} numbers from {entries[skipped]} on are no pose's "
                f"matrix, row by row or column by column; {COLUMNS_ADVICE}"
            )
        places = _places(len(entries) - skipped, by_column)
        cells = [entries[skipped + place] for place in [*places[:3, 3], *places[:3, :3].flat]]
        matrix = PoseChoice(choice.name, cells[:3], cells[3:], "matrix")
        return Arrangement(matrix, entries[:skipped])

    if not choice.name and len(entries) > 8:
        raise InvalidInput(f"there are {len(entries)} columns and no header; {COLUMNS_ADVICE}")
    firsts = [1, 0] if may_hold_time else [0]
    with_room = [first for first in firsts if first + 7 <= len(entries)]
    with_unit = [first for first in with_room if is_unit(values[:, first + 3 : first + 7])]
    if width == 4 and not with_room:
        raise InvalidInput(
            f"{len(entries)} numbers are too few for a position and a quaternion; "
            "for three angles, use --rotation rpy or --rotation rotvec"
        )
    width = width or (4 if with_unit else 3)
    if width == 4:
        first = (with_unit or with_room)[0]
    else:
        first = int(may_hold_time and len(entries) > 6 and _is_time(values[:, 0], per_metre))
    position, rest = entries[first : first + 3], entries[first + 3 : first + 3 + width]
    if not choice.name:  # so that a message can say what it took a column for
        position = [it._replace(name=axis) for it, axis in zip(position, POSITION, strict=True)]
    return Arrangement(PoseChoice(choice.name, position, rest), entries[:first])


def is_column_major(values: Array) -> bool:
    """Tells whether a matrix's (N, 12 or 16) entries go column by column, as O_T_EE's do."""
    return _flaw(values, by_column=True) < _flaw(values, by_column=False)


def _flaw(values: Array, by_column: bool) -> float:
    """Returns how far the bottom row is from 0 0 0 1; or with none, the rotation from being one."""
    matrices = values[:, _places(values.shape[1], by_column)]
    if values.shape[1] == 12:
        return _median(skew_of(matrices[:, :, :3]))
    return _median(np.fmax.reduce(np.abs(matrices[:, 3] - [0, 0, 0, 1]), axis=1))


def _places(count: int, by_column: bool) -> NDArray[np.intp]:
    """Returns where each entry of a matrix with four columns stands among that many numbers."""
    return np.arange(count).reshape(4, -1).T if by_column else np.arange(count).reshape(-1, 4)


def skew_of(matrices: Array) -> Array:
    """Returns how far each of (N, 3, 3) matrices is from orthonormal, in its worst entry."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.abs(matrices @ matrices.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2))


def is_unit(quaternions: Array) -> bool:
    """Tells whether most of (N, 4) values have about the length 1."""
    return _median(np.abs(np.hypot.reduce(quaternions, axis=1) - 1)) <= UNIT_TOLERANCE


def conventions_of(orientation: Sequence[Column]) -> list[str]:
    """Returns the conventions that have that many numbers."""
    return [name for name, width in CONVENTIONS.items() if width == len(orientation)]


def _median(values: Array) -> float:
    """Leaves out the rows with a bad cell, which is named later."""
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else 0.0


def _is_time(values: Array, per_metre: float) -> bool:
    if (np.diff(values) <= 0).any():
        return False
    if not np.abs(values).max() <= _WIDEST_SWEEP * per_metre:  # or no numbers, such as dates
        return True
    raise InvalidInput(
        "the first column keeps rising, so it could be the time or x; name the columns, as in "
        "--columns t,x,y,z,roll,pitch,yaw or --columns x,y,z,rotvec0,rotvec1,rotvec2,skip"
    )
