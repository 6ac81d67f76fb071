"""Start ik_server and pose_tracker with a simulated arm."""

import secrets

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node, SetRemap
from launch_ros.substitutions import FindPackageShare

from geofik_ros.ros.launching import common_arguments, geofik_node


def generate_launch_description() -> LaunchDescription:
    """Take the arguments namespace, params_file, figure_eight, controller, rviz and fixed_frame."""
    return LaunchDescription(
        [
            *common_arguments(),
            DeclareLaunchArgument(
                "figure_eight",
                default_value="true",
                description="Stream a figure of eight; false leaves the targets to you",
            ),
            DeclareLaunchArgument(
                "controller",
                default_value="tracking",
                choices=["tracking", "trajectory"],
                description="Which of the robot's two controllers the simulated arm runs",
            ),
            DeclareLaunchArgument("rviz", default_value="false", description="Open RViz"),
            DeclareLaunchArgument(
                "fixed_frame",
                default_value="fr3_link0",
                description="The arm's link0, for RViz: change it with robot_type or arm_prefix",
            ),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context: LaunchContext) -> list[Action]:
    rviz_config = PathJoinSubstitution([FindPackageShare("geofik_ros"), "config", "demo.rviz"])
    # All that can move an arm goes over topics that no other arm can be listening to.
    private = f"demo_{secrets.token_hex(4)}"
    link = {"command_topic": f"{private}/joint_trajectory", "tracking_controller": ""}
    if context.launch_configurations["controller"] == "tracking":
        link["tracking_controller"] = private
    nodes = [
        geofik_node("ik_server"),
        geofik_node("pose_tracker", **link),
        geofik_node("sim_arm", Shutdown(), **link, sole_arm=True),
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=LaunchConfiguration("namespace"),
            arguments=["-d", rviz_config, "-f", LaunchConfiguration("fixed_frame")],
            condition=IfCondition(LaunchConfiguration("rviz")),
        ),
    ]
    if IfCondition(LaunchConfiguration("figure_eight")).evaluate(context):
        targets = SetRemap("pose_tracker/target_pose", f"{private}/target_pose")
        nodes = [targets, *nodes, geofik_node("demo_targets")]
    return [GroupAction(nodes)]
