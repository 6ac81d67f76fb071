"""Start ik_server and pose_tracker with a simulated arm."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

from geofik_ros.ros.launching import common_arguments, geofik_node


def generate_launch_description() -> LaunchDescription:
    """Take the arguments namespace, params_file, figure_eight, rviz and fixed_frame."""
    rviz_config = PathJoinSubstitution([FindPackageShare("geofik_ros"), "config", "demo.rviz"])
    return LaunchDescription(
        [
            *common_arguments(),
            DeclareLaunchArgument(
                "figure_eight",
                default_value="true",
                description="Stream a figure of eight; false leaves the targets to you",
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz"),
            DeclareLaunchArgument(
                "fixed_frame",
                default_value="fr3_link0",
                description="The arm's link0, for RViz: change it with robot_type or arm_prefix",
            ),
            *map(geofik_node, ["ik_server", "pose_tracker", "sim_arm"]),
            GroupAction(
                [geofik_node("demo_targets")],
                condition=IfCondition(LaunchConfiguration("figure_eight")),
            ),
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=LaunchConfiguration("namespace"),
                arguments=["-d", rviz_config, "-f", LaunchConfiguration("fixed_frame")],
                condition=IfCondition(LaunchConfiguration("rviz")),
            ),
        ]
    )
