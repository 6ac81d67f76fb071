"""Plans joint angles for a whole file of poses, with the fewest reconfigurations.

The CSV has the time, if the file gives one, then q1 to q7 and a segment number. The segment number
rises wherever the arm must reconfigure, so never play across a change in it.
"""

from __future__ import annotations

import argparse
import os
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.cli import arguments as shared
from geofik_ros.cli import figures
from geofik_ros.cli.files import STANDARD_STREAM, check_outputs, write_outputs
from geofik_ros.cli.output import counted, json_text
from geofik_ros.cli.units import RADIANS, AngleUnit
from geofik_ros.errors import NoSolution
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.motion.path import Plan, plan_path
from geofik_ros.pose_file import PoseFile, add_pose_file_arguments, read_pose_file_from_arguments

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from numpy.typing import NDArray

SUMMARY = "plan a file of poses and write joint angles as CSV"
EXAMPLES = """\
geofik path poses.csv --robot panda --tip hand -o joints.csv
geofik path poses.csv --avoid-collisions --floor 0 --plot joints.png --degrees"""

_BREAKS_TO_NAME = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `geofik path`."""
    parser.add_argument("file", metavar="FILE", help="the poses, or - for standard input")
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
    group.add_argument("--avoid-collisions", action="store_true", help="of the arm with itself")
    group.add_argument(
        "--floor", type=shared.number, metavar="Z", help="also stay above this height in metres"
    )
    shared.add_arm_arguments(parser)
    add_pose_file_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Plans the file, and writes nothing unless all of it is solved."""
    arm, plot_file = shared.arm_from(arguments), arguments.plot or None
    check_outputs([arguments.output, plot_file], [arguments.file, arguments.urdf])
    figure = None if arguments.plot is False else figures.new_figure(plot_file)
    source = read_pose_file_from_arguments(arguments.file, arguments)
    plan = _plan(arm, source, arguments)

    text = (_json if arguments.json else _csv)(source, plan, arguments.unit)
    contents = {arguments.output: text.encode()}
    if figure is not None:
        _draw(figure, arm, source, plan, arguments)
        if plot_file:
            contents[plot_file] = figures.encode(figure, plot_file)
    write_outputs(contents)
    if not arguments.quiet:
        print(_summary(source, plan, shared.describe_arm(arm, arguments)), file=sys.stderr)
    if figure is not None and not plot_file:
        figures.show_windows()


def _plan(arm: Arm, source: PoseFile, arguments: argparse.Namespace) -> Plan:
    from tqdm import tqdm  # Here, so that the other commands start sooner.

    start, max_step = (
        None if typed is None else arguments.unit.to_radians(typed, flag)
        for flag, typed in (("--start", arguments.start), ("--max-step", arguments.max_step))
    )
    avoids = arguments.avoid_collisions or arguments.floor is not None
    hidden = arguments.quiet or not sys.stderr.isatty()
    layout = "planning {percentage:3.0f}%|{bar}| {elapsed}"
    with tqdm(total=1, disable=hidden, leave=False, bar_format=layout) as bar:

        def advance(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        try:
            return plan_path(
                arm,
                source.poses,
                source.times,
                start,
                max_step=max_step,
                collides=SelfCollision(arm, floor_height=arguments.floor) if avoids else None,
                progress=advance,
            )
        except NoSolution as error:
            if error.index is None:
                raise
            message = f"{arguments.file}: row {source.rows[error.index]}: {error}"
            raise NoSolution(message, error.reason, error.distance, error.index) from error


def _csv(source: PoseFile, plan: Plan, unit: AngleUnit) -> str:
    suffix = "" if unit == RADIANS else f"_{unit.symbol}"
    columns: dict[str, NDArray[Any]] = {} if source.times is None else {"time": source.times}
    for joint, angles in zip(shared.JOINTS, unit.from_radians(plan.q).T, strict=True):
        columns[joint + suffix] = angles
    columns["segment"] = np.searchsorted(plan.breaks, np.arange(len(plan.q)), side="right")
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return "".join(",".join(map(str, row)) + "\n" for row in (columns, *rows))


def _json(source: PoseFile, plan: Plan, unit: AngleUnit) -> str:
    q = unit.from_radians(plan.q)
    return json_text(
        {"angle_unit": unit.symbol, "times": source.times, "q": q, "breaks": plan.breaks}
    )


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
    rows = ", ".join(str(source.rows[index]) for index in plan.breaks[:_BREAKS_TO_NAME])
    more = ", ..." if len(plan.breaks) > _BREAKS_TO_NAME else ""
    count = counted(len(plan.breaks), "reconfiguration")
    noun = "row" if len(plan.breaks) == 1 else "rows"
    return f"{summary} with {count}: the joints jump before {noun} {rows}{more}."
