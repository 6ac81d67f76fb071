"""The arguments that several subcommands share: the arm, a pose, joint angles and output."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli.units import DEGREES, RADIANS
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY, Array
from geofik_ros.inputs import as_pose, pose_from_quaternion
from geofik_ros.models import MODELS
from geofik_ros.poses import pose_from_rpy

JOINTS = tuple(f"q{joint}" for joint in range(1, 8))
_POINTING_DOWN = (1.0, 0.0, 0.0, 0.0)
_EMERGENCY_ANGLES = ("emergency_q1", "emergency_q7")


def number(word: str) -> float:
    """Reads a finite number, which may still carry the punctuation of a pasted list."""
    try:
        value = float(word.strip("[](), ").replace("\u2212", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{word!r} is not a finite number")
    return value


def numbers(words: Sequence[str]) -> list[float]:
    """Reads numbers given a word each, or as one list such as "[0.4, 0, 0.5]"."""
    if len(words) == 1:
        words = re.findall(r"[^][()\s,]+", words[0])
    try:
        return [number(word) for word in words]
    except argparse.ArgumentTypeError as error:
        raise InvalidInput(str(error)) from error


def add_degrees_argument(parser: argparse.ArgumentParser) -> None:
    """Adds --degrees, which sets `unit` to an `AngleUnit`."""
    parser.add_argument(
        "--degrees",
        dest="unit",
        action="store_const",
        const=DEGREES,
        default=RADIANS,
        help="read and write every angle in degrees",
    )


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    """Adds --json."""
    parser.add_argument("--json", action="store_true", help="write JSON, for errors too")


def add_joints_argument(parser: argparse._ActionsContainer, flag: str, meaning: str) -> None:
    """Adds a flag that takes a configuration."""
    parser.add_argument(flag, nargs=len(JOINTS), type=number, metavar="Q", help=meaning)


def add_seed_argument(parser: argparse.ArgumentParser) -> None:
    """Adds what `seed_from` reads."""
    add_joints_argument(parser, "--seed", "the configuration to stay near (default: ready)")


def seed_from(arguments: argparse.Namespace) -> Array:
    """Returns the seed in radians."""
    return READY if arguments.seed is None else arguments.unit.to_radians(arguments.seed, "--seed")


def add_arm_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds what `arm_from` reads."""
    group = parser.add_argument_group("arm")
    source = group.add_mutually_exclusive_group()
    source.add_argument("--robot", metavar="MODEL", help=f"{', '.join(MODELS)} (default: fr3)")
    source.add_argument("--urdf", metavar="FILE", help="take limits and links from a description")
    group.add_argument("--tip", help="hand_tcp (default), hand, flange, or a link of the URDF")
    group.add_argument("--prefix", help="which arm, where the URDF has several")


def add_singularity_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds the further settings that `arm_from` passes on."""
    group = parser.add_argument_group("singularities")
    group.add_argument(
        "--emergency-q1", type=number, metavar="ANGLE", help="q1 where the shoulder is flat"
    )
    group.add_argument(
        "--emergency-q7", type=number, metavar="ANGLE", help="q7 where the shoulder is on axis 7"
    )
    group.add_argument("--sing-tol", type=number, help="how near counts as singular")


def arm_from(arguments: argparse.Namespace) -> Arm:
    """Returns the arm that the arguments describe."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    settings: dict[str, Any] = {
        name: given[name] for name in ("tip", "prefix", "sing_tol") if name in given
    }
    for name in given.keys() & _EMERGENCY_ANGLES:
        settings[name] = float(arguments.unit.to_radians(given[name], name))
    if arguments.urdf is not None:
        return Arm.from_urdf(arguments.urdf, **settings)
    return Arm(given.get("robot", "fr3"), **settings)


def describe_arm(arm: Arm, arguments: argparse.Namespace) -> str:
    """Names the model and the tip, for a heading."""
    return f"{arm.model.name}, tip {arguments.tip or arm.tip_link}"


def add_pose_arguments(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """Adds what `pose_from` reads."""
    parser.add_argument(
        "pose",
        nargs="+" if required else "*",
        metavar="POSE",
        help="X Y Z in metres (pointing down), X Y Z QX QY QZ QW, or a 4x4 matrix row by row",
    )
    parser.add_argument(
        "--rpy",
        nargs=3,
        type=number,
        metavar=("ROLL", "PITCH", "YAW"),
        help="the orientation about the fixed x, y and z axes, after X Y Z",
    )


def pose_from(arguments: argparse.Namespace) -> Array:
    """Returns the pose of the tip in link0."""
    values = numbers(arguments.pose)
    if arguments.rpy is not None:
        if len(values) != 3:
            raise InvalidInput(f"with --rpy a pose is X Y Z, not {len(values)} numbers")
        return as_pose(pose_from_rpy(values, arguments.unit.to_radians(arguments.rpy, "--rpy")))
    if len(values) in (3, 7):
        return as_pose(pose_from_quaternion(values[:3], values[3:] or _POINTING_DOWN))
    if len(values) == 16:
        return as_pose(np.reshape(values, (4, 4)))
    raise InvalidInput(
        f"a pose is X Y Z, X Y Z QX QY QZ QW or the 16 entries of a matrix, not {len(values)} "
        "numbers; for roll, pitch and yaw, use --rpy"
    )
