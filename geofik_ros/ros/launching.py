"""What the launch files have in common."""

from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node


def common_arguments() -> list[DeclareLaunchArgument]:
    """Declare the launch arguments that `geofik_node` reads."""
    defaults = Path(get_package_share_directory("geofik_ros"), "config", "geofik.yaml")
    return [
        DeclareLaunchArgument("namespace", default_value="", description="Namespace of the nodes"),
        DeclareLaunchArgument(
            "params_file",
            default_value=str(defaults),
            description="Parameter file; what it leaves out keeps its default",
        ),
    ]


def geofik_node(executable: str, **overrides: Any) -> Node:
    """Start one of this package's nodes, with `overrides` on top of the parameter file."""
    return Node(
        package="geofik_ros",
        executable=executable,
        # Overrides then go under the node's own key. Under the file's, a 1 there would beat 0.2.
        name=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("params_file"), *([overrides] if overrides else [])],
        output="screen",
    )
