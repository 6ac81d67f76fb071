"""Reads recordings of poses as people, spreadsheets, ROS and data sets save them."""

from geofik_ros.pose_file.arguments import add_pose_file_arguments, read_pose_file_from_arguments
from geofik_ros.pose_file.reader import PoseFile, read_pose_file
from geofik_ros.pose_file.table import MAX_BYTES, MAX_POSES

__all__ = [
    "MAX_BYTES",
    "MAX_POSES",
    "PoseFile",
    "add_pose_file_arguments",
    "read_pose_file",
    "read_pose_file_from_arguments",
]
