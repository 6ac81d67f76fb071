"""Parquet, as LeRobot and pandas write it. The column episode_index divides it into episodes."""

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from geofik_ros.errors import InvalidInput
from geofik_ros.pose_file.column_table import MAX_WIDTH, ArrayTable, Episodes, Field

MAX_ROWS = 5_000_000
_EPISODE_COLUMN = "episode_index"


def episodes(path: Path) -> Episodes:
    """Returns the episodes of a file."""
    file = pq.ParquetFile(path)
    count = file.metadata.num_rows
    if count > MAX_ROWS:
        raise InvalidInput(f"more than the limit of {MAX_ROWS:,} rows; split it into parts")
    names = _narrow_columns(file)
    first = next(file.iter_batches(1, columns=names), None) if count else None
    starts = {} if first is None else _flat(pa.Table.from_batches([first]))

    @cache
    def load(name: str, key: str) -> Any:
        return _flat(file.read([name]))[key][1]

    def table(rows: Any) -> ArrayTable:
        def part(name: str, key: str) -> Callable[[], Any]:
            return lambda: _numbers(load(name, key).take(rows))

        return ArrayTable(
            {
                key: Field((len(rows), *_numbers(start).shape[1:]), part(name, key))
                for key, (name, start) in starts.items()
            }
        )

    if _EPISODE_COLUMN not in starts:
        return {"": partial(table, np.arange(count))}
    indices = _numbers(load(_EPISODE_COLUMN, _EPISODE_COLUMN)).ravel()
    order = np.argsort(indices, kind="stable")
    numbers, firsts = np.unique(indices[order], return_index=True)
    parts = zip(numbers, np.split(order, firsts[1:]), strict=True)
    return {f"episode_{number:.0f}": partial(table, rows) for number, rows in parts}


def _narrow_columns(file: Any) -> list[str]:
    """Returns the columns that hold only numbers, and few of them in a row: no images or text."""
    metadata, schema = file.metadata, file.schema_arrow
    sizes: Counter[str] = Counter()
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        for chunk in map(group.column, range(group.num_columns)):
            sizes[chunk.path_in_schema] += chunk.num_values
    wide = [leaf for leaf, size in sizes.items() if size > MAX_WIDTH * metadata.num_rows]
    return [
        field.name
        for field in schema
        if _is_numeric(field.type) and not any(leaf.startswith(f"{field.name}.") for leaf in wide)
    ]


def _is_numeric(kind: Any) -> bool:
    if kind.num_fields:  # a list or a struct
        return all(_is_numeric(kind.field(index).type) for index in range(kind.num_fields))
    return pa.types.is_floating(kind) or pa.types.is_integer(kind) or _is_a_time(kind)


def _is_a_time(kind: Any) -> bool:
    return pa.types.is_timestamp(kind) or pa.types.is_duration(kind)


def _flat(table: Any) -> dict[str, tuple[str, Any]]:
    """Returns each array inside the table's structs by its key, after the name of its column."""
    arrays = {}
    for name in table.column_names:
        inner = table.select([name])
        while any(pa.types.is_struct(kind) for kind in inner.schema.types):
            inner = inner.flatten()
        for key, array in zip(inner.column_names, inner.columns, strict=True):
            array = array.combine_chunks()
            if _is_a_time(array.type):
                key, array = f"{key} [{array.type.unit}]", array.cast(pa.int64())
            arrays[key] = name, array
    return arrays


def _numbers(array: Any) -> Any:
    """Returns an array of numbers or of nested lists as floats, with NaN for a null."""
    if not array.type.num_fields:
        return array.to_numpy(zero_copy_only=False).astype(float)
    if pa.types.is_struct(array.type):  # inside a list, where it has no single column
        return np.empty((len(array), 0))
    if len(set(array.value_lengths().to_pylist())) > 1:
        raise ValueError("a row is empty, or longer than another")
    inner = _numbers(array.flatten())
    return inner.reshape(len(array), len(inner) // max(len(array), 1), *inner.shape[1:])
