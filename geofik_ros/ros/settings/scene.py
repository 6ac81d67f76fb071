"""The parameters of a node that keeps the arm away from obstacles."""

from dataclasses import KW_ONLY, dataclass

from geofik_ros.ros.common.parameters import parameter
from geofik_ros.ros.settings.arm import ArmSettings


@dataclass(frozen=True)
class SceneSettings(ArmSettings):
    """Where the obstacles come from."""

    _: KW_ONLY
    scene_file: str = parameter(
        "",
        "A file of obstacles to start with: a MoveIt planning scene in YAML, or .scene text.",
        read_only=True,
    )
    use_scene_topics: bool = parameter(
        True,
        "Take obstacles from planning_scene, collision_object and attached_collision_object.",
        read_only=True,
    )
