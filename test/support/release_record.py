"""Records what a release promises: its names, its flags, its pickles and its settings files.

In a built checkout of the release, with ROS sourced: python release_record.py FOLDER
"""

import argparse
import enum
import importlib
import inspect
import pickle
import pkgutil
import shutil
import sys
from pathlib import Path

import numpy as np

import geofik_ros
from geofik_ros import Arm, NoSolution, Reason, SwivelUndefined, motion
from geofik_ros.geometry import READY
from geofik_ros.pose_file import PoseFile

BENT = np.array([0.3, -0.6, 0.9, -2.0, 0.8, 1.9, 0.5])


def arguments_of(item):
    """As words: a name, with * before it if it is keyword-only, and = after it if optional."""
    try:
        parameters = inspect.signature(item).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in parameters
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def names():
    """Yield a line for each public function, class and member: module, name and arguments."""
    for found in pkgutil.walk_packages(geofik_ros.__path__, "geofik_ros."):
        if "._" not in found.name:
            yield from names_in(importlib.import_module(found.name))
    yield from names_in(geofik_ros)


def names_in(module):
    for name, item in vars(module).items():
        is_own = callable(item) and getattr(item, "__module__", None) == module.__name__
        if name.startswith("_") or not (is_own or name in getattr(module, "__all__", ())):
            continue
        is_enum = isinstance(item, enum.EnumMeta)
        yield " ".join([module.__name__, name, *([] if is_enum else arguments_of(item))])
        if is_own and inspect.isclass(item):
            for member in item.__members__ if is_enum else vars(item):
                if not member.startswith("_") and hasattr(item, member):
                    arguments = arguments_of(getattr(item, member))
                    yield " ".join([module.__name__, f"{name}.{member}", *arguments])


def flags(parser, command):
    for action in parser._actions:
        yield from (f"{command} {flag}" for flag in action.option_strings)
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from flags(subparser, f"{command} {name}")


def all_flags():
    from geofik_ros.cli.main import _build_parser

    return sorted(flags(_build_parser(), "geofik"))


def stored_objects():
    arm = Arm("fr3", tip="hand", emergency_q1=0.4, prefix="left")
    path = np.linspace(READY, BENT, 20)
    tracker = motion.Tracker(arm, READY)
    tracker.set_target(arm.fk(BENT))
    check = motion.LimitCheck(arm, READY)
    tool = motion.Capsule((0, 0, 0), (0, 0, 0.3), 0.02)
    return {
        "arm": arm,
        "self_motion": arm.self_motion(arm.fk(BENT)),
        "errors": [NoSolution.because(Reason.OUT_OF_REACH, 0.1), SwivelUndefined("q")],
        "collides": motion.SelfCollision(Arm("panda"), 0.0, margin=0.01, tool=[tool]),
        "capsule": tool,
        "plan": motion.plan_path(arm, arm.fk(path), start=READY),
        "prefix": motion.plan_prefix(arm, arm.fk(path), READY),
        "timed": motion.time_path(arm, path),
        "state": [tracker.step() for _ in range(100)][-1],
        "statuses": list(motion.Status),
        "check": motion.LimitCheck(arm, READY),
        "violation": check.push(BENT),
        "pose_file": PoseFile(arm.fk(path[:2]), np.array([0.0, 0.5]), (2, 3)),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "names.txt").write_text("\n".join(sorted(names())) + "\n")
    (folder / "flags.txt").write_text("\n".join(all_flags()) + "\n")
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored_objects(), protocol=4))
    shutil.copy(Path(geofik_ros.__file__).parents[1] / "config" / "geofik.yaml", folder)
