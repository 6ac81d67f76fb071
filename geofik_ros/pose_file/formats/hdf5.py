"""HDF5, as DROID, robomimic, LIBERO and ManiSkill write it. Links to other files are not read."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import h5py

from geofik_ros.errors import InvalidInput
from geofik_ros.pose_file.column_table import ArrayTable, Episodes, Field, blaming_the_file
from geofik_ros.pose_file.formats.keys import EPISODE, in_natural_order

MAX_ITEMS = 10_000  # groups and data sets in one episode
MAX_EPISODES = 1_000_000
_MOST_IN_A_CHUNK = 2**25  # numbers, since a chunk is unpacked whole
_DEEPEST_EPISODE = 3


def episodes(path: Path) -> Episodes:
    """Returns the episodes of a file."""
    file = h5py.File(path, "r")
    names = in_natural_order(_episode_names(file, _DEEPEST_EPISODE))
    return {name: partial(_table, file, name) for name in names or [""]}


def _episode_names(group: Any, depth: int) -> Iterator[str]:
    if len(group) > MAX_EPISODES:
        raise InvalidInput(f"more than the limit of {MAX_EPISODES:,} episodes")
    for name in group:
        is_here = isinstance(group.get(name, getlink=True), h5py.HardLink)
        if not (is_here and group.get(name, getclass=True) is h5py.Group):
            continue
        if EPISODE.fullmatch(name):
            yield f"{group.name}/{name}".lstrip("/")
        elif depth > 1:
            yield from _episode_names(group[name], depth - 1)


def _table(file: Any, name: str) -> ArrayTable:
    fields: dict[str, Field] = {}
    seen = 0

    def add(key: str, item: Any) -> None:
        nonlocal seen
        if (seen := seen + 1) > MAX_ITEMS:
            raise InvalidInput(f"more than the limit of {MAX_ITEMS:,} data sets in one episode")
        if not isinstance(item, h5py.Dataset) or not item.shape or item.dtype.kind not in "fiu":
            return
        is_elsewhere = item.external or item.is_virtual
        if not is_elsewhere and math.prod(item.chunks or ()) <= _MOST_IN_A_CHUNK:
            fields[key] = Field(item.shape, lambda: item[()])

    with blaming_the_file("a damaged HDF5 file"):
        file[name or "/"].visititems(add)
    return ArrayTable(fields)
