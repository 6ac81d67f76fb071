"""Compares the MoveIt plugin with KDL's, through RobotState::setFromIK.

Needs MoveIt and a sourced workspace with this package: `python3 benchmarks/moveit_plugin.py`.
"""

import argparse
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))

from moveit_harness import build_program, find_robot
from workspace import ROOT, package_prefix

from geofik_ros.ros.common.sandbox import Sandbox


def main() -> None:
    """Builds the C++ half on first use, and runs it for each description that is at hand."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--poses", type=int, default=10_000)
    poses = parser.parse_args().poses
    robots = [robot for robot in map(find_robot, ("fr3", "panda")) if robot]
    if not (robots and package_prefix("geofik_ros") and package_prefix("moveit_kinematics")):
        sys.exit("This needs MoveIt, its Panda resources and a sourced install of geofik_ros.")

    program = build_program("set_from_ik", ROOT / "build" / "moveit_benchmark")
    with Sandbox() as sandbox:
        for robot in robots:
            command = [program, robot.urdf, robot.srdf, f"{robot.name}_arm", poses]
            process = sandbox.start([str(word) for word in command])
            if process.wait(timeout=60 + 0.01 * poses):
                sys.exit(process.log)
            print(*(row for row in process.log.splitlines() if not row.startswith("[")), sep="\n")


if __name__ == "__main__":
    main()
