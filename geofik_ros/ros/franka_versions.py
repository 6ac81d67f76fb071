"""Which franka_ros2 and which robots franka.launch.py can work with."""

import re
from pathlib import Path
from xml.etree import ElementTree

_OWN_BRING_UP = "and start pose_tracker.launch.py beside it, as docs/franka.md describes"
_LAST_PANDA_PROTOCOL = 5


def robot_clock(bringup_share: Path, robot_type: str, arm: str) -> str:
    """Return the name of the state interface with the robot's time.

    Raises:
        RuntimeError: If this franka_bringup cannot take our controllers.
    """
    text = ElementTree.parse(bringup_share / "package.xml").findtext("version", "0")
    if "controllers_yaml" not in (bringup_share / "launch" / "franka.launch.py").read_text():
        raise RuntimeError(
            f"franka_bringup {text} cannot be given our controllers: build franka_ros2 2.0.3 or "
            "later on Humble, or 3.0.0 or later on Jazzy."
        )
    version = tuple(map(int, text.split(".")))
    has_prefix = (2, 3) <= version < (3,) or version >= (3, 2)
    return f"{arm if has_prefix else robot_type}/robot_time"


def advice_on(log: str) -> str | None:
    """Say what to use, if the control node's log shows a robot that libfranka cannot talk to."""
    found = re.search(r"Incompatible library version \(server version: (\d+), \D+(\d+)", log)
    if not found:
        return None
    robot, library = map(int, found.groups())
    if robot <= _LAST_PANDA_PROTOCOL:
        return (
            "This robot is a Panda, which franka_ros2 cannot drive: use a driver built on "
            f"libfranka 0.9.2, such as multipanda_ros2, {_OWN_BRING_UP}."
        )
    if robot < library:
        return (
            "This robot's system is too old for this franka_ros2: update it to 5.9.0 or later, or "
            "with system 5.7.2 use franka_ros2 2.0.3 on Humble or 3.0.0 on Jazzy."
        )
    return "This robot's system is too new for this franka_ros2: update franka_ros2 and libfranka."
