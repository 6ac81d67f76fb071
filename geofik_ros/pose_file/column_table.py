"""The table of named columns that every format's reader gives, and that for arrays."""

from __future__ import annotations

import abc
import contextlib
import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from geofik_ros.errors import GeofikError, InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.pose_file.columns import Column, Label, labels_of
from geofik_ros.pose_file.table import MAX_POSES

MAX_WIDTH = 64
"""The most numbers in one row of an array. Wider ones, such as images, are left unread."""
MAX_COLUMNS = 2**14


class Numbers(NamedTuple):
    """The (N, k) finite values of some columns, and the number from 1 of each of their rows."""

    values: Array
    rows: Sequence[int]


class Table(abc.ABC):
    """One episode of a recording. It reads a column only when that is asked for.

    Attributes:
        names: Of the columns. The entries of an array are called "key.0", "key.1" and so on.
        remarks: What was left out, for when no poses are found.
    """

    is_text = False

    def __init__(self, names: Sequence[str], remarks: Sequence[str] = ()) -> None:
        if len(names) > MAX_COLUMNS:
            raise InvalidInput(f"more than the limit of {MAX_COLUMNS:,} columns")
        self.names, self.remarks = list(names), remarks

    @cached_property
    def labels(self) -> list[Label]:
        """What each name says."""
        return labels_of(self.names)

    def rename(self, names: Sequence[str]) -> None:
        """Gives every column another name."""
        if len(names) != len(self.names):
            raise miscounted(len(names), len(self.names))
        self.names = list(names)
        vars(self).pop("labels", None)

    @abc.abstractmethod
    def read(self, columns: Sequence[Column], clock: Sequence[Column] = ()) -> Numbers:
        """Returns the columns and then the clock's, in the rows that the columns are present in."""

    def peek(self, columns: Sequence[Column]) -> Array:
        """Returns rows from the first to the last, perhaps not all, with NaN for a bad value."""
        return self.read(columns).values

    def stream(self, column: Column) -> Hashable:
        """Returns what is equal for columns that can be read together."""
        return None

    def describe(self, row: int, column: Column, value: float) -> str:
        """Names a value and its place, for a message."""
        return f"row {row}, {column}: {value:.15g}"

    def _checked(self, numbers: Numbers, columns: Sequence[Column]) -> Numbers:
        for row, place in np.argwhere(~np.isfinite(numbers.values))[:1]:
            value = self.describe(numbers.rows[row], columns[place], numbers.values[row, place])
            raise InvalidInput(f"{value} is not a finite number")
        return numbers


Episodes = Mapping[str, Callable[[], Table]]
"""What a reader gives: for each episode's name, what opens it. A lone one is called ""."""


class Field(NamedTuple):
    """An array of numbers that has not been read yet. Its first axis is the rows."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


class ArrayTable(Table):
    """A table of arrays by key, which need not be equally long."""

    def __init__(self, fields: Mapping[str, Field], remarks: Sequence[str] = ()) -> None:
        self._fields = {
            key: field
            for key, field in fields.items()
            if field.shape and field.shape[0] and 0 < math.prod(field.shape[1:]) <= MAX_WIDTH
        }
        self._entries, names = [], []
        for key, field in self._fields.items():
            sizes = [size for size in field.shape[1:] if size > 1]
            for entry, index in enumerate(np.ndindex(*sizes)):
                self._entries.append((key, entry))
                names.append(".".join(filter(None, [key, *map(str, index)])))
        super().__init__(names, remarks)
        self._array = cache(self._load)

    def read(self, columns: Sequence[Column], clock: Sequence[Column] = ()) -> Numbers:
        """Returns the columns and then the clock's."""
        wanted = [*columns, *clock]
        values = self.peek(wanted)
        return self._checked(Numbers(values, range(1, len(values) + 1)), wanted)

    def peek(self, columns: Sequence[Column]) -> Array:
        """Returns the columns as they are."""
        for column in columns:
            if self.stream(column) != self.stream(columns[0]):
                raise InvalidInput(
                    f"{columns[0]} has {self.stream(columns[0])} rows, but {column} has "
                    f"{self.stream(column)}"
                )
        entries = (self._entries[column.place] for column in columns)
        return np.column_stack([self._array(key)[:, entry] for key, entry in entries])

    def stream(self, column: Column) -> int:
        """Returns the number of rows."""
        return self._fields[self._entries[column.place][0]].shape[0]

    def _load(self, key: str) -> Array:
        shape, load = self._fields[key]
        check_length(shape[0])
        with blaming_the_file(f"{key or 'the array'} is damaged, or its rows differ in length"):
            array = np.asarray(load(), dtype=float)
            return array.reshape(shape).reshape(shape[0], -1)


def check_length(count: int) -> None:
    """Refuses an episode that is too long."""
    if count > MAX_POSES:
        raise InvalidInput(f"more than the limit of {MAX_POSES:,} poses; split it into parts")


def miscounted(named: int, present: int) -> InvalidInput:
    """Returns the error for a --columns of the wrong length."""
    return InvalidInput(
        f"--columns names {named} columns, but there are {present}. Name the others skip, or pick "
        "the poses by the start of their names with --poses"
    )


@contextlib.contextmanager
def blaming_the_file(what: str) -> Iterator[None]:
    """Turns whatever a format's library raises into InvalidInput. They raise errors of any type."""
    try:
        yield
    except GeofikError:
        raise
    except Exception as error:
        raise InvalidInput(f"{what}: {str(error)[:300] or type(error).__name__}") from error
