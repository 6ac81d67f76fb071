"""Judge SelfCollision and Scene on each arm's meshes, and time them beside the first release."""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from released import RELEASE, release_folder

from geofik_ros import Arm
from geofik_ros.motion import Scene, SelfCollision

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from arm_meshes import FINGER_TRAVEL, ArmMeshes

# Run by both releases. It prints the µs of one configuration alone, and of one in a batch.
TIMING = """
import sys, timeit, numpy, geofik_ros, geofik_ros.motion
arm = geofik_ros.Arm("panda")
check = getattr(geofik_ros.motion, sys.argv[1])(arm)
q = numpy.random.default_rng(0).uniform(arm.lower, arm.upper, (2000, 7))
rows = list(q)
for job in (lambda: [check(row) for row in rows], lambda: check(q)):
    print(1e6 * min(timeit.repeat(job, number=1, repeat=5)) / len(q))
"""


def judge(robot: str, count: int) -> None:
    """Print the misses and the needless refusals of both checks."""
    arm, rng = Arm(robot), np.random.default_rng(0)
    q, openings = rng.uniform(arm.lower, arm.upper, (count, 7)), rng.choice(5, count) / 4
    began = time.process_time()
    touching = ArmMeshes(robot).collides(q, FINGER_TRAVEL * openings)
    each = 1e6 * (time.process_time() - began) / count
    print(f"{robot}: {touching.sum()} of {count} collide, says coal in {each:.0f} us each")
    by_scene = np.zeros(count, dtype=bool)
    for share in set(openings):
        scene = Scene(arm, finger_opening=2 * FINGER_TRAVEL * share)
        by_scene[openings == share] = scene(q[openings == share])
    for name, refused in (("SelfCollision", SelfCollision(arm)(q)), ("Scene", by_scene)):
        missed, needless = (touching & ~refused).sum(), refused[~touching].mean()
        print(f"  {name}: {missed} missed, and {100 * needless:.1f} % of the free ones refused")


def timed(check: str, folder: Path) -> list[float]:
    """Return the figures of `TIMING` for the package in a folder."""
    command = [sys.executable, "-c", TIMING, check]
    output = subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout
    return list(map(float, output.split()))


def main() -> None:
    """Print the misses, the refusals and the speed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000, help="how many configurations")
    count = parser.parse_args().count
    for robot in ("panda", "fr3"):
        judge(robot, count)
    here = Path(__file__).resolve().parents[1]
    runs = {
        f"SelfCollision of {RELEASE}": ("SelfCollision", release_folder()),
        "SelfCollision": ("SelfCollision", here),
        "Scene, with no obstacles": ("Scene", here),
    }
    times = np.min([[timed(*run) for run in runs.values()] for _ in range(5)], axis=0)
    for name, (alone, batched) in zip(runs, times, strict=True):
        print(
            f"{name}: {alone:.2f} us a call ({times[0, 0] / alone:.0f} x as fast), "
            f"{batched:.2f} us in a batch ({times[0, 1] / batched:.0f} x)"
        )


if __name__ == "__main__":
    main()
