"""From rows of cells to checked poses and times."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import pose_from_quaternion
from geofik_ros.pose_file.cells import (
    DECIMAL_MARKS,
    count_numbers,
    decimal_mark_of,
    may_be_thousands,
    parse_number,
)
from geofik_ros.pose_file.columns import (
    POSITION,
    QUATERNION,
    QUATERNION_ORDERS,
    UNITS_PER_METRE,
    UNITS_PER_SECOND,
    Column,
    Layout,
    count_pose_names,
    layout_from_names,
    names_by_position,
    unit_named,
)
from geofik_ros.pose_file.table import MAX_POSES, Row, read_rows

_MAX_ROWS_ABOVE_DATA = 1000
_NAMES_IN_A_HEADER = 3
_PLAUSIBLE_METRES = 10.0
_PLAUSIBLE_SECONDS = 1e11  # Unix time passes this in milliseconds, and never in seconds.
_QUATERNION_LENGTH_TOLERANCE = 0.1  # Rounding to one decimal stays within this; typos do not.
_TIMES_ADVICE = "mend it, or leave the times out with --ignore-times"


@dataclass(frozen=True)
class PoseFile:
    """What a pose file holds.

    Attributes:
        poses: (N, 4, 4) poses, in metres.
        times: (N,) increasing times in seconds, or None if the file has none.
        rows: The line of the file, from 1, that each pose stands on.
    """

    poses: Array
    times: Array | None
    rows: tuple[int, ...]


def read_pose_file(
    path: str | os.PathLike[str],
    quaternion_order: str | None = None,
    *,
    columns: Sequence[str] | None = None,
    length_unit: str | None = None,
    time_unit: str | None = None,
    decimal: str | None = None,
    ignore_times: bool = False,
) -> PoseFile:
    """Reads a table of positions, quaternions and optional times.

    Args:
        path: The file, or "-" for standard input.
        quaternion_order: "xyzw" or "wxyz", for a file whose header does not say.
        columns: A name for each column, which replaces the file's header.
        length_unit: "m", "cm" or "mm", for a file whose header does not say.
        time_unit: "s", "ms", "us" or "ns", for a file whose header does not say.
        decimal: "point" or "comma", for a file that could be read with either.
        ignore_times: Whether to leave a time column unread.

    Raises:
        InvalidInput: The file is unreadable, too large, ambiguous or has a bad cell. The message
            names the place, and the command-line flag that settles an ambiguity.
    """
    _check_choice("quaternion_order", quaternion_order, QUATERNION_ORDERS)
    _check_choice("length_unit", length_unit, UNITS_PER_METRE)
    _check_choice("time_unit", time_unit, UNITS_PER_SECOND)
    _check_choice("decimal", decimal, DECIMAL_MARKS)
    try:
        layout, rows = _find_table(read_rows(path), columns, quaternion_order)
        if ignore_times:
            layout = {role: layout[role] for role in POSITION + QUATERNION}
        mark = DECIMAL_MARKS[decimal] if decimal else _find_decimal_mark(rows, layout)
        values = _parse_columns(rows, layout, mark)
        return PoseFile(
            _poses(rows, layout, values, length_unit),
            _times(rows, layout, values, time_unit) if "t" in layout else None,
            tuple(row.number for row in rows),
        )
    except InvalidInput as error:
        raise InvalidInput(f"{os.fspath(path)}: {error}") from error


def _check_choice(name: str, value: str | None, choices: Iterable[str]) -> None:
    if value is not None and value not in choices:
        raise InvalidInput(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def _find_table(
    rows: Iterator[Row], names: Sequence[str] | None, quaternion_order: str | None
) -> tuple[Layout, list[Row]]:
    """Passes over titles, and returns what the columns mean and the rows that hold poses."""
    above: list[Row] = []
    for first in itertools.islice(rows, _MAX_ROWS_ABOVE_DATA):
        if first.holds_data():
            break
        above.append(first)
    else:
        first = None
    headers = [row for row in above if count_pose_names(row.cells) >= _NAMES_IN_A_HEADER]
    header = max(reversed(headers), key=lambda row: count_pose_names(row.cells), default=None)
    if header is not None:
        below = [row for row in above if row.number > header.number and not row.is_comment()]
    else:
        below = [row for row in above if first and _is_damaged_copy(row, first)]
    units = below.pop(0).cells if below and _is_unit_row(below[0]) else []
    body = itertools.chain(below, [first] if first else [], rows)
    data = list(itertools.islice((r for r in body if _is_pose_row(r, header)), MAX_POSES + 1))
    if len(data) > MAX_POSES:
        raise InvalidInput(f"more than the limit of {MAX_POSES:,} poses; split it into parts")
    if not data or not (header or first):
        raise InvalidInput("no poses found. Each needs a row with x, y, z and a quaternion")

    if names is None and header is not None:
        names = header.cells[1:] if _is_commented_out(header, data[0]) else header.cells
    elif names is None:
        names = names_by_position(_width(data[0]), quaternion_order)
    layout = layout_from_names(names, quaternion_order)
    for role, column in layout.items():
        if column.unit is None and column.place < len(units):
            layout[role] = column._replace(unit=unit_named(units[column.place]))
    for row in data:
        if _width(row) > len(names):
            raise InvalidInput(
                f"row {row.number} has {_width(row)} cells for {len(names)} columns. If its "
                "commas are decimal marks, save the file with semicolons between the cells"
            )
    return layout, data


def _width(row: Row) -> int:
    return max(place for place, cell in enumerate(row.cells) if cell) + 1


def _is_damaged_copy(row: Row, intact: Row) -> bool:
    """Tells a pose with many bad cells from a title, where no header stands between them."""
    has_values = count_numbers(row.cells) > 0 or any(cell.lower() == "nan" for cell in row.cells)
    return has_values and _width(row) == _width(intact)


def _is_commented_out(header: Row, first: Row) -> bool:
    """Tells "# t x y z ..." from a header whose first column is called "#"."""
    return header.cells[0] == "#" and _width(header) > _width(first)


def _is_unit_row(row: Row) -> bool:
    """Takes a row such as "s, mm, mm, mm" or "-, -, -" directly below the header."""
    units = [cell for cell in row.cells if unit_named(cell) or cell.strip("[]()") == "-"]
    return len(units) >= len(POSITION) and not any(map(decimal_mark_of, row.cells))


def _is_pose_row(row: Row, header: Row | None) -> bool:
    """Leaves out comments, and the header again where files were joined end to end."""
    return not row.is_comment() and (header is None or row.cells != header.cells)


def _cell(row: Row, column: Column) -> str:
    return row.cells[column.place] if column.place < len(row.cells) else ""


def _describe(row: Row, column: Column) -> str:
    return f"row {row.number}, {column}: {_cell(row, column)[:40]!r}"


def _find_decimal_mark(rows: Sequence[Row], layout: Layout) -> str:
    cells = [(row, column) for row in rows for column in layout.values()]
    commas = [at for at in cells if "," in _cell(*at) and decimal_mark_of(_cell(*at)) == ","]
    if not commas:
        return "."
    points = [at for at in cells if "." in _cell(*at) and decimal_mark_of(_cell(*at)) == "."]
    advice = "mend it, or say which is the decimal mark with --decimal point or --decimal comma"
    if points:
        odd, usual = sorted((commas, points), key=len)
        raise InvalidInput(
            f"{_describe(*odd[0])} has another decimal mark than {_cell(*usual[0])!r} in row "
            f"{usual[0][0].number}; {advice}"
        )
    if all(may_be_thousands(_cell(*at)) for at in commas):
        raise InvalidInput(f"{_describe(*commas[0])} could be a fraction or thousands; {advice}")
    return ","


def _parse_columns(rows: Sequence[Row], layout: Layout, decimal_mark: str) -> dict[str, Array]:
    values: dict[str, list[float]] = {role: [] for role in layout}
    for row in rows:
        for role, column in layout.items():
            cell = _cell(row, column)
            number = parse_number(cell, decimal_mark)
            if number is None:
                fault = "is not a finite number" if cell else "is empty"
                advice = f"; {_TIMES_ADVICE}" if role == "t" else ""
                raise InvalidInput(f"{_describe(row, column)} {fault}{advice}")
            values[role].append(number)
    return {role: np.array(numbers) for role, numbers in values.items()}


def _units_per_si(column: Column, unit: str | None, known: Mapping[str, float]) -> float:
    unit = column.unit or unit
    if unit is not None and unit not in known:
        raise InvalidInput(f"{column} is in {unit}; convert it to one of {', '.join(known)}")
    return 1.0 if unit is None else known[unit]


def _poses(
    rows: Sequence[Row], layout: Layout, values: Mapping[str, Array], unit: str | None
) -> Array:
    # A unit that is written on one axis alone holds for all three.
    unit = next((layout[axis].unit for axis in POSITION if layout[axis].unit), unit)
    positions = np.column_stack(
        [values[axis] / _units_per_si(layout[axis], unit, UNITS_PER_METRE) for axis in POSITION]
    )
    typical = np.median(np.abs(positions).max(axis=1))
    if unit is None and typical > _PLAUSIBLE_METRES:
        raise InvalidInput(
            f"positions of about {typical:.4g} are too far to be metres; "
            "give their unit with --length-unit mm or --length-unit cm"
        )
    quaternions = np.column_stack([values[part] for part in QUATERNION])
    lengths = np.hypot.reduce(quaternions, axis=1)
    wrong = np.flatnonzero(np.abs(lengths - 1.0) > _QUATERNION_LENGTH_TOLERANCE)
    if wrong.size:
        places = ", ".join(map(str, sorted(layout[part].place + 1 for part in QUATERNION)))
        raise InvalidInput(
            f"row {rows[wrong[0]].number}, columns {places}: the quaternion's length is "
            f"{lengths[wrong[0]]:.3g}, not 1. If these are the wrong columns, use --columns"
        )
    return np.array(list(map(pose_from_quaternion, positions, quaternions)))


def _times(
    rows: Sequence[Row], layout: Layout, values: Mapping[str, Array], unit: str | None
) -> Array:
    clock = layout["t"]
    times = values["t"] / _units_per_si(clock, unit, UNITS_PER_SECOND)
    if "t_ns" in layout:
        times += values["t_ns"] / UNITS_PER_SECOND["ns"]
    if not (clock.unit or unit) and abs(times[0]) > _PLAUSIBLE_SECONDS:
        raise InvalidInput(
            f"{_describe(rows[0], clock)} is too large to be seconds; "
            "give its unit with --time-unit ms, us or ns"
        )
    stalls = np.flatnonzero(times[1:] <= times[:-1])
    if stalls.size:
        raise InvalidInput(
            f"{_describe(rows[stalls[0] + 1], clock)} is not later than the time in row "
            f"{rows[stalls[0]].number}; {_TIMES_ADVICE}"
        )
    return times
