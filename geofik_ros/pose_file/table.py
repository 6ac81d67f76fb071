"""From the bytes of a file to rows of cells: size limit, encoding and delimiter."""

import codecs
import csv
import io
import itertools
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from geofik_ros.errors import InvalidInput
from geofik_ros.pose_file.cells import count_numbers, list_in

MAX_BYTES = 32 * 2**20
MAX_POSES = 100_000
STANDARD_INPUT = "-"

_DELIMITERS = (",", ";", "\t", "|", " ")
_MAX_COLUMNS = 2**14  # as in a spreadsheet
_ROWS_TO_SNIFF = 100
_CHARACTERS_TO_SNIFF = 2**18
_NUMBERS_IN_A_DATA_ROW = 5  # Of a pose's seven, so that a row with a typo is not taken for a title.
_BYTE_ORDER_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it goes first.
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u2060\x1a]")


class Row(NamedTuple):
    """The trimmed cells of one row, and the line of the file on which it starts."""

    number: int
    cells: list[str]

    def holds_data(self) -> bool:
        """Tells a row of numbers from a title, a header or a comment."""
        return not self.is_comment() and count_numbers(self.cells) >= _NUMBERS_IN_A_DATA_ROW

    def is_comment(self) -> bool:
        """Tells whether the row starts with a hash (but not #N/A) or is a Markdown fence."""
        first = self.cells[0]
        return first.startswith(("#", "```")) and not _SPREADSHEET_ERROR.fullmatch(first)


def read_rows(path: str | os.PathLike[str]) -> Iterator[Row]:
    """Yields the rows of a delimited text file that are not empty.

    Raises:
        InvalidInput: The file is unreadable, too large or not text.
    """
    yield from split_rows(read_text(path))


def read_text(path: str | os.PathLike[str]) -> str:
    """Returns the text of a file, in whichever encoding it is."""
    return _decode(_read_bytes(path))


def split_rows(text: str) -> Iterator[Row]:
    """Yields the rows that are not empty, split at the delimiter that gives the most numbers."""

    def numbers_found(delimiter: str) -> int:
        rows = itertools.islice(_split(text[:_CHARACTERS_TO_SNIFF], delimiter), _ROWS_TO_SNIFF)
        try:
            return sum(count_numbers(row.cells) for row in rows)
        except InvalidInput:
            return 0

    for row in _split(text, max(_DELIMITERS, key=numbers_found)):
        _refuse_swallowed_rows(row)
        yield row


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    try:
        if path == STANDARD_INPUT:
            content = sys.stdin.buffer.read(MAX_BYTES + 1)
        else:
            with open(path, "rb") as file:
                content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InvalidInput(f"cannot be read: {error.strerror}") from error
    if len(content) > MAX_BYTES:
        raise InvalidInput(f"larger than the limit of {MAX_BYTES >> 20} MiB; split it into parts")
    return content


def _decode(content: bytes) -> str:
    if content.startswith(_WORKBOOK_SIGNATURES):
        raise InvalidInput("a workbook or an archive, not text; save the sheet as CSV")
    text = decode(content)
    if "\0" in text:
        raise InvalidInput("not a text file, or a damaged one; save the poses as CSV")
    return text


def decode(content: bytes) -> str:
    """Returns plain text, in whatever encoding an editor has saved it."""
    try:
        text = content.decode(_encoding_of(content))
    except UnicodeDecodeError:
        # Code pages agree on digits and on the names that matter, so any one will do.
        text = content.decode("cp1252", errors="replace")
    # NFKC turns no-break spaces and full-width digits into plain ones.
    return _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))


def _encoding_of(content: bytes) -> str:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(marks):
            return encoding
    start = content[:1024]
    if start.count(0) > len(start) // 4:  # Unmarked UTF-16: a zero byte beside each digit.
        return "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    return "utf-8"


def _split(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterator[str] = io.StringIO(text, newline=None)
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if len(cells) > _MAX_COLUMNS:
                raise InvalidInput(f"row {number} has more than {_MAX_COLUMNS:,} cells")
            if any(trimmed := [cell.strip() for cell in cells]):
                yield Row(number, trimmed)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InvalidInput(f"row {number} is not a row of a table: {error}") from error


def _refuse_swallowed_rows(row: Row) -> None:
    """A stray quotation mark makes one cell of the rows after it, which would drop their poses."""
    for cell in row.cells:
        _, _, later_lines = cell.partition("\n")
        if (
            later_lines
            and not list_in(cell)
            and any(
                Row(row.number, re.split(r"[,;|\s]+", line)).holds_data()
                for line in later_lines.splitlines()
            )
        ):
            raise InvalidInput(f"row {row.number} opens a quotation mark and does not close it")
