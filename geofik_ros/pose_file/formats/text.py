"""Delimited text: finds the header and the rows below it, and converts the cells asked for."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.pose_file.cells import (
    count_numbers,
    decimal_mark_of,
    list_in,
    may_be_thousands,
    parse_number,
)
from geofik_ros.pose_file.choices import pose_choices
from geofik_ros.pose_file.column_table import (
    MAX_WIDTH,
    Numbers,
    Table,
    check_length,
    miscounted,
)
from geofik_ros.pose_file.columns import (
    POSITION,
    QUATERNION,
    TIMES_ADVICE,
    Column,
    Label,
    count_pose_names,
    labels_of,
    unit_named,
)
from geofik_ros.pose_file.table import MAX_POSES, Row, split_rows

_MAX_ROWS_ABOVE_DATA = 1000
_NAMES_IN_A_HEADER = 3
_ROWS_TO_PEEK_AT = 200


class TextTable(Table):
    """A list in a cell gives further columns, which come after those of the file."""

    is_text = True

    def __init__(self, text: str, decimal_mark: str | None) -> None:
        header, self._units, self._rows = _find_table(split_rows(text))
        self._decimal_mark = decimal_mark
        super().__init__(())
        self._take_names(header or _names_without_a_header(self._rows[0]))
        # PlotJuggler gives each message a row, and leaves the other topics' cells empty.
        self._is_sparse = "__time" in self.names or any(it.startswith("/") for it in self.names)

    @cached_property
    def labels(self) -> list[Label]:
        """What each name says, with the unit from the row below the header if it states none."""
        below = itertools.chain(map(unit_named, self._units), itertools.repeat(None))
        return [
            Label(words, column._replace(unit=column.unit or unit))
            for (words, column), unit in zip(labels_of(self.names), below, strict=False)
        ]

    def rename(self, names: Sequence[str]) -> None:
        """Replaces the header."""
        if len(names) < (least := min(map(_width, self._rows))):
            raise miscounted(len(names), least)
        self._take_names(names)

    def read(self, columns: Sequence[Column], clock: Sequence[Column] = ()) -> Numbers:
        """Returns the columns and then the clock's. A bad cell is an error, never a skipped row."""
        for row in self._rows:
            if len(row.cells) > self._width and _width(row) > self._width:
                raise InvalidInput(
                    f"row {row.number} has {_width(row)} cells for {self._width} columns. If its "
                    "commas are decimal marks, save the file with semicolons between the cells"
                )
        rows, wanted = self._rows_with(columns), [*columns, *clock]
        mark = self._decimal_mark or self._find_decimal_mark(rows, wanted)
        values = np.empty((len(rows), len(wanted)))
        for index, row in enumerate(rows):
            numbers = [parse_number(self._cell(row, column), mark) for column in wanted]
            if None in numbers:
                column = wanted[numbers.index(None)]
                fault = "is not a finite number" if self._cell(row, column) else "is empty"
                advice = f"; {TIMES_ADVICE}" if column in clock else ""
                raise InvalidInput(f"{self._describe(row, column)} {fault}{advice}")
            values[index] = numbers
        return Numbers(values, [row.number for row in rows])

    def peek(self, columns: Sequence[Column]) -> Array:
        """Returns some of the rows, from the first to the last."""
        rows = self._rows_with(columns)
        places = np.unique(np.linspace(0, len(rows) - 1, _ROWS_TO_PEEK_AT).astype(int))
        cells = [[self._cell(rows[place], column) for column in columns] for place in places]
        return np.array([[self._likely_number(cell) for cell in row] for row in cells])

    def describe(self, row: int, column: Column, value: float) -> str:
        """Quotes the cell."""
        place = bisect.bisect_left(self._rows, row, key=lambda each: each.number)
        return self._describe(self._rows[place], column)

    def _take_names(self, names: Sequence[str]) -> None:
        self._width, self._entries = len(names), _list_entries(names, self._rows[0])
        self.names = [*names, *self._entries]
        self._places = list(self._entries.values())
        vars(self).pop("labels", None)

    def _cell(self, row: Row, column: Column) -> str:
        if column.place < self._width:
            return row.cells[column.place] if column.place < len(row.cells) else ""
        place, entry, count = self._places[column.place - self._width]
        cell = self._cell(row, Column(place, ""))
        return entries[entry] if len(entries := list_in(cell)) == count else cell

    def _rows_with(self, columns: Sequence[Column]) -> list[Row]:
        if not self._is_sparse:
            return self._rows
        present = [row for row in self._rows if any(self._cell(row, it) for it in columns)]
        return present or self._rows

    def _likely_number(self, cell: str) -> float:
        number = parse_number(cell, self._decimal_mark or decimal_mark_of(cell) or ".")
        return math.nan if number is None else number

    def _describe(self, row: Row, column: Column) -> str:
        return f"row {row.number}, {column}: {self._cell(row, column)[:40]!r}"

    def _find_decimal_mark(self, rows: Sequence[Row], columns: Sequence[Column]) -> str:
        def with_mark(mark: str) -> list[tuple[Row, Column]]:
            places = itertools.product(rows, columns)
            return [
                at
                for at in places
                if mark in (it := self._cell(*at)) and decimal_mark_of(it) == mark
            ]

        if not (commas := with_mark(",")):
            return "."
        advice = "mend it, or say which is the decimal mark with --decimal point or --decimal comma"
        if points := with_mark("."):
            odd, usual = sorted((commas, points), key=len)
            raise InvalidInput(
                f"{self._describe(*odd[0])} has another decimal mark than "
                f"{self._cell(*usual[0])!r} in row {usual[0][0].number}; {advice}"
            )
        if all(may_be_thousands(self._cell(*at)) for at in commas):
            cell = self._describe(*commas[0])
            raise InvalidInput(f"{cell} could be a fraction or thousands; {advice}")
        return ","


