"""The arguments that several subcommands share: the arm, a pose, joint angles and output."""

import argparse
import sys
from typing import Any

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli.terminal import printable
from geofik_ros.cli.units import DEGREES, RADIANS, AngleUnit
from geofik_ros.command_line import add_frame_arguments, tip_from, typed_quaternion
from geofik_ros.command_line import number as number
from geofik_ros.command_line import numbers as numbers
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY, TIPS, Array
from geofik_ros.inputs import as_pose, as_world_pose, pose_from_quaternion
from geofik_ros.models import MODELS
from geofik_ros.motion.collision import Scene
from geofik_ros.motion.collision.parts import WIDEST_OPENING
from geofik_ros.pose_file.entries import is_column_major
from geofik_ros.poses import CONVENTIONS, invert, pose_from_rpy, poses_from

JOINTS = tuple(f"q{joint}" for joint in range(1, 8))
_POINTING_DOWN = (1.0, 0.0, 0.0, 0.0)
_NO_QUATERNION = (
    ". If the numbers after X Y Z are roll, pitch, yaw and a gripper, leave the gripper out and "
    "add --rotation rpy"
)
_EMERGENCY_ANGLES = ("emergency_q1", "emergency_q7")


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
    source.add_argument(
        "--urdf", metavar="FILE", help="take the arm from a URDF, a xacro file or MJCF"
    )
    group.add_argument(
        "--xacro-arg",
        action="append",
        type=_xacro_argument,
        metavar="NAME:=VALUE",
        help="an argument of that xacro file; give it once for each",
    )
    group.add_argument(
        "--tip",
        help="hand_tcp, hand, flange, or a link of the URDF (default: hand_tcp; for a URDF "
        "without one, link8, the hand or link7)",
    )
    group.add_argument("--prefix", help="which arm, where the URDF has several")
    add_frame_arguments(group)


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
        name: given[name] for name in ("prefix", "sing_tol") if name in given
    }
    if (tip := tip_from(arguments)) is not None:
        settings["tip"] = tip
    for name in given.keys() & _EMERGENCY_ANGLES:
        settings[name] = float(arguments.unit.to_radians(given[name], name))
    if arguments.urdf is None:
        if "xacro_arg" in given:
            raise InvalidInput("--xacro-arg needs a xacro file in --urdf")
        return Arm(given.get("robot", "fr3"), **settings)
    arm = Arm.from_urdf(arguments.urdf, xacro_args=xacro_args_from(arguments), **settings)
    if tip is None and not str(arm.tip_link).endswith("hand_tcp") and not given.get("quiet"):
        others = ", ".join(name for name in arm.description.tips if name != arm.tip_link)
        note = f"the tip is {arm.tip_link}, as the description has no hand_tcp. --tip takes"
        print(
            printable(f"geofik: {note} {others}{others and ', '}{', '.join(TIPS)}"), file=sys.stderr
        )
    return arm


def add_scene_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds what `scene_from` reads."""
    group = parser.add_argument_group("obstacles")
    group.add_argument(
        "--scene", metavar="FILE", help="a MoveIt planning scene, in YAML or as .scene text"
    )
    group.add_argument(
        "--finger-opening",
        type=number,
        metavar="METRES",
        help=f"with --scene, the gap between the fingers (default: {WIDEST_OPENING})",
    )
    group.add_argument(
        "--margin", type=number, metavar="METRES", help="with --scene, the clearance to keep"
    )


def scene_from(arguments: argparse.Namespace, arm: Arm) -> Scene | None:
    """Returns the arm among the obstacles of --scene, and warns of what that does not cover."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    settings = {name: given[name] for name in ("finger_opening", "margin") if name in given}
    if "scene" not in given:
        if settings:
            raise InvalidInput(f"--{min(settings).replace('_', '-')} needs --scene")
        return None
    scene = Scene(arm, given.get("floor"), skip_unreadable=True, **settings)
    scene.load(given["scene"], given.get("base"))
    for what in scene.unchecked:
        print(printable(f"geofik: not checked for collisions: {what}"), file=sys.stderr)
    return scene


def xacro_args_from(arguments: argparse.Namespace) -> dict[str, str]:
    """Returns the values of --xacro-arg by name."""
    return dict(getattr(arguments, "xacro_arg", None) or ())


def _xacro_argument(word: str) -> tuple[str, str]:
    name, assigns, value = word.partition(":=")
    if not (name and assigns):
        raise argparse.ArgumentTypeError(f"{word!r} is not NAME:=VALUE")
    return name, value


def describe_arm(arm: Arm, arguments: argparse.Namespace) -> str:
    """Names the model and the tip, for a heading."""
    has_tool = getattr(arguments, "tool", None) is not None
    model = ("calibrated " if arm.description.is_calibrated else "") + arm.model.name
    return f"{model}, tip {'at --tool' if has_tool else arguments.tip or arm.tip_link}"


def base_from(arguments: argparse.Namespace) -> Array:
    """Returns the pose of link0 in the frame that the user's poses are in."""
    base = getattr(arguments, "base", None)
    return np.eye(4) if base is None else base


def add_pose_arguments(parser: argparse.ArgumentParser, required: bool = True) -> None:
    """Adds what `pose_from` reads."""
    parser.add_argument(
        "pose",
        nargs="+" if required else "*",
        metavar="POSE",
        help="X Y Z in metres (pointing down), X Y Z QX QY QZ QW, or a 4x4 matrix",
    )
    parser.add_argument(
        "--rotation",
        choices=CONVENTIONS,
        help="what the numbers after X Y Z are (default: xyzw); rpy is about fixed axes",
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
    values, base = numbers(arguments.pose), getattr(arguments, "base", None)
    pose = _typed_pose(values, arguments.rpy, getattr(arguments, "rotation", None), arguments.unit)
    return as_pose(pose if base is None else invert(base) @ as_world_pose(pose, "pose"))


def _typed_pose(
    values: list[float], rpy: list[float] | None, rotation: str | None, unit: AngleUnit
) -> Array:
    position, rest = values[:3], values[3:]
    if rpy is not None:
        if len(values) != 3 or rotation not in (None, "rpy"):
            raise InvalidInput(f"with --rpy a pose is X Y Z, not {len(values)} numbers")
        return pose_from_rpy(position, unit.to_radians(rpy, "--rpy"))
    if rotation and len(rest) != CONVENTIONS[rotation]:
        gripper = "; if the last is the gripper, leave it out" if len(rest) == 4 else ""
        wanted = 3 + CONVENTIONS[rotation]
        raise InvalidInput(
            f"with --rotation {rotation} a pose is {wanted} numbers, not {len(values)}{gripper}"
        )
    if rotation and len(rest) == 3:
        angles = unit.to_radians(rest, "the orientation")
        return poses_from(np.array([position]), angles[None], rotation)[0]
    if len(values) in (3, 7):
        quaternion = typed_quaternion(rest or _POINTING_DOWN, _NO_QUATERNION)
        return pose_from_quaternion(position, np.roll(quaternion, -(rotation == "wxyz")))
    if len(values) == 16:
        matrix = np.reshape(values, (4, 4))
        return matrix.T if is_column_major(np.array([values])) else matrix
    raise InvalidInput(
        f"a pose is X Y Z, X Y Z QX QY QZ QW or the 16 entries of a matrix, not {len(values)} "
        "numbers; for three angles after X Y Z, use --rotation rpy or --rotation rotvec, or --rpy"
    )
