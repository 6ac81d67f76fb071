"""What the launch files have in common."""

import atexit
import difflib
import re
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch import Action, LaunchContext, Substitution
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.logging import get_logger
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

_NODES = ["arm_manager", "ik_server", "pose_tracker", "sim_arm"]


def common_arguments() -> list[Action]:
    """Declare the launch arguments that `geofik_node` reads, and check them."""
    defaults = Path(get_package_share_directory("geofik_ros"), "config", "geofik.yaml")
    return [
        DeclareLaunchArgument("namespace", default_value="", description="Namespace of the nodes"),
        DeclareLaunchArgument(
            "params_file",
            default_value=str(defaults),
            description="Parameter file; what it leaves out keeps its default",
        ),
        OpaqueFunction(function=check_params_file),
    ]


def check_params_file(context: LaunchContext) -> None:
    """Stop the launch if params_file is missing, and warn of sections that will not apply.

    launch_ros would start the nodes on their defaults, with a user's safety settings off.
    """
    path, namespace = (context.launch_configurations[key] for key in ("params_file", "namespace"))
    if path and not Path(path).is_file():
        raise FileNotFoundError(f"params_file {path} does not exist, as seen from {Path.cwd()}")
    try:
        sections = list(_sections(yaml.safe_load(Path(path).read_bytes()))) if path else []
    except yaml.YAMLError as error:
        raise ValueError(f"params_file {path} is not YAML: {error}") from None
    for section in sections:
        for node in difflib.get_close_matches(section.rpartition("/")[2], _NODES, 1, 0.8):
            full_name = "/" + f"{namespace}/{node}".strip("/")
            pattern = re.escape(section).replace(r"/\*\*", "(/[^/]+)*").replace(r"/\*", "/[^/]+")
            if not re.fullmatch(pattern, full_name):
                get_logger().warning(f"the section {section} of {path} is not for {full_name}")


def _sections(tree: object, above: str = "") -> Iterator[str]:
    """Yield the node names of a parameter file, which may be nested."""
    for key, below in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters":
            yield above
        else:
            yield from _sections(below, f"{above}/{str(key).strip('/')}")


class _ParamsFileWithout(Substitution):
    """The path of params_file, or of a copy without some parameters.

    ROS applies the sections of all files in the order in which their names first appeared, so a
    later file does not always win.
    """

    def __init__(self, names: Collection[str]) -> None:
        super().__init__()
        self._names = names

    def perform(self, context: LaunchContext) -> str:
        path = context.launch_configurations["params_file"]
        # As nodes, since ROS and PyYAML would not agree on the type of every value.
        tree = yaml.compose(Path(path).read_bytes()) if path and self._names else None
        if not self._remove_from(tree, False):
            return str(path)
        name = f"{Path(path).stem}-copy-"  # which ROS's errors will show
        with tempfile.NamedTemporaryFile(
            "w", encoding="utf-8", prefix=name, suffix=".yaml", delete=False
        ) as copy:
            yaml.serialize(tree, copy, allow_unicode=True)
        atexit.register(Path(copy.name).unlink, missing_ok=True)
        return copy.name

    def _remove_from(self, tree: yaml.Node | None, holds_parameters: bool) -> bool:
        if not isinstance(tree, yaml.MappingNode):
            return False
        if not holds_parameters:
            found = [
                self._remove_from(it, key.value == "ros__parameters") for key, it in tree.value
            ]
            return any(found)
        count = len(tree.value)
        tree.value = [(key, value) for key, value in tree.value if key.value not in self._names]
        return len(tree.value) < count


def geofik_node(executable: str, on_exit: Action | None = None, **overrides: Any) -> Node:
    """Start one of this package's nodes, with `overrides` on top of the parameter file."""
    return Node(
        package="geofik_ros",
        executable=executable,
        name=executable,
        namespace=LaunchConfiguration("namespace"),
        parameters=[_ParamsFileWithout(overrides), *([overrides] if overrides else [])],
        output="screen",
        on_exit=on_exit,
    )