def _find_table(rows: Iterator[Row]) -> tuple[list[str], list[str], list[Row]]:
    """Passes over titles, and returns the header, the row of units and the rows of data."""
    above: list[Row] = []
    for first in itertools.islice(rows, _MAX_ROWS_ABOVE_DATA):
        if first.holds_data() and not _counts_columns(first):
            break
        above.append(first)
    else:
        first = None
    header = _find_header(above, first)
    if header is not None:
        below = [row for row in above if row.number > header.number and not row.is_comment()]
    else:
        below = [row for row in above if first and _is_damaged_copy(row, first)]
    units = below.pop(0).cells if below and _is_unit_row(below[0]) else []
    body = itertools.chain(below, [first] if first else [], rows)
    data = list(itertools.islice((r for r in body if _is_pose_row(r, header)), MAX_POSES + 1))
    check_length(len(data))
    if not data or not (header or first):
        raise InvalidInput("no poses found. Each needs a row with x, y, z and an orientation")
    if header is None:
        return [], units, data
    if _counts_columns(header):
        numbers = map(str, itertools.count())
        return [cell and next(numbers) for cell in header.cells], units, data
    return header.cells[1:] if _is_commented_out(header, data[0]) else header.cells, units, data


def _find_header(above: Sequence[Row], first: Row | None) -> Row | None:
    """Returns the row that names most of a pose, or else the last that names a set of columns."""
    headers = [row for row in above if count_pose_names(row.cells) >= _NAMES_IN_A_HEADER]
    if headers:
        return max(reversed(headers), key=lambda row: count_pose_names(row.cells))
    for row in reversed(above[-10:]):
        names = [*row.cells, *_list_entries(row.cells, first or row)]
        if _counts_columns(row) or (not row.holds_data() and pose_choices(labels_of(names))):
            return row
    return None


def _counts_columns(row: Row) -> bool:
    """Tells the header that pandas gives an array: 0, 1, 2 and so on, perhaps after an index."""
    numbers = [parse_number(cell, decimal_mark_of(cell) or ".") for cell in row.cells if cell]
    return len(numbers) >= 2 * len(POSITION) and numbers == list(range(len(numbers)))


def _names_without_a_header(first: Row) -> list[str]:
    """Numbers the columns, unless `ros2 topic echo --csv` wrote a stamped pose or transform."""
    cells = first.cells[: _width(first)]
    stamp, frames = cells[:2], cells[2 : -len(POSITION + QUATERNION)]
    if len(frames) in (1, 2) and all(map(str.isdigit, stamp)) and not count_numbers(frames):
        return ["stamp.sec", "stamp.nanosec", *("frame" for _ in frames), *POSITION, *QUATERNION]
    return list(map(str, range(len(cells))))


def _list_entries(names: Sequence[str], first: Row) -> dict[str, tuple[int, int, int]]:
    """Returns for each entry of a list its name: its cell's place, its own, and the list's size."""
    sizes = [len(list_in(cell)) for cell in first.cells]
    return {
        f"{name}.{entry}": (place, entry, size)
        for place, (name, size) in enumerate(zip(names, sizes, strict=False))
        for entry in range(size if size <= MAX_WIDTH else 0)
    }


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
