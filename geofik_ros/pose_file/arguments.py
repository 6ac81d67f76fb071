"""The command-line flags that settle an ambiguous pose file, the same in every command."""

import argparse
import os

from geofik_ros.pose_file.cells import DECIMAL_MARKS
from geofik_ros.pose_file.columns import QUATERNION_ORDERS, UNITS_PER_METRE, UNITS_PER_SECOND
from geofik_ros.pose_file.reader import PoseFile, read_pose_file
from geofik_ros.pose_file.table import MAX_BYTES, MAX_POSES


def add_pose_file_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the flags that `read_pose_file_from_arguments` reads; the caller adds the file."""
    group = parser.add_argument_group(
        "pose file",
        f"Up to {MAX_POSES:,} poses and {MAX_BYTES >> 20} MiB. "
        "These flags are for what the file leaves open.",
    )
    group.add_argument(
        "--quaternion-order", choices=QUATERNION_ORDERS, help="where no header tells w's place"
    )
    group.add_argument(
        "--columns",
        type=lambda names: [name.strip() for name in names.split(",")],
        metavar="NAMES",
        help="replace the header, as in t,x,y,z,skip,qw,qx,qy,qz",
    )
    group.add_argument("--length-unit", choices=UNITS_PER_METRE, help="of positions (default: m)")
    group.add_argument("--time-unit", choices=UNITS_PER_SECOND, help="of times (default: s)")
    group.add_argument("--decimal", choices=DECIMAL_MARKS, help="the decimal mark")
    group.add_argument("--ignore-times", action="store_true", help="leave the time column unread")


def read_pose_file_from_arguments(
    path: str | os.PathLike[str], arguments: argparse.Namespace
) -> PoseFile:
    """Reads a pose file as the flags of `add_pose_file_arguments` direct."""
    return read_pose_file(
        path,
        arguments.quaternion_order,
        columns=arguments.columns,
        length_unit=arguments.length_unit,
        time_unit=arguments.time_unit,
        decimal=arguments.decimal,
        ignore_times=arguments.ignore_times,
    )
