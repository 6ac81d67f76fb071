"""Start franka_ros2 with a controller, ik_server, pose_tracker and arm_manager.

Read docs/franka.md before you run this with a robot.
"""

import shlex

from ament_index_python.packages import get_package_prefix, get_package_share_path
from launch import Action, LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    SetLaunchConfiguration,
    Shutdown,
)
from launch.event_handlers import OnProcessIO
from launch.events.process import ProcessIO
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.logging import get_logger
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterFile
from launch_ros.substitutions import FindPackageShare

from geofik_ros.geometry import TIPS
from geofik_ros.ros.franka_versions import advice_on, robot_clock
from geofik_ros.ros.launching import common_arguments, geofik_node

CONTROLLER = "arm_controller"
TRACKING_CONTROLLER = "tracking_controller"
LATE_STOP = "lib/geofik_ros/ros2_control_launcher"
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
    """Take the arguments above, controller, controllers_file, namespace and params_file."""
    controllers_file = DeclareLaunchArgument(
        "controllers_file",
        default_value=_shared("geofik_ros", "config", "franka_controllers.yaml"),
        description=f"ros2_control parameters, which must define {CONTROLLER}",
    )
    controller = DeclareLaunchArgument(
        "controller",
        default_value="trajectory",
        choices=["tracking", "trajectory"],
        description="tracking is our 1 kHz controller, and is recommended",
    )
    arguments = [*FRANKA_ARGUMENTS, *TRACKER_ARGUMENTS, controller, controllers_file]
    return LaunchDescription([*arguments, *common_arguments(), OpaqueFunction(function=_bring_up)])


def _bring_up(context: LaunchContext) -> list[Action]:
    given = context.launch_configurations
    given["arm"] = "_".join(filter(None, [given["arm_prefix"], given["robot_type"]]))
    has_robot = given["use_fake_hardware"] == "false"
    is_tracking = given["controller"] == "tracking"
    arm = {
        "robot_type": given["robot_type"],
        "arm_prefix": given["arm_prefix"],
        "wait_for_description": True,
    }
    link = {
        "command_topic": f"{CONTROLLER}/joint_trajectory",
        "tracking_controller": TRACKING_CONTROLLER if is_tracking else "",
    }
    tracker = geofik_node(
        "pose_tracker",
        **arm,
        **link,
        **{argument.name: _number(argument.name, given) for argument in TRACKER_ARGUMENTS},
        command_format="trajectory",
        controller_state_topic=f"{CONTROLLER}/controller_state",
    )
    # joint_states is a 30 Hz copy, which goes on repeating old values when the robot has stopped.
    from_the_robot = SetRemap("joint_states", "franka/joint_states")
    spawned = [[TRACKING_CONTROLLER], [CONTROLLER, "--inactive"]] if is_tracking else [[CONTROLLER]]
    return [
        RegisterEventHandler(OnProcessIO(on_stdout=_advise, on_stderr=_advise)),
        _franka(context, has_robot),
        *(_spawner(given["namespace"], arguments) for arguments in spawned),
        geofik_node("ik_server", **arm, yield_to_move_group=True),
        geofik_node("arm_manager", **arm, **link, has_robot=has_robot),
        GroupAction([from_the_robot, tracker]),
    ]


def _franka(context: LaunchContext, has_robot: bool) -> Action:
    given, share = context.launch_configurations, get_package_share_path("franka_bringup")
    clock = robot_clock(share, given["robot_type"], given["arm"])
    has_hand = given["load_gripper"] == "true"
    given.update(
        command_interface="effort" if has_robot else "position",
        robot_clock=clock if has_robot else "",
        tip_reach=str(TIPS["hand_tcp" if has_hand else "flange"][2, 3]),
        load_mass="0.73" if has_hand else "0.0",
    )
    controllers = ParameterFile(given["controllers_file"], allow_substs=True)
    # The filled-in copy is deleted along with this object, so it has to outlive the function.
    context.extend_globals({f"controllers of {given['namespace']}/{given['arm']}": controllers})
    franka = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(share / "launch" / "franka.launch.py")),
        launch_arguments=[
            *((argument.name, given[argument.name]) for argument in FRANKA_ARGUMENTS),
            ("arm_id", given["robot_type"]),  # its name before 2.2.0 and 3.2.0
            ("namespace", given["namespace"]),
            ("controllers_yaml", str(controllers.evaluate(context))),
        ],
    )
    if given.get("launch-prefix"):  # the user's debugger
        return franka
    late_stop = shlex.quote(f"{get_package_prefix('geofik_ros')}/{LATE_STOP}")
    return GroupAction(
        [
            SetLaunchConfiguration("launch-prefix", late_stop),
            SetLaunchConfiguration("launch-prefix-filter", "ros2_control_node"),
            franka,
        ]
    )


def _spawner(namespace: str, arguments: list[str]) -> Node:
    return Node(
        package="controller_manager",
        executable="spawner",
        namespace=namespace,
        arguments=[*arguments, "--controller-manager-timeout", "60"],
        output="screen",
    )


def _advise(output: ProcessIO) -> Action | None:
    advice = advice_on(output.text.decode(errors="replace"))
    if not advice:
        return None
    get_logger().error(advice)
    return Shutdown(reason=advice)


def _number(name: str, given: dict[str, str]) -> float:
    try:
        return float(given[name])
    except ValueError:
        raise ValueError(f"{name} must be a number, not {given[name]!r}") from None


def _shared(package: str, *path: str) -> PathJoinSubstitution:
    return PathJoinSubstitution([FindPackageShare(package), *path])
