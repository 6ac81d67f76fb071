"""Finds the recordings in a data set's folder."""

import os
from collections.abc import Iterator
from pathlib import Path

from geofik_ros.pose_file.formats import SUFFIXES, is_bag_folder
from geofik_ros.pose_file.formats.keys import in_natural_order


def is_data_set(path: str) -> bool:
    """Tells a folder of recordings from one recording."""
    return os.path.isdir(path) and not is_bag_folder(path)


def recordings_in(folder: Path, left_out: Path | None = None) -> Iterator[Path]:
    """Yields the recordings below a folder in natural order, but for those below `left_out`."""
    for name in in_natural_order(os.listdir(folder)):
        path = folder / name
        if name.startswith(".") or _only_describes(path):
            continue
        if not is_data_set(str(path)):
            if path.is_dir() or path.suffix.lower() in SUFFIXES:
                yield path
        elif not (path.is_symlink() and _leads_back(path)) and path.resolve() != left_out:
            yield from recordings_in(path, left_out)


def _only_describes(path: Path) -> bool:
    """Tells the notes that LeRobot, DROID and ManiSkill keep beside their episodes."""
    if path.suffix == ".json":
        return path.name.startswith("metadata") or path.with_suffix(".h5").exists()
    return path.name == "meta" and (path / "info.json").exists()


def _leads_back(link: Path) -> bool:
    return any(above.resolve().is_relative_to(link.resolve()) for above in link.absolute().parents)
