"""The command-line flags that settle an ambiguous pose file, the same in every command."""

import argparse
import dataclasses
import os

from geofik_ros.command_line import number
from geofik_ros.pose_file.cells import DECIMAL_MARKS
from geofik_ros.pose_file.columns import (
    QUATERNION_ORDERS,
    UNITS_PER_METRE,
    UNITS_PER_RADIAN,
    UNITS_PER_SECOND,
)
from geofik_ros.pose_file.reader import PoseFile, Reading, read_pose_file
from geofik_ros.pose_file.table import MAX_BYTES, MAX_POSES
from geofik_ros.poses import CONVENTIONS


def add_pose_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the flags that `read_pose_file_from_arguments` reads; the caller adds the file."""
    group = parser.add_argument_group(
        "pose file",
        f"CSV, JSON, NumPy, HDF5, Parquet or a ROS bag, of up to {MAX_POSES:,} poses an episode\n"
        f"and {MAX_BYTES >> 20} MiB of text. These flags are for what the file leaves open.",
    )
    group.add_argument("--poses", metavar="NAME", help="the column prefix, key or topic to read")
    group.add_argument(
        "--rotation",
        choices=CONVENTIONS,
        help="how the orientation is written; rpy is about fixed axes",
    )
    group.add_argument(
        "--quaternion-order", choices=QUATERNION_ORDERS, help="where no header tells w's place"
    )
    group.add_argument("--rate", type=number, metavar="HZ", help="times for a file that has none")
    group.add_argument("--episode", metavar="NAME", help="the name or number of the one to read")
    group.add_argument(
        "--columns",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="NAMES",
        help="replace the header, as in t,x,y,z,skip,qw,qx,qy,qz",
    )
    group.add_argument("--length-unit", choices=UNITS_PER_METRE, help="of positions (default: m)")
    group.add_argument("--angle-unit", choices=UNITS_PER_RADIAN, help="of angles (default: rad)")
    group.add_argument("--time-unit", choices=UNITS_PER_SECOND, help="of times (default: s)")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    group.add_argument("--ignore-times", action="store_true", help="leave the time column unread")


def reading_from_arguments(arguments: argparse.Namespace) -> Reading:
    """Returns what the flags of `add_pose_file_arguments` say, and --base if there is one."""
    fields = {field.name for field in dataclasses.fields(Reading)}
    return Reading(**{name: value for name, value in vars(arguments).items() if name in fields})


def read_pose_file_from_arguments(
    path: str | os.PathLike[str], arguments: argparse.Namespace
) -> PoseFile:
    """Reads a pose file as the flags of `add_pose_file_arguments` direct."""
    return read_pose_file(path, **vars(reading_from_arguments(arguments)))
