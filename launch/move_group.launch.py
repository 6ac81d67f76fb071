"""Starts move_group for a Franka arm, with the GeoFIK plugin as its kinematics solver.

It talks to no robot itself: start a bring-up first, or pass standalone:=true.
"""

import os
import time
from pathlib import Path
from typing import Any

import xacro
import yaml
from ament_index_python.packages import get_package_share_path
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.ros_adapters import get_ros_node

from geofik_ros.ros.launching import check_params_file

# rad/s². Descriptions hold none, and MoveIt cannot time a path without. These are Franka's choice.
ACCELERATIONS = (3.75, 1.875, 2.5, 3.125, 3.75, 5.0, 5.0)
DISCOVERY = 5.0  # seconds that it may take to learn of a bring-up's nodes


def description(kind: str, arguments: dict[str, str]) -> ParameterValue:
    """The URDF or SRDF: the file given, or else franka_description's."""
    robot_type = arguments["robot_type"]
    path = arguments[f"{kind}_file"] or (
        get_package_share_path("franka_description")
        / f"robots/{robot_type}/{robot_type}.{kind}.xacro"
    )
    prefix = arguments["arm_prefix"]
    mappings = {"hand": arguments["load_gripper"], "arm_prefix": prefix}
    xml = xacro.process_file(str(path), mappings=mappings).toxml()
    # franka_description 1.0's SRDF leaves out the underscore that its URDF puts after the prefix.
    if prefix:
        xml = xml.replace(f'"{prefix}{robot_type}_', f'"{prefix}_{robot_type}_')
    return ParameterValue(xml, value_type=str)


def solver(group: str, arguments: dict[str, str]) -> dict[str, Any]:
    """The group's entry in the kinematics file, or else that of an arm without a prefix."""
    path = Path(arguments["kinematics_file"])
    with path.open("rb") as file:  # So that YAML finds the encoding, and names the file in errors.
        entries = yaml.safe_load(file)
    for name in (group, f"{arguments['robot_type']}_arm", "fr3_arm"):
        if isinstance(entries, dict) and name in entries:
            return {group: entries[name]}
    raise RuntimeError(f"{path} has no entry for the group {group}")


def ompl_pipeline() -> dict[str, Any]:
    """OMPL with time parameterization. The keys changed after Humble."""
    if os.environ.get("ROS_DISTRO") == "humble":
        adapters = ["AddTimeOptimalParameterization", "ResolveConstraintFrames"]
        adapters += ["FixWorkspaceBounds", "FixStartStateBounds", "FixStartStateCollision"]
        return {
            "planning_plugin": "ompl_interface/OMPLPlanner",
            "request_adapters": " ".join(f"default_planner_request_adapters/{a}" for a in adapters),
        }
    before = ["ResolveConstraintFrames", "ValidateWorkspaceBounds"]
    before += ["CheckStartStateBounds", "CheckStartStateCollision"]
    after = ["AddTimeOptimalParameterization", "ValidateSolution", "DisplayMotionPath"]
    return {
        "planning_plugins": ["ompl_interface/OMPLPlanner"],
        "request_adapters": [f"default_planning_request_adapters/{name}" for name in before],
        "response_adapters": [f"default_planning_response_adapters/{name}" for name in after],
    }


def running_controller(frankas: str, context: LaunchContext) -> str:
    """Our bring-up's trajectory controller if that is running, and otherwise Franka's."""
    arguments = context.launch_configurations
    if IfCondition(arguments["standalone"]).evaluate(context):
        return frankas
    node, namespace = get_ros_node(context), "/" + arguments["namespace"].strip("/")
    deadline = time.monotonic() + DISCOVERY
    while time.monotonic() < deadline:
        names = {name for name, space in node.get_node_names_and_namespaces() if space == namespace}
        if frankas in names:
            break
        if names & {"arm_controller", "arm_manager"}:
            return "arm_controller"
        time.sleep(0.05)
    get_logger().info(f"plans will be executed by {frankas}; the argument controller changes that")
    return frankas


def nodes(context: LaunchContext) -> list[Node]:
    """The nodes, once the launch arguments are known."""
    arguments = context.launch_configurations
    arm = "_".join(filter(None, [arguments["arm_prefix"], arguments["robot_type"]]))
    joints = [f"{arm}_joint{number}" for number in range(1, 8)]
    controller = arguments["controller"] or running_controller(f"{arm}_arm_controller", context)
    parameters = {
        "robot_description": description("urdf", arguments),
        "robot_description_semantic": description("srdf", arguments),
        "robot_description_kinematics": solver(f"{arm}_arm", arguments),
        "robot_description_planning.joint_limits": {
            joint: {"has_acceleration_limits": True, "max_acceleration": limit}
            for joint, limit in zip(joints, ACCELERATIONS, strict=True)
        },
        "planning_pipelines": ["ompl"],
        "default_planning_pipeline": "ompl",
        "ompl": ompl_pipeline(),
        "moveit_controller_manager": (
            "moveit_simple_controller_manager/MoveItSimpleControllerManager"
        ),
        "moveit_simple_controller_manager": {
            "controller_names": [controller],
            controller: {
                "type": "FollowJointTrajectory",
                "action_ns": "follow_joint_trajectory",
                "default": True,
                "joints": joints,
            },
        },
        "publish_robot_description_semantic": True,
        "publish_geometry_updates": True,
        "publish_state_updates": True,
        "publish_transforms_updates": True,
    }
    overrides = [arguments["params_file"]] if arguments["params_file"] else []
    return [
        Node(
            package="moveit_ros_move_group",
            executable="move_group",
            namespace=arguments["namespace"],
            parameters=[parameters, *overrides],
            output="screen",
        ),
        # move_group looks up even the arm's own links in TF, which a bring-up would provide.
        Node(
            package="robot_state_publisher",
            executable="robot_state_publisher",
            namespace=arguments["namespace"],
            parameters=[{"robot_description": parameters["robot_description"]}],
            condition=IfCondition(arguments["standalone"]),
        ),
    ]


def generate_launch_description() -> LaunchDescription:
    """Declares the arguments and starts move_group."""
    kinematics = str(get_package_share_path("geofik_ros") / "config" / "kinematics.yaml")
    arguments = [
        ("robot_type", "fr3", "The model, as in the names of its joints"),
        ("arm_prefix", "", "What comes before the model in those names"),
        ("load_gripper", "true", "Whether the Franka Hand is mounted"),
        ("namespace", "", "The robot's namespace"),
        ("standalone", "false", "Also publish the robot's frames, for use without a bring-up"),
        ("urdf_file", "", "A URDF or xacro file; empty for franka_description's"),
        ("srdf_file", "", "An SRDF or xacro file; empty for franka_description's"),
        ("kinematics_file", kinematics, "The solver's settings"),
        ("controller", "", "The trajectory controller; empty for the running bring-up's"),
        ("params_file", "", "Further move_group parameters, which override ours"),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    check = OpaqueFunction(function=check_params_file)
    return LaunchDescription([*declarations, check, OpaqueFunction(function=nodes)])
