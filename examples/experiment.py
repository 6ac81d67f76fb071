"""What the examples share: a Panda, its poses, and a 30 Hz loop around the tracker."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geofik_ros import Arm
from geofik_ros.geometry import Array
from geofik_ros.inputs import pose_from_quaternion
from geofik_ros.motion import Tracker, TrackerState

ARM = Arm("panda")
RATE = 30  # Hz


def parse_output(description: str | None, default: str) -> Path:
    """Return where the command line wants the plot."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("-o", "--output", type=Path, default=default, help="the plot's file")
    return parser.parse_args().output


def downward_pose(x: float, y: float, z: float, yaw: float = 0.0) -> Array:
    """Return the pose of a hand that points down, turned by `yaw` about its own axis."""
    return pose_from_quaternion([x, y, z], [np.cos(yaw / 2), -np.sin(yaw / 2), 0, 0])


def solve_each(poses: Sequence[Array], start: Array, lock: str, values: Array) -> Array:
    """Return for each pose the locked solution nearest the one before, or a row of NaN."""
    path, q = np.full((len(poses), 7), np.nan), start
    for index, (pose, value) in enumerate(zip(poses, values, strict=True)):
        solutions = ARM.ik(pose, seed=q, **{lock: value})
        if len(solutions):
            path[index] = q = solutions[np.linalg.norm(solutions - q, axis=1).argmin()]
    return path


def follow(
    tracker: Tracker, poses: Sequence[Array], ellipsoids: Array | None = None
) -> list[TrackerState]:
    """Stream poses, with a reference ellipsoid for each if given; return a state per pose."""
    states = []
    for index, pose in enumerate(poses):
        tracker.set_target(pose)
        if ellipsoids is not None:
            tracker.set_redundancy("manipulability", ellipsoids[index])
        while tracker.time < (index + 1) / RATE:
            tracker.step()
        states.append(tracker.state)
    return states
