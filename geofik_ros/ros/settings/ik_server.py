"""The parameters of ik_server."""

from dataclasses import dataclass

from geofik_ros.ros.common.parameters import parameter
from geofik_ros.ros.settings.controller import require_topic_name
from geofik_ros.ros.settings.scene import SceneSettings


@dataclass(frozen=True)
class ServerSettings(SceneSettings):
    """The parameters of ik_server."""

    group_name: str = parameter(
        "arm", "A planning group to answer for, besides the arm's usual ones, such as fr3_arm."
    )
    validity_service: str = parameter(
        "",
        "With avoid_collisions, also ask this service of move_group, usually "
        "/check_state_validity, about its planning scene. Empty asks nobody.",
        read_only=True,
    )
    validity_timeout: float = parameter(
        2.0,
        "The longest wait for one reply of validity_service, and the timeout of a compute_ik "
        "request that gives none, in seconds.",
        within=(0.001, 60.0),
    )
    max_joint_step: float = parameter(
        0.1,
        "The most that a joint may turn between two points of a Cartesian path, in radians. "
        "A larger step is a jump, and the path ends before it.",
        within=(0.001, 0.5),
    )
    max_waypoints: int = parameter(
        2000, "The most waypoints in one Cartesian path request.", within=(1, 1_000_000)
    )
    max_path_points: int = parameter(
        10_000,
        "The most interpolated poses in one Cartesian path.",
        within=(2, 1_000_000),
    )
    yield_to_move_group: bool = parameter(
        False,
        "Withdraw the services while a move_group in the same namespace offers them. "
        "franka.launch.py sets this.",
        read_only=True,
    )
    scene_margin: float = parameter(
        0.0,
        "The clearance that avoid_collisions keeps while the scene has objects, in metres.",
        within=(0.0, 0.1),
    )
    path_timeout: float = parameter(
        30.0, "A Cartesian path request fails after this many seconds.", within=(0.001, 3600.0)
    )

    def __post_init__(self) -> None:
        if self.validity_service:
            require_topic_name("validity_service", self.validity_service)
