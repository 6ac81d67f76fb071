"""One small reader for each format. Each gives the episodes of a file as tables of columns."""

import importlib
import os
import re
from functools import partial
from pathlib import Path

from geofik_ros.errors import InvalidInput, MissingDependency
from geofik_ros.pose_file.column_table import Episodes, blaming_the_file
from geofik_ros.pose_file.formats.text import TextTable
from geofik_ros.pose_file.table import STANDARD_INPUT, read_text

SUFFIXES = {
    *(".csv", ".tsv", ".json", ".jsonl", ".npy", ".npz"),
    *(".h5", ".hdf5", ".parquet", ".bag", ".mcap", ".db3"),
}
"""Of the files that count as recordings in a folder."""

# Each reader's module, what its files begin with, and what they are called.
_BINARY = {
    "numpy_files": ((b"\x93NUMPY",), "NumPy file"),
    "hdf5": ((b"\x89HDF",), "HDF5 file"),
    "parquet": ((b"PAR1",), "Parquet file"),
    "bag": ((b"#ROSBAG V2", b"\x89MCAP", b"SQLite format 3"), "ROS bag"),
}
_EXTRAS = {"h5py": "hdf5", "pyarrow": "parquet", "rosbags": "bags"}
_PICKLE = re.compile(rb"\x80[\x02-\x05]")
_NPZ = re.compile(rb"PK\x03\x04.*\.npy", re.DOTALL)  # by the name of its first member
_JSON = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')


def open_episodes(path: str | os.PathLike[str], decimal_mark: str | None = None) -> Episodes:
    """Opens a file, a ROS 2 bag's folder, or "-" for text on standard input.

    Raises:
        InvalidInput: It is unreadable, damaged or too large.
        MissingDependency: Its format's library is not installed.
    """
    if reader := _binary_reader(path):
        try:
            module = importlib.import_module(f"{__name__}.{reader}")
        except ImportError as error:
            library = (error.name or "").partition(".")[0]
            raise MissingDependency(
                f"a {_BINARY[reader][1]} is read with {library}, which is not installed; in a "
                f'clone of geofik_ros, run pip install ".[{_EXTRAS.get(library, "")}]"'
            ) from error
        with blaming_the_file(f"a damaged {_BINARY[reader][1]}"):
            return module.episodes(Path(path))
    text = read_text(path)
    if _JSON.match(text) or (os.fspath(path).endswith(".json") and "{" in text):
        from geofik_ros.pose_file.formats import json_files

        return json_files.episodes(text)
    return {"": partial(TextTable, text, decimal_mark)}


def is_bag_folder(path: str | os.PathLike[str]) -> bool:
    """Tells a ROS 2 bag from a folder of recordings."""
    folder = Path(path)
    has_storage = any(folder.glob("*.mcap*")) or any(folder.glob("*.db3*"))
    return has_storage and (folder / "metadata.yaml").is_file()


def _binary_reader(path: str | os.PathLike[str]) -> str | None:
    if path == STANDARD_INPUT:
        return None
    if os.path.isdir(path) and is_bag_folder(path):
        return "bag"
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return None  # A pipe can be read only once, and the text reader words the rest.
    with open(path, "rb") as file:
        start = file.read(512)
    if _PICKLE.match(start) or Path(path).suffix in (".pkl", ".pickle", ".pt", ".pth"):
        raise InvalidInput("a pickle, which could run any code; save the poses with numpy.savez")
    if _NPZ.match(start):
        return "numpy_files"
    return next((name for name, (marks, _) in _BINARY.items() if start.startswith(marks)), None)
