"""What `geofik` and the demo share of their command lines: typed numbers, and frames."""

import argparse
import math
import re
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_world_pose, pose_from_quaternion
from geofik_ros.poses import UNIT_TOLERANCE

_TAKE_NUMBERS = ("--base", "--tool", "--tolerance")
_NUMBER_IN_A_LIST = re.compile(r"[^][()\s,]+")


class NumberParser(argparse.ArgumentParser):
    """Takes negative numbers in any form, and flags whose numbers a file's name may follow."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(**settings)
        # Before Python 3.14, argparse takes "-1e-3" and "-0.5," for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        """Joins each such flag and its numbers into one word first."""
        words: list[str] = []
        is_open = False
        for word in sys.argv[1:] if args is None else args:
            if is_open and _is_numeric(word):
                words[-1] += f" {word}" if "=" in words[-1] else f"={word}"
            else:
                words.append(word)
                is_open = word in _TAKE_NUMBERS
        return super().parse_known_args(words, namespace)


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
        words = _NUMBER_IN_A_LIST.findall(words[0])
    try:
        return [number(word) for word in words]
    except argparse.ArgumentTypeError as error:
        raise InvalidInput(str(error)) from error


def typed_quaternion(values: Sequence[float], advice: str = "") -> Sequence[float]:
    """Returns four numbers if they are a unit quaternion, or short for one, as 1 1 0 0 is."""
    length = math.hypot(*values)
    if abs(length - 1) > UNIT_TOLERANCE and not set(values) <= {-1, 0, 1}:
        raise InvalidInput(f"the quaternion's length is {length:.3g}, not 1{advice}")
    return values


def add_frame_arguments(parser: argparse._ActionsContainer) -> None:
    """Adds --base and --tool, which each become a 4x4 pose or None."""
    form = "X Y Z [QX QY QZ QW]"
    parser.add_argument(
        "--base", type=_frame, metavar=form, help="where link0 is in the frame of the poses"
    )
    parser.add_argument(
        "--tool", type=_frame, metavar=form, help="the tip in the flange, instead of --tip"
    )


def tip_from(arguments: argparse.Namespace) -> str | Array | None:
    """Returns the name that --tip gives, or the pose that --tool gives."""
    tool = getattr(arguments, "tool", None)
    if tool is not None and arguments.tip not in (None, "flange"):
        raise InvalidInput("--tool is the tip in the flange, so leave --tip out")
    return arguments.tip if tool is None else tool


def _frame(word: str) -> Array:
    try:
        values = numbers([word])
        if len(values) not in (3, 7):
            raise InvalidInput(
                f"it takes X Y Z or X Y Z QX QY QZ QW, not {len(values)} numbers. "
                "Put a pose or joint angles before it"
            )
        quaternion = typed_quaternion(values[3:] or [0, 0, 0, 1])
        return as_world_pose(pose_from_quaternion(np.array(values[:3]), quaternion), "it")
    except InvalidInput as error:
        raise argparse.ArgumentTypeError(str(error)) from error


def _is_numeric(word: str) -> bool:
    try:
        return bool(numbers([word]))
    except InvalidInput:
        return False
