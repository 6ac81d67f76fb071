"""Count the streams of poses that the tracker loses, beside mink, in simulated time.

    scripts/env python benchmarks/tracker_streams.py

Each stream is the tip of a Panda whose joints move smoothly for ten seconds over 80 % of their
ranges, so one way to follow it exists. The first run installs mink apart from the project.
"""

import argparse
import multiprocessing
import sys
from pathlib import Path

import numpy as np

from geofik_ros import Arm
from geofik_ros.geometry import Array
from geofik_ros.motion import Tracker

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
import recordings
from own_environment import default_folder, enter_environment

ARM = Arm("panda")
RATE, SECONDS = 30, 10
FOLLOWERS = ["best_effort", "default settings", "mink"]


def joint_motion(seed: int, knots: int) -> Array:
    """Return a cubic spline from rest to rest through random configurations, at the rate."""
    from scipy.interpolate import CubicSpline

    middle, reach = (ARM.lower + ARM.upper) / 2, 0.8 * (ARM.upper - ARM.lower) / 2
    through = middle + reach * np.random.default_rng(seed).uniform(-1, 1, (knots, 7))
    spline = CubicSpline(np.linspace(0, SECONDS, knots), through, bc_type="clamped")
    return np.clip(spline(np.arange(SECONDS * RATE + 1) / RATE), ARM.lower, ARM.upper)


def follow(follower: str, arm: Arm, start: Array, poses: Array, rate: int) -> recordings.Followed:
    """Stream poses to one of FOLLOWERS."""
    from mink_tracker import PERIOD, follow_with_mink

    if follower == "mink":
        return recordings.Followed(arm, poses, rate, *follow_with_mink(arm, start, poses, rate))
    tracker = Tracker(arm, start, PERIOD, best_effort=follower == "best_effort")
    return recordings.follow(tracker, poses, rate)


def strays(seed: int, knots: int) -> list[tuple[bool, bool]]:
    """Return for each follower whether it leaves the path, and whether it is off at its lag."""
    q, verdicts = joint_motion(seed, knots), []
    for follower in FOLLOWERS:
        followed = follow(follower, ARM, q[0], ARM.fk(q), RATE)
        distances, angles = followed.errors()
        is_off = distances.max() > 0.02 or angles.max() > recordings.FIVE_DEGREES
        verdicts.append((followed.strays().max() > 1, is_off))
    return verdicts


def print_operator_errors(data: Path) -> None:
    """Print how closely each follows the DROID operator who leans out of reach."""
    recorded = recordings.episode(data, "2")
    print(f"\n{'DROID episode 2, actions':26}{'mm RMS':>12}{'largest °':>16}")
    for follower in FOLLOWERS:
        arm, rate = recordings.DROID_ARM, recordings.DROID_RATE
        distances, angles = follow(follower, arm, recorded.q[0], recorded.actions, rate).errors()
        error = 1e3 * recordings.rms(distances)
        print(f"{follower:26}{error:12.1f}{np.degrees(angles.max()):16.1f}")


def main() -> None:
    """Print how many streams each follower strays from, by 20 mm or 5°."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--streams", type=int, default=100, help="how many (default: 100)")
    parser.add_argument("--seed", type=int, default=0, help="of the first stream")
    parser.add_argument("--knots", type=int, default=3, help="configurations that each one visits")
    parser.add_argument("--data", type=Path, help="a folder that holds droid/2.json")
    options = parser.parse_args()
    if options.streams < 1 or options.knots < 2:
        parser.error("it takes at least one stream and two knots")
    enter_environment(default_folder("mink"), Path(__file__).parent / "mink-requirements.txt")

    jobs = [(options.seed + index, options.knots) for index in range(options.streams)]
    with multiprocessing.Pool() as pool:
        counts = np.sum(pool.starmap(strays, jobs), axis=0)
    print(f"{f'Strays of {len(jobs)} streams':26}{'off the path':>12}{'at the best lag':>16}")
    for follower, (off_path, at_lag) in zip(FOLLOWERS, counts, strict=True):
        print(f"{follower:26}{off_path:12}{at_lag:16}")
    if options.data:
        print_operator_errors(options.data)


if __name__ == "__main__":
    main()
