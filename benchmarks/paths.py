"""Measure plan_path beside taking the nearest solution pose by pose, and how it scales."""

import argparse
import resource
import sys
import time
from pathlib import Path

import numpy as np

from geofik_ros import Arm
from geofik_ros.motion import plan_path
from geofik_ros.pose_file import read_pose_file

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test" / "support"))
from joint_paths import follow_nearest, joint_motion, smooth_motion  # noqa: E402

IKLINK_PATH = ROOT.parent / "shared" / "data" / "iklink_panda_path.csv"


def report_recorded_path(file: Path) -> None:
    """Plan a file of `hand` poses for the Panda."""
    arm, path = Arm("panda", tip="hand"), read_pose_file(file)
    seconds = []
    for _ in range(5):
        began = time.process_time()
        plan = plan_path(arm, path.poses, path.times)
        seconds.append(time.process_time() - began)
    max_step = arm.model.velocity * np.diff(path.times).mean()
    greedy, greedy_breaks = follow_nearest(arm, path.poses, plan.q[0], max_step)
    print(f"{file.name}, {len(path.poses)} poses")
    print(
        f"  plan_path: {len(plan.breaks)} breaks, {joint_motion(plan.q, plan.breaks):.1f} rad, "
        f"{np.median(seconds):.2f} s (median of 5)"
    )
    print(
        f"  nearest:   {len(greedy_breaks)} breaks, {joint_motion(greedy, greedy_breaks):.1f} rad"
    )


def report_continuous_motions(count: int) -> None:
    """Plan paths for which a continuous motion is known to exist."""
    arm, rows = Arm("panda"), []
    for seed in range(count):
        times, source = smooth_motion(arm, np.random.default_rng(seed))
        poses = arm.fk(source)
        plan = plan_path(arm, poses, times)
        greedy_breaks = follow_nearest(arm, poses, source[0], arm.model.velocity * times[1])[1]
        share = joint_motion(plan.q, plan.breaks) / joint_motion(source)
        rows.append((bool(plan.breaks), bool(greedy_breaks), share))
    planned, greedy, shares = np.transpose(rows)
    print(f"{count} smooth motions of 300 poses over 94 % of each joint's range")
    print(f"  with breaks: plan_path {planned.sum():.0f}, nearest {greedy.sum():.0f}")
    print(f"  motion against the source's: mean {shares.mean():.3f}, worst {shares.max():.3f}")


def peak_megabytes() -> float:
    """Return the most memory that this process has held so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def report_scaling() -> None:
    """Plan a path, and one ten times as long at the same rate."""
    arm, at_rest = Arm("panda"), peak_megabytes()
    for laps in (1, 10):
        times, source = smooth_motion(arm, np.random.default_rng(0), 1000 * laps, laps=laps)
        poses = arm.fk(source)
        began = time.process_time()
        plan = plan_path(arm, poses, times)
        seconds, memory = time.process_time() - began, peak_megabytes() - at_rest
        print(f"{len(poses)} poses: {seconds:.2f} s, {memory:.0f} MB, {len(plan.breaks)} breaks")


def main() -> None:
    """Print all the figures; times are CPU time, summed over threads."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--file", type=Path, default=IKLINK_PATH, help="timed poses of panda_hand")
    parser.add_argument("--motions", type=int, default=200, help="how many smooth motions")
    arguments = parser.parse_args()
    report_scaling()  # first, since a process's peak memory never falls
    if arguments.file.is_file():
        report_recorded_path(arguments.file)
    else:
        print(f"skipped the recorded path: there is no {arguments.file}")
    report_continuous_motions(arguments.motions)


if __name__ == "__main__":
    main()
