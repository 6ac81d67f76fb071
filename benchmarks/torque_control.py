"""Both ways to the robot on the MuJoCo FR3 with friction, in simulated time.

    scripts/env python benchmarks/torque_control.py

The trajectory controller is its PD law with Franka's gains. Ours is the code that the robot runs.
"""

import argparse
import multiprocessing
import sys
from functools import partial
from pathlib import Path
from typing import Any

from geofik_ros import Arm

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from arm_trials import bad_network, errors_at_rest, far_moves, follow_figure_eight
from mujoco_arm import TrackingArm, TrajectoryArm, fr3_model
from routing import RouteRig
from streaming import Rig

ARM = Arm("fr3")


def friction_model(share: float) -> dict[str, Any]:
    """Return the settings that make up for a share of the true friction."""
    model = fr3_model()
    return {
        "friction": share * model.dof_frictionloss,
        "viscous_friction": share * model.dof_damping,
    }


SETTINGS = {
    "trajectory": None,
    "tracking": {},
    "tracking, 2 kg that it is not told of": {"payload": 2.0},
    "tracking, friction model 30 % low": friction_model(0.7),
    "tracking, friction model 30 % high": friction_model(1.3),
}


def make_rig(name: str) -> Rig | RouteRig:
    """Return pose_tracker's logic joined to the arm, for one of SETTINGS."""
    if SETTINGS[name] is None:
        return Rig(ARM, robot_type=TrajectoryArm)
    return RouteRig(ARM, partial(TrackingArm, **SETTINGS[name]))


def far_moves_row(name: str, count: int) -> str:
    """Return the outcome of far moves at speed_scale 1."""
    rig = make_rig(name)
    reflexes, arrivals = far_moves(rig, count)
    return f"{name:40}{len(reflexes):10}{arrivals:10}{rig.robot.fastest:16.1%}"


def main() -> None:
    """Print the tables."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--moves", type=int, default=1000, help="far moves (default: 1000)")
    parser.add_argument("--minutes", type=float, default=10, help="of a bad network (default: 10)")
    options = parser.parse_args()

    print(f"{'Figure of eight at 30 Hz':40}{'mm RMS':>10}{'lag (ms)':>10}{'at rest (mm)':>16}")
    for name in SETTINGS:
        error = follow_figure_eight(rig := make_rig(name))
        at_rest = errors_at_rest(rig).max()
        print(f"{name:40}{1e3 * error.rms:10.2f}{1e3 * error.lag:10.0f}{1e3 * at_rest:16.2f}")

    title = f"{options.moves} far moves"
    print(f"\n{title:40}{'reflexes':>10}{'arrivals':>10}{'of speed limit':>16}", flush=True)
    with multiprocessing.Pool() as pool:
        print(*pool.map(partial(far_moves_row, count=options.moves), list(SETTINGS)[:3]), sep="\n")

    moving = bad_network(rig := make_rig("tracking"), 60 * options.minutes)
    broken = ", ".join(sorted(rig.robot.broken)) or "none"
    print(f"\n{options.minutes:g} minutes of a bad network, {moving:.0%} of them in motion")
    print(f"limits broken: {broken}; at most {rig.robot.fastest:.1%} of the speed limit")


if __name__ == "__main__":
    main()
