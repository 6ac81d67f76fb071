"""NumPy's .npy and .npz. An array's size is known from its header, before any of it is read."""

import math
import zipfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from geofik_ros.errors import InvalidInput
from geofik_ros.pose_file.column_table import Episodes, Field
from geofik_ros.pose_file.formats.keys import episodes_by_key

MAX_ARRAY_BYTES = 2**30
_MATRICES = ((4, 4), (3, 4), (4, 3), (3, 3))


def episodes(path: Path) -> Episodes:
    """Returns the episodes of a file."""
    openers: dict[str, Callable[[], IO[bytes]]] = {"": lambda: path.open("rb")}
    with path.open("rb") as file:
        is_archive = file.read(2) == b"PK"
    if is_archive:
        archive = zipfile.ZipFile(path)
        members = (name for name in archive.namelist() if name.endswith(".npy"))
        openers = {name.removesuffix(".npy"): partial(archive.open, name) for name in members}
    fields: dict[str, Field] = {}
    remarks = []
    for key, opener in openers.items():
        with opener() as member:
            is_first_version = npy.read_magic(member) == (1, 0)
            read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, _, dtype = read(member)
        if dtype.hasobject:
            remarks.append(f"{key or 'the array'} holds Python objects, which are never unpickled")
        else:
            fields |= _fields(key, shape, dtype, cache(partial(_load, opener, shape, dtype)))
    return episodes_by_key(fields, remarks)


def _load(opener: Callable[[], IO[bytes]], shape: tuple[int, ...], dtype: Any) -> Any:
    if math.prod(shape) * dtype.itemsize > MAX_ARRAY_BYTES:
        raise InvalidInput(f"an array is larger than the limit of {MAX_ARRAY_BYTES >> 30} GiB")
    with opener() as file:
        return npy.read_array(file, allow_pickle=False)


def _fields(
    key: str, shape: tuple[int, ...], dtype: Any, load: Callable[[], Any]
) -> dict[str, Field]:
    def part(index: Any) -> Callable[[], Any]:
        return lambda: load()[index]

    fields: dict[str, Field] = {}
    for name in dtype.names or ():
        inner = "/".join(filter(None, [key, name]))
        fields |= _fields(inner, shape + dtype[name].shape, dtype[name].base, part(name))
    if dtype.kind not in "fiu":
        return fields
    if not key and (len(shape) == 1 or shape == (4, 4)):  # a file of one pose
        return {key: Field((1, *shape), part(np.newaxis))}
    if not key and len(shape) > 2 and shape[1:] not in _MATRICES and shape[0] <= 100_000:
        return {f"episode_{n}": Field(shape[1:], part(n)) for n in range(shape[0])}
    return {key: Field(shape, load)}
