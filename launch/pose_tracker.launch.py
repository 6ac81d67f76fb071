"""Starts pose_tracker, for a robot and a controller that are already running."""

from launch import LaunchDescription

from geofik_ros.ros.launching import common_arguments, geofik_node


def generate_launch_description() -> LaunchDescription:
    """Return the tracker, with the arguments `namespace` and `params_file`."""
    return LaunchDescription([*common_arguments(), geofik_node("pose_tracker")])
