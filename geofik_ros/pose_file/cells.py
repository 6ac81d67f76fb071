"""The number in a cell, whichever way its locale writes it."""

import math
import re
from collections.abc import Iterable

DECIMAL_MARKS = {"point": ".", "comma": ","}

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}' ]\d{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def parse_number(cell: str, decimal_mark: str) -> float | None:
    """Returns the finite number that a cell holds, or None."""
    cell = cell if cell.isascii() else cell.translate(_TYPOGRAPHY)
    if not _NUMBER[decimal_mark].fullmatch(cell):
        return None
    number = float(cell.translate(_TO_PLAIN[decimal_mark]))
    return number if math.isfinite(number) else None


def list_in(cell: str) -> list[str]:
    """Returns the entries of a cell like "[0.4 0. 0.3]", as pandas writes an array; or none."""
    entries = re.findall(r"[^][()\s,]+", cell) if cell[:1] + cell[-1:] in ("[]", "()") else []
    return entries if len(entries) > 2 and parse_number(entries[0], ".") is not None else []


def count_numbers(cells: Iterable[str]) -> int:
    """Counts the cells that are numbers with either decimal mark, and the numbers in lists."""
    return sum(
        any(parse_number(cell, mark) is not None for mark in _NUMBER) or len(list_in(cell))
        for cell in cells
        if not cell.endswith(",")  # "1," is what splitting "1, 2" at the space leaves.
    )


def decimal_mark_of(cell: str) -> str | None:
    """Returns the mark with which a cell reads as a fraction, or None."""
    last_mark = max(".,", key=cell.rfind)
    return last_mark if last_mark in cell and parse_number(cell, last_mark) is not None else None


def may_be_thousands(cell: str) -> bool:
    """Tells whether a cell's comma could group thousands, as in 1,234."""
    return _MAYBE_THOUSANDS.fullmatch(cell) is not None
