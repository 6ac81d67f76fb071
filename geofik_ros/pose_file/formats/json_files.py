"""JSON: arrays by key, a list of records or of rows, or one record on each line."""

import json
import re
from typing import Any

from geofik_ros.errors import InvalidInput
from geofik_ros.pose_file.column_table import Episodes, Field
from geofik_ros.pose_file.formats.keys import episodes_by_key

_DOCUMENT_START = re.compile(r"\S")


def episodes(text: str) -> Episodes:
    """Returns the episodes of a file's text."""
    try:
        return episodes_by_key(_fields("", _parse(text)))
    except RecursionError:
        raise InvalidInput("the JSON is nested too deeply") from None


def _parse(text: str) -> Any:
    decoder, documents, place = json.JSONDecoder(), [], 0
    try:
        while start := _DOCUMENT_START.search(text, place):
            document, place = decoder.raw_decode(text, start.start())
            documents.append(document)
    except ValueError as error:
        raise InvalidInput(f"not valid JSON: {error}") from None
    return documents if len(documents) > 1 else documents[0]


def _fields(key: str, node: Any) -> dict[str, Field]:
    if isinstance(node, list) and node and isinstance(node[0], dict):
        if _holds_a_series(node[0]):
            node = {f"episode_{number}": each for number, each in enumerate(node)}
        else:  # records, which become one list for each of their keys
            records = [each if isinstance(each, dict) else {} for each in node]
            node = {name: [each.get(name) for each in records] for name in node[0]}
    if isinstance(node, dict):
        keys = {"/".join(filter(None, [key, name])): child for name, child in node.items()}
        return {k: field for inner in keys.items() for k, field in _fields(*inner).items()}
    rows = node if isinstance(node, list) else [node]
    shape, entry = _shape(rows)
    # A null is a number that is missing, which is an error only if its column is needed.
    is_number = entry is None or type(entry) in (int, float) or _spells_a_number(entry)
    return {key: Field(shape, lambda: rows)} if is_number else {}


def _shape(rows: Any) -> tuple[tuple[int, ...], Any]:
    """Returns the shape that nested lists have by their first entries, and the innermost one."""
    shape = []
    while isinstance(rows, list) and rows:
        shape.append(len(rows))
        rows = rows[0]
    return tuple(shape), rows


def _spells_a_number(entry: Any) -> bool:
    return isinstance(entry, str) and entry.strip().lstrip("+-.")[:1].isdigit()


def _holds_a_series(record: dict[str, Any]) -> bool:
    """Tells an episode from one moment, whose largest list of lists is a matrix."""
    shapes = (_shape(value)[0] for value in record.values())
    return any(len(shape) > 2 or (len(shape) == 2 and max(shape) > 4) for shape in shapes)
