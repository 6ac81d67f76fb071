"""Gives the pose of the tip for one configuration."""

import argparse

import numpy as np

from geofik_ros.cli import arguments as shared
from geofik_ros.cli.output import print_json, solution_json, solution_table
from geofik_ros.cli.solutions import assess
from geofik_ros.cli.units import fixed
from geofik_ros.inputs import as_joints
from geofik_ros.poses import quaternion_from_pose, rpy_from_pose

SUMMARY = "give the pose of a configuration"
EXAMPLES = """\
geofik fk 0 -45 0 -135 0 90 45 --degrees
geofik fk "[0.1, 0.2, 0, -1.9, 0, 2.1, 0.8]" --robot panda --tip flange --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `geofik fk`."""
    parser.add_argument("q", nargs="+", metavar="Q", help="the seven joint angles")
    shared.add_degrees_argument(parser)
    shared.add_json_argument(parser)
    shared.add_arm_arguments(parser)
    shared.add_scene_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Prints the pose, and the qualities of the configuration."""
    arm, unit = shared.arm_from(arguments), arguments.unit
    q = unit.to_radians(as_joints(shared.numbers(arguments.q), "Q"), "an angle")
    base = shared.base_from(arguments)
    pose = base @ arm.fk(q)
    position, quaternion, rpy = pose[:3, 3], quaternion_from_pose(pose), rpy_from_pose(pose)
    if quaternion[3] < 1e-12:  # A half turn, as when pointing down: round-off picked the sign.
        quaternion *= np.sign(max(quaternion, key=abs))
    [solution] = assess(arm, q.reshape(1, -1), shared.scene_from(arguments, arm))
    if arguments.json:
        print_json(
            {
                "angle_unit": unit.symbol,
                "tip": arm.tip_link,
                "position": position,
                "quaternion_xyzw": quaternion,
                "rpy": unit.from_radians(rpy),
                "matrix": pose,
                "jacobian": np.kron(np.eye(2), base[:3, :3]) @ arm.jacobian(q),
                **solution_json(solution, unit),
            }
        )
        return
    frame = "link0" if getattr(arguments, "base", None) is None else "the frame of --base"
    print(f"Pose in {frame} ({shared.describe_arm(arm, arguments)}, angles in {unit.symbol})")
    for label, cells in (
        ("position x y z (m)", [fixed(value, 6) for value in position]),
        ("quaternion x y z w", [fixed(value, 6) for value in quaternion]),
        ("roll pitch yaw", [unit.text(angle) for angle in rpy]),
    ):
        print(f"{label:<19}" + "".join(f"{cell:>11}" for cell in cells))
    print(f"\n{solution_table([solution], unit)}")
