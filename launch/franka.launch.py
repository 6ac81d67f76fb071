"""Start franka_ros2 with a trajectory controller, ik_server and pose_tracker.

Read docs/franka.md before you run this with a robot.
"""

from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterFile
from launch_ros.substitutions import FindPackageShare

from geofik_ros.ros.launching import common_arguments, geofik_node

CONTROLLER = "arm_controller"
ROBOT_TYPES = ["fr3", "fr3v2", "fr3v2_1", "fp3", "fer"]
# Nothing else, since franka_ros2 reads these in several ways that agree only on these two.
SWITCH = ["true", "false"]
FRANKA_ARGUMENTS = [
    DeclareLaunchArgument("robot_ip", description="The robot's host name or address"),
    DeclareLaunchArgument(
        "robot_type", default_value="fr3", choices=ROBOT_TYPES, description="fer is the Panda"
    ),
    DeclareLaunchArgument(
        "arm_prefix", default_value="", description="Such as left, for left_fr3_joint1"
    ),
    DeclareLaunchArgument(
        "load_gripper",
        default_value="true",
        choices=SWITCH,
        description="Whether the Franka Hand is on; the default tip is then hand_tcp",
    ),
    DeclareLaunchArgument(
        "use_fake_hardware",
        default_value="false",
        choices=SWITCH,
        description="Use ros2_control's mock hardware instead of a robot",
    ),
]
# More cautious than the parameter file, and so they override it.
TRACKER_ARGUMENTS = [
    DeclareLaunchArgument(
        "speed_scale", default_value="0.2", description="Share of the speed limits to use"
    ),
    DeclareLaunchArgument(
        "command_delay", default_value="0.08", description="Seconds that commands are planned ahead"
    ),
    DeclareLaunchArgument(
        "joint_state_timeout", default_value="0.1", description="Seconds of silence before a stop"
    ),
]


def generate_launch_description() -> LaunchDescription:
    """Take the arguments above, namespace, params_file and controllers_file."""
    controllers_file = DeclareLaunchArgument(
        "controllers_file",
        default_value=_shared("geofik_ros", "config", "franka_controllers.yaml"),
        description=f"ros2_control parameters, which must define {CONTROLLER}",
    )
    arguments = [*FRANKA_ARGUMENTS, *TRACKER_ARGUMENTS, controllers_file, *common_arguments()]
    return LaunchDescription([*arguments, OpaqueFunction(function=_bring_up)])


def _bring_up(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    given["arm"] = "_".join(filter(None, [given["arm_prefix"], given["robot_type"]]))
    given["command_interface"] = "position" if given["use_fake_hardware"] == "true" else "effort"
    controllers = ParameterFile(given["controllers_file"], allow_substs=True)
    # The filled-in copy is deleted along with this object, so it has to outlive the function.
    context.extend_globals({f"controllers of {given['namespace']}/{given['arm']}": controllers})

    franka = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(_shared("franka_bringup", "launch", "franka.launch.py")),
        launch_arguments=[
            *((argument.name, given[argument.name]) for argument in FRANKA_ARGUMENTS),
            ("namespace", given["namespace"]),
            ("controllers_yaml", str(controllers.evaluate(context))),
        ],
    )
    spawner = Node(
        package="controller_manager",
        executable="spawner",
        namespace=given["namespace"],
        arguments=[CONTROLLER, "--controller-manager-timeout", "60"],
        output="screen",
    )
    arm = {
        "robot_type": given["robot_type"],
        "arm_prefix": given["arm_prefix"],
        "wait_for_description": True,
    }
    tracker = geofik_node(
        "pose_tracker",
        **arm,
        **{argument.name: _number(argument.name, given) for argument in TRACKER_ARGUMENTS},
        command_format="trajectory",
        command_topic=f"{CONTROLLER}/joint_trajectory",
        controller_state_topic=f"{CONTROLLER}/controller_state",
    )
    # joint_states is a 30 Hz copy, which goes on repeating old values when the robot has stopped.
    from_the_robot = SetRemap("joint_states", "franka/joint_states")
    return [
        franka,
        spawner,
        geofik_node("ik_server", **arm),
        GroupAction([from_the_robot, tracker]),
    ]


def _number(name: str, given: dict[str, str]) -> float:
    try:
        return float(given[name])
    except ValueError:
        raise ValueError(f"{name} must be a number, not {given[name]!r}") from None


def _shared(package: str, *path: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare(package), *path])
