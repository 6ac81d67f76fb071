"""Start ik_server."""

from launch import LaunchDescription

from geofik_ros.ros.launching import common_arguments, geofik_node


def generate_launch_description() -> LaunchDescription:
    """Take the arguments namespace and params_file."""
    return LaunchDescription([*common_arguments(), geofik_node("ik_server")])
