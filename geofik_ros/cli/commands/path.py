"""Plans joint angles for a whole file of poses, with the fewest reconfigurations.

The CSV has the time, if the file gives one, then q1 to q7 and a segment number. The segment number
rises wherever the arm must reconfigure, so never play across a change in it.

For a folder, or a file with several episodes, it prints which are feasible, and -o names a folder.
"""

from __future__ import annotations

import argparse
import os
import sys
from typing import TYPE_CHECKING

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli import arguments as shared
from geofik_ros.cli import figures
from geofik_ros.cli.exit_codes import ExitCode
from geofik_ros.cli.files import STANDARD_STREAM, check_outputs, write_outputs
from geofik_ros.cli.output import counted
from geofik_ros.cli.planning import Planning, where_it_breaks
from geofik_ros.cli.terminal import progress_bar
from geofik_ros.errors import InvalidInput, NoSolution
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.motion.path import Plan
from geofik_ros.motion.path.tolerance import as_tolerance
from geofik_ros.pose_file import PoseFile, add_pose_file_arguments
from geofik_ros.pose_file.arguments import reading_from_arguments
from geofik_ros.pose_file.folders import is_data_set
from geofik_ros.pose_file.reader import naming

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUMMARY = "plan a file of poses and write joint angles as CSV"
EXAMPLES = """\
geofik path poses.csv --robot panda --tip hand -o joints.csv
geofik path poses.csv --avoid-collisions --floor 0 --plot joints.png --degrees
geofik path episodes/ --tolerance 0.001 -o joints/"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `geofik path`."""
    parser.add_argument(
        "file", metavar="FILE", help="a recording, a folder of them, or - for standard input"
    )
    parser.add_argument(
        "-o", "--output", default=STANDARD_STREAM, metavar="FILE", help="(default: standard output)"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        default=False,
        metavar="FILE",
        help="draw the joint angles in a .png, .svg or .pdf, or else in a window",
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="no progress bar or summary")
    shared.add_degrees_argument(parser)
    shared.add_json_argument(parser)
    group = parser.add_argument_group("planning")
    shared.add_joints_argument(group, "--start", "the configuration to start from")
    group.add_argument(
        "--max-step", type=shared.number, metavar="ANGLE", help="per joint, between two poses"
    )
    group.add_argument(
        "--tolerance",
        metavar="METRES [ANGLE]",
        help="how far it may stray from each pose, for noise and poses just out of reach",
    )
    group.add_argument("--avoid-collisions", action="store_true", help="of the arm with itself")
    group.add_argument(
        "--floor",
        type=shared.number,
        metavar="Z",
        help="also stay above this z of link0, in metres",
    )
    shared.add_arm_arguments(parser)
    shared.add_scene_arguments(parser)
    add_pose_file_arguments(parser)


def run(arguments: argparse.Namespace) -> ExitCode:
    """Plans each episode, and writes nothing of one unless all of it is solved."""
    planning, reading = _planning(arguments), reading_from_arguments(arguments)
    with naming(arguments.file):
        episodes = None if is_data_set(arguments.file) else reading.open(arguments.file)
    if episodes is None or len(episodes) > 1:
        from geofik_ros.cli.data_set import convert_all  # Here, so that the rest start sooner.

        if arguments.plot is not False:
            raise InvalidInput("--plot draws one episode; name its file, or use --episode")
        if not os.path.exists(arguments.file):
            raise InvalidInput("the input has several episodes; save it, or use --episode")
        folder = None if arguments.output == STANDARD_STREAM else arguments.output
        return convert_all(arguments.file, folder, reading, planning, arguments.quiet)

    plot_file = arguments.plot or None
    check_outputs(
        [arguments.output, plot_file],
        [arguments.file, arguments.urdf, getattr(arguments, "scene", None)],
    )
    figure = None if arguments.plot is False else figures.new_figure(plot_file)
    with naming(arguments.file):
        source = reading.read(episodes)
    plan = _plan(planning, source, arguments)

    contents = {arguments.output: planning.text(source, plan).encode()}
    if figure is not None:
        _draw(figure, planning.arm, source, plan, arguments)
        if plot_file:
            contents[plot_file] = figures.encode(figure, plot_file)
    write_outputs(contents)
    if not arguments.quiet:
        summary = _summary(source, plan, shared.describe_arm(planning.arm, arguments))
        print(summary, *planning.remarks(source, plan), file=sys.stderr)
    if figure is not None and not plot_file:
        figures.show_windows()
    return ExitCode.DONE


def _planning(arguments: argparse.Namespace) -> Planning:
    arm, unit = shared.arm_from(arguments), arguments.unit
    start, max_step = (
        None if typed is None else unit.to_radians(typed, flag)
        for flag, typed in (("--start", arguments.start), ("--max-step", arguments.max_step))
    )
    avoids = arguments.avoid_collisions or arguments.floor is not None
    collides: SelfCollision | None = shared.scene_from(arguments, arm)
    if collides is None and avoids:
        collides = SelfCollision(arm, floor_height=arguments.floor)
    tolerance = None
    if (typed := getattr(arguments, "tolerance", None)) is not None:
        values = shared.numbers([typed])
        tolerance = as_tolerance([*values[:1], *(it / unit.per_radian for it in values[1:])])
    return Planning(arm, start, max_step, collides, tolerance, unit, arguments.json)


def _plan(planning: Planning, source: PoseFile, arguments: argparse.Namespace) -> Plan:
    with progress_bar("planning", arguments.quiet, len(source.poses)) as bar:
        try:
            return planning.plan(source, lambda done, _: bar.update(done - bar.n))
        except NoSolution as error:
            message = f"{arguments.file}: {error}"
            raise NoSolution(message, error.reason, error.distance, error.index) from error


def _draw(
    figure: Figure, arm: Arm, source: PoseFile, plan: Plan, arguments: argparse.Namespace
) -> None:
    timed = source.times is not None
    x = np.array(source.rows) if source.times is None else source.times - source.times[0]
    segments = zip(np.split(x, plan.breaks), np.split(plan.q, plan.breaks), strict=True)
    name = os.fsencode(os.path.basename(arguments.file)).decode(errors="replace")
    figures.draw_joint_curves(
        figure,
        arm,
        [(x, q) for x, q in segments if len(q)],
        arguments.unit,
        title=f"{name}: {counted(len(plan.breaks), 'reconfiguration')} "
        f"({shared.describe_arm(arm, arguments)})",
        x_label="time (s)" if timed else "row",
        curve_name="segment",
    )


def _summary(source: PoseFile, plan: Plan, arm_name: str) -> str:
    summary = f"Planned {counted(len(plan.q), 'pose')} ({arm_name})"
    if len(plan.breaks) == 0:
        return f"{summary} in one continuous motion."
    return f"{summary} with {where_it_breaks(source, plan)}."
