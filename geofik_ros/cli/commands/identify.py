"""Finds how a recording writes its poses, by holding them against its joint angles.

It tries each rotation convention and unit, fits the base and the tip, and prints the flags that
read the file. It trusts no label. Of a file with several episodes it takes the first.
"""

import argparse
import math
import shlex

import numpy as np

from geofik_ros.cli import arguments as shared
from geofik_ros.cli.output import counted, print_json
from geofik_ros.cli.terminal import printable
from geofik_ros.cli.units import fixed
from geofik_ros.command_line import add_frame_arguments
from geofik_ros.geometry import Array
from geofik_ros.models import MODELS
from geofik_ros.pose_file.arguments import add_pose_file_arguments, reading_from_arguments
from geofik_ros.pose_file.identify import Identification, identify
from geofik_ros.poses import quaternion_from_pose

SUMMARY = "find a recording's convention, units, tip and base from its joints"
EXAMPLES = """\
geofik identify episode.json
geofik identify demos.hdf5 --episode 3 --poses obs/ee --joints obs/joint_states"""

_CONVENTIONS = {
    "xyzw": "a quaternion, w last",
    "wxyz": "a quaternion, w first",
    "rpy": "roll-pitch-yaw about fixed axes",
    "rotvec": "a rotation vector",
    "matrix": "a matrix",
}
_PARTS = {
    "xyzw": ["qx", "qy", "qz", "qw"],
    "wxyz": ["qw", "qx", "qy", "qz"],
    "rpy": ["roll", "pitch", "yaw"],
    "rotvec": ["rotvec0", "rotvec1", "rotvec2"],
}
_DOUBTFUL = 0.005  # m
_PASSED_ON = ("decimal", "time_unit", "rate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declares the arguments of `geofik identify`."""
    parser.add_argument("file", metavar="FILE", help="a recording with joint angles and poses")
    parser.add_argument("--joints", metavar="NAME", help="the prefix, key or topic of the joints")
    shared.add_json_argument(parser)
    add_frame_arguments(parser.add_argument_group("frames", "What is given is not fitted."))
    add_pose_file_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Prints what was found, or raises `NothingFits`."""
    reading = reading_from_arguments(arguments)
    found = identify(arguments.file, reading, arguments.joints, arguments.tool)
    flags, cautions = _flags(found, arguments), _cautions(found)
    (metres, radians), base, tool = found.fit.rms, found.fit.base, found.fit.tool
    if arguments.json:
        print_json(
            {
                "poses": found.series.choice.name,
                "joints": found.joints_name,
                "rotation": found.written_as,
                "length_unit": found.length_unit,
                "angle_unit": found.angle_unit,
                "tip": found.tip,
                "tool": tool,
                "base": base,
                "position_rms": metres,
                "orientation_rms": radians,
                "flags": flags,
                "cautions": cautions,
            }
        )
        return
    angles = f", in {found.angle_unit}" if found.angle_unit else ""
    rows = {
        "poses": f"{found.series.choice.name or 'the only ones'}, in {found.length_unit}",
        "joints": f"{found.joints_name or 'the only ones'}, in {found.joints.unit}",
        "rotation": _CONVENTIONS[found.written_as] + angles,
        "tip": found.tip or f"at {' '.join(_typed(tool))} in the flange",
        "base": "link0 is the origin" if _is_origin(base) else f"link0 at {' '.join(_typed(base))}",
        "residual": f"{1e3 * metres:.3f} mm and {math.degrees(radians):.3f}° RMS, and at most "
        f"{1e3 * found.fit.distances.max():.3f} mm, over {counted(len(found.joints.q), 'pose')}",
    }
    lines = [f"{name:<10}{text}" for name, text in rows.items()]
    for line in [*lines, *cautions, "", "Flags to use:", f"  {shlex.join(flags)}"]:
        print(printable(line))


def _flags(found: Identification, arguments: argparse.Namespace) -> list[str]:
    choice = found.series.choice
    is_mislabelled = choice.convention not in (None, found.convention)
    names_poses = choice.name and (arguments.poses or not arguments.columns)
    flags = ["--poses", choice.name] if names_poses else []
    if is_mislabelled or arguments.columns:
        flags += ["--columns", ",".join(_true_names(found, all_columns=not names_poses))]
    if found.convention != "matrix":
        flags += ["--rotation", found.written_as]
    if found.length_unit != "m":
        flags += ["--length-unit", found.length_unit]
    if found.angle_unit == "deg":
        flags += ["--angle-unit", "deg"]
    for name in _PASSED_ON:
        if (value := vars(arguments)[name]) is not None:
            flags += [f"--{name.replace('_', '-')}", str(value)]
    flags += ["--ignore-times"] * arguments.ignore_times
    flags += ["--tip", found.tip] if found.tip else ["--tool", *_typed(found.fit.tool)]
    return flags + ([] if _is_origin(found.fit.base) else ["--base", *_typed(found.fit.base)])


def _true_names(found: Identification, all_columns: bool) -> list[str]:
    """Returns names for the poses' columns, or for all, that say what they really hold."""
    choice = found.series.choice
    parts = _PARTS.get(found.convention, [column.name for column in choice.rest])
    renamed = dict(zip((it.place for it in choice.columns), ["x", "y", "z", *parts], strict=True))
    if not all_columns:
        return [renamed[place] for place in sorted(renamed)]
    clock = {column.place: column.name for column in found.series.clock}
    return [(clock | renamed).get(place, "skip") for place in range(len(found.series.table.names))]


def _cautions(found: Identification) -> list[str]:
    cautions = []
    if found.series.choice.convention not in (None, found.convention):
        cautions.append("The names of the orientation's columns are wrong.")
    if found.rivals:
        others = " or ".join(found.rivals)
        cautions.append(
            f"Read as {others}, the poses fit as well: the tip turns too little to tell."
        )
    if found.doubt > _DOUBTFUL:
        cautions.append(
            "The motion does not tell the base from the tip, so they hold only for poses like "
            "these. Give one with --base or --tool, or record turns about two axes."
        )
    q = found.joints.q
    holds = [name for name, it in MODELS.items() if ((it.lower <= q) & (q <= it.upper)).all()]
    cautions.append(
        f"Add --robot: the joints are within the limits of {', '.join(holds)}."
        if holds
        else "The joints go beyond the limits of every model."
    )
    return cautions


def _is_origin(frame: Array) -> bool:
    return np.array_equal(frame, np.eye(4))


def _typed(frame: Array) -> list[str]:
    is_turned = not np.array_equal(frame[:3, :3], np.eye(3))
    values = [*frame[:3, 3], *(quaternion_from_pose(frame) if is_turned else [])]
    return [fixed(value, 6).rstrip("0").rstrip(".") for value in values]
