"""The parameters of pose_tracker."""

from dataclasses import dataclass

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import REDUNDANCY_MODES
from geofik_ros.motion.control_loop import DEFAULT_TIMEOUT
from geofik_ros.motion.streaming.streamer import longest_gap
from geofik_ros.motion.tracker.planner import DEFAULT_MAX_MISS
from geofik_ros.ros.common.parameters import parameter
from geofik_ros.ros.settings.controller import ControllerSettings, require_topic_name
from geofik_ros.ros.settings.scene import SceneSettings


@dataclass(frozen=True)
class TrackerSettings(SceneSettings, ControllerSettings):
    """How pose_tracker moves, what it sends, and when its watchdogs stop it."""

    redundancy: str = parameter(
        "nearest",
        "What decides the seventh degree of freedom while tracking. An angle is held at its "
        "present value until one arrives on ~/redundancy_value.",
        choices=REDUNDANCY_MODES,
    )
    speed_scale: float = parameter(
        1.0,
        "The share of the arm's speed and acceleration limits that tracking may use.",
        within=(0.01, 1.0),
    )
    allow_reconfiguration: bool = parameter(
        False,
        "Let the tracker leave the path and move to another branch when a target needs that.",
    )
    avoid_self_collision: bool = parameter(
        True, "Let the tracker stop short of targets at which the arm would hit itself."
    )
    command_format: str = parameter(
        "trajectory",
        "trajectory is for joint_trajectory_controller. forward sends bare positions, which are "
        "unfit for the robot's position interface.",
        choices=("trajectory", "forward"),
        read_only=True,
    )
    command_rate: float = parameter(
        50.0, "Commands per second.", within=(10.0, 200.0), read_only=True
    )
    command_delay: float = parameter(
        0.06,
        "How far ahead commands are planned, in seconds. It adds that much lag, and bridges late "
        "and lost messages.",
        within=(0.04, 0.5),
        read_only=True,
    )
    controller_state_topic: str = parameter(
        "",
        "The controller's controller_state topic. If set, commands flow only while it shows "
        "that the controller is running them.",
        read_only=True,
    )
    joint_state_timeout: float = parameter(
        0.3,
        "Tracking stops after this many seconds without a joint state.",
        within=(0.02, 10.0),
        read_only=True,
    )
    max_deviation: float = parameter(
        0.1,
        "Tracking stops until ~/enable when a measured joint is this many radians from its "
        "command.",
        within=(0.001, 1.0),
        read_only=True,
    )
    best_effort: bool = parameter(
        False,
        "Follow a target that is out of reach, or behind a joint limit, as closely as the arm can.",
    )
    max_miss: float = parameter(
        DEFAULT_MAX_MISS,
        "With best_effort, the arm waits for a target that it would miss by more than this many "
        "metres.",
        within=(0.0, 10.0),
    )
    rest_posture: tuple[float, ...] = parameter(
        tuple(map(float, READY)),
        "The joint angles that the posture leans toward while targets move, in radians.",
        within=(-5.0, 5.0),
        length=7,
    )
    max_tracking_error: float = parameter(
        0.02,
        "The node warns when the measured tip stays more than this many metres from its target.",
        within=(0.0001, 10.0),
    )
    max_input_age: float = parameter(
        1.0,
        "Targets, joint states and TF frames whose stamps are more than this many seconds old are "
        "ignored. 0 accepts any stamp.",
        within=(0.0, 3600.0),
    )
    tracking_margin: float = parameter(
        0.01,
        "The clearance that tracking keeps while the scene has objects, in metres.",
        within=(0.0, 0.1),
    )
    gripper_state_topic: str = parameter(
        "franka_gripper/joint_states",
        "Where the fingers' positions are published. Until they are, every opening counts at once.",
        read_only=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_topic_name("gripper_state_topic", self.gripper_state_topic)
        if self.controller_state_topic:
            require_topic_name("controller_state_topic", self.controller_state_topic)
            if self.command_format == "forward":
                raise InvalidInput("parameter controller_state_topic needs the trajectory format")
        if self.command_delay < 3 / self.command_rate:
            raise InvalidInput(
                f"parameter command_delay must be at least {3 / self.command_rate:.3g} "
                f"at a command_rate of {self.command_rate:g}, to bridge one lost message"
            )
        if self.joint_state_timeout < 2 / self.command_rate:
            raise InvalidInput(
                f"parameter joint_state_timeout must be at least {2 / self.command_rate:.3g} "
                f"at a command_rate of {self.command_rate:g}"
            )

    @property
    def longest_stall(self) -> float:
        """The seconds for which the node may be held up without ending a stream.

        Either controller brakes by itself meanwhile, so a short hold-up need not cost the target.
        """
        return max(self.joint_state_timeout, DEFAULT_TIMEOUT)

    @property
    def controller_timeout(self) -> float | None:
        """How old the controller's last report may be, in s, if a message is still to be safe."""
        if not self.controller_state_topic:
            return None
        return longest_gap(self.command_delay) - 1 / self.command_rate
