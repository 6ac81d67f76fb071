"""Time each kind of work beside the first release and beside its floor, on one core.

    scripts/env python benchmarks/beside_release.py

The three take turns, and each counts with its best time. The exit status is 1 if any work has
become slower than the release's.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from released import AS_FAST, RELEASE, released_package
from solvers_problems import Problems, machine
from turns import best_times

import geofik_ros.motion

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from joint_paths import smooth_motion

BATCH, SINGLES, PATHS, PATH_POSES = 10_000, 2_000, 4, 1_000


class Work(NamedTuple):
    """A job on `count` poses, and a simpler one that it cannot beat."""

    title: str
    count: int
    run: Callable[[], Any]
    floor: Callable[[], Any]


def all_work(package: ModuleType) -> Iterator[Work]:
    """Yield every kind of work for a version of the package."""
    arm, many = package.Arm("panda"), Problems.random(BATCH, seed=0)
    out = np.zeros((BATCH, 8, 7))

    def batch(title: str, poses: Any, q7: Any) -> Work:
        def read_and_write() -> None:
            poses.max()
            out.fill(0)

        return Work(
            title, BATCH, lambda: arm.ik_batch(poses, q7=q7, out=out, threads=1), read_and_write
        )

    yield batch("ik_batch, q7", many.poses, many.locked["q7"])
    yield batch("ik_batch, q7, float32", many.poses.astype("f4"), many.locked["q7"].astype("f4"))
    yield Work("fk, batch", BATCH, lambda: arm.fk(many.q), lambda: np.ones((BATCH, 4, 4)))
    yield Work("jacobian, batch", BATCH, lambda: arm.jacobian(many.q), lambda: np.ones((BATCH, 42)))

    few = many.blocks(SINGLES)[0]
    poses = list(few.poses)

    def single(title: str, values: Any, solve: Callable[[Any, Any], Any]) -> Work:
        def closed_form() -> None:
            each(lambda pose, value: arm.ik(pose, q7=value), q7)

        return Work(title, SINGLES, lambda: each(solve, values), closed_form)

    def each(solve: Callable[[Any, Any], Any], values: Any) -> None:
        for pose, value in zip(poses, values, strict=True):
            solve(pose, value)

    q1, q2, q3, q4, _, q6, q7 = few.q.T.tolist()
    yield single("fk", list(few.q), lambda _, q: arm.fk(q))
    yield single("ik, q7", q7, lambda pose, x: arm.ik(pose, q7=x))
    yield single("ik, q6", q6, lambda pose, x: arm.ik(pose, q6=x))
    yield single("ik, q4", q4, lambda pose, x: arm.ik(pose, q4=x))
    yield single("nearest, random seed", list(few.seeds["random"]), arm.nearest)
    yield single("nearest, seed within 0.01", list(few.seeds["close"]), arm.nearest)
    yield single(
        "ik, swivel", few.locked["swivel"].tolist(), lambda pose, x: arm.ik(pose, swivel=x)
    )
    yield single("ik, q1", q1, lambda pose, x: arm.ik(pose, q1=x))
    yield single("ik, q2", q2, lambda pose, x: arm.ik(pose, q2=x))
    yield single("ik, q3", q3, lambda pose, x: arm.ik(pose, q3=x))

    motions = [smooth_motion(arm, np.random.default_rng(seed), PATH_POSES) for seed in range(PATHS)]
    paths = [(arm.fk(q), times, q + 0.005) for times, q in motions]
    yield Work(
        "plan_path, 1,000 poses",
        PATHS * PATH_POSES,
        lambda: [package.motion.plan_path(arm, poses, times) for poses, times, _ in paths],
        lambda: [arm.nearest_batch(poses, seeds) for poses, _, seeds in paths],
    )


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seconds", type=float, default=4, help="of timing for each kind of work")
    seconds = parser.parse_args().seconds
    release = released_package()
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
    print(machine(geofik_ros.Arm("panda")), end="\n\n")
    print(f"| Work | µs per pose | {RELEASE} | Times as fast | Floor | Times the floor |")
    print("|---|---|---|---|---|---|")
    slower = []
    for work, earlier in zip(all_work(geofik_ros), all_work(release), strict=True):
        jobs = [work.run, earlier.run, work.floor]
        now, then, floor = best_times(*jobs, passes=3, seconds=seconds) / work.count
        cells = f"{now:.3g} | {then:.3g} | {then / now:.1f} | {floor:.2g} | {now / floor:.1f}"
        print(f"| {work.title} | {cells} |", flush=True)
        if then / now < AS_FAST:
            slower.append(work.title)
    if slower:
        sys.exit(f"slower than {RELEASE}: {'; '.join(slower)}")


if __name__ == "__main__":
    main()
