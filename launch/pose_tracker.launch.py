"""Starts pose_tracker, for a robot and a controller that are already running."""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch_ros.actions import SetRemap

from geofik_ros.ros.launching import common_arguments, geofik_node


def generate_launch_description() -> LaunchDescription:
    """Take the arguments namespace, params_file, joint_states_topic and use_sim_time."""
    return LaunchDescription(
        [
            *common_arguments(),
            DeclareLaunchArgument(
                "joint_states_topic",
                default_value="joint_states",
                description="The robot's own, such as franka/joint_states, and no repeater's",
            ),
            DeclareLaunchArgument(
                "use_sim_time",
                default_value="false",
                description="Follow a simulator's /clock; false leaves it to params_file",
            ),
            OpaqueFunction(function=_tracker),
        ]
    )


def _tracker(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    overrides = {"use_sim_time": True} if given["use_sim_time"].lower() in ("true", "1") else {}
    actions = [geofik_node("pose_tracker", **overrides)]
    if given["joint_states_topic"] != "joint_states":  # or it would hide an outer remapping
        actions.insert(0, SetRemap("joint_states", given["joint_states_topic"]))
    return [GroupAction(actions)]
