"""Draws the self-motion of a pose: every way to reach it, joint by joint, against the limits."""

import argparse

import numpy as np

from geofik_ros.cli import arguments as shared
from geofik_ros.cli import figures
from geofik_ros.cli.files import check_outputs, write_outputs
from geofik_ros.cli.output import counted, print_json
from geofik_ros.cli.solutions import distances_along, solvable_arcs

SUMMARY = "draw a pose's self-motion against the joint limits"
EXAMPLES = """\
geofik plot 0.45 0.1 0.4 -o self-motion.png
geofik plot 0.45 0.1 0.4 --against q7 --degrees -o self-motion.svg"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `geofik plot`."""
    shared.add_pose_arguments(parser)
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="a .png, .svg or .pdf (default: open a window)"
    )
    parser.add_argument(
        "--against",
        choices=shared.JOINTS,
        metavar="JOINT",
        help="q1 to q7 (default: the distance along the self-motion)",
    )
    shared.add_degrees_argument(parser)
    shared.add_json_argument(parser)
    shared.add_arm_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Saves or shows the plot. With --json it prints the arcs, and opens no window."""
    arm, pose, unit = shared.arm_from(arguments), shared.pose_from(arguments), arguments.unit
    check_outputs([arguments.output], [arguments.urdf])
    arcs = solvable_arcs(arm, pose)
    if arguments.output is not None or not arguments.json:
        figure = figures.new_figure(arguments.output)
        if arguments.against:
            abscissae = [arc[:, shared.JOINTS.index(arguments.against)] for arc in arcs]
        else:
            abscissae = distances_along(arcs)
        as_typed = shared.base_from(arguments) @ pose
        position = ", ".join(f"{value + 0.0:g}" for value in np.round(as_typed[:3, 3], 4))
        figures.draw_joint_curves(
            figure,
            arm,
            list(zip(map(unit.from_radians, abscissae), arcs, strict=True)),
            unit,
            title=f"Self-motion at ({position}) m: {counted(len(arcs), 'arc')} "
            f"({shared.describe_arm(arm, arguments)})",
            x_label=f"{arguments.against or 'distance along the self-motion'} ({unit.symbol})",
            curve_name="arc",
        )
        if arguments.output is None:
            figures.show_windows()
        else:
            write_outputs({arguments.output: figures.encode(figure, arguments.output)})
    if arguments.json:
        print_json({"angle_unit": unit.symbol, "arcs": [unit.from_radians(arc) for arc in arcs]})
