"""Ask ik_server and move_group with KDL for the same straight moves, and judge both alike.

Each move keeps the flange's orientation, and runs 0.1 to 0.5 m in a random direction from a random
Panda configuration to a reachable pose. Needs MoveIt and a sourced workspace with this package.
"""

import argparse
import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))

from kdl_move_group import AVAILABLE, start_both
from served_arm import points_of, shifted
from workspace import package_prefix

from geofik_ros import Arm, NoSolution
from geofik_ros.geometry import Array
from geofik_ros.ros.common.sandbox import Sandbox

OFF_LINE = 0.01  # metres or radians; a jump, once timed, swings the flange much further than this


def random_moves(arm: Arm) -> Iterator[tuple[Array, Array]]:
    """Yield a start configuration and a goal pose, without end."""
    random = np.random.default_rng(0)
    while True:
        start, direction = random.uniform(arm.lower, arm.upper), random.normal(size=3)
        offset = random.uniform(0.1, 0.5) * direction / np.linalg.norm(direction)
        goal = shifted(arm.fk(start), *offset)
        try:
            arm.nearest(goal, start)
        except NoSolution:
            continue
        yield start, goal


def stays_on_line(arm: Arm, reply: Any, start: Array, goal: Array) -> bool:
    """Tell whether the trajectory runs from the start to the goal along the line."""
    q = points_of(reply)
    poses = arm.fk(q)
    line = goal[:3, 3] - arm.fk(start)[:3, 3]
    sideways = np.cross(poses[:, :3, 3] - goal[:3, 3], line / np.linalg.norm(line))
    errors = [q[0] - start, poses[-1] - goal, sideways, poses[:, :3, :3] - goal[:3, :3]]
    return all(np.abs(error).max() < OFF_LINE for error in errors)


def main() -> None:
    """Print each server's share of whole moves."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--moves", type=int, default=500)
    count = parser.parse_args().moves
    if not (AVAILABLE and package_prefix("geofik_ros")):
        sys.exit("This needs MoveIt, its Panda resources and a sourced install of geofik_ros.")
    with Sandbox() as sandbox, tempfile.TemporaryDirectory() as folder:
        theirs, ours = start_both(sandbox, Path(folder))
        moves = list(itertools.islice(random_moves(ours.arm), count))
        print(f"{count} moves            fraction 1   and on the line")
        for name, server in (("move_group with KDL", theirs), ("ik_server", ours)):
            claimed = whole = 0
            for start, goal in moves:
                reply = server.path([goal], start)
                if reply.fraction > 1 - 1e-9:
                    claimed += 1
                    whole += stays_on_line(ours.arm, reply, start, goal)
            print(f"{name:20} {claimed / count:10.1%} {whole / count:17.1%}")


if __name__ == "__main__":
    main()
