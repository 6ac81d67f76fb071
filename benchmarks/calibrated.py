"""Time `nearest` on calibrated arms, beside a stock arm, the first release and TRAC-IK.

    scripts/env python benchmarks/calibrated.py [URDF...]

The solvers take turns on blocks of the same random configurations and seeds, and each block counts
with its best time.
"""

import re
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from released import RELEASE, released_package

from geofik_ros import Arm
from geofik_ros.poses import separation

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "test" / "support"))
from own_environment import default_folder, enter_environment  # noqa: E402

COUNT, BLOCK, ROUNDS = 20_000, 500, 5
SLOW_COUNT = 2_000  # for TRAC-IK, in one round
STOCK = Arm("panda", tip="flange")
Solve = Callable[[np.ndarray, np.ndarray], Any]


def microseconds(entries: list[tuple[Solve, np.ndarray]], seeds: np.ndarray) -> np.ndarray:
    """Return the mean time of a call for each solver and its poses."""
    best = np.full((len(entries), COUNT // BLOCK), np.inf)
    for _ in range(ROUNDS):
        for block in range(COUNT // BLOCK):
            rows = slice(block * BLOCK, (block + 1) * BLOCK)
            for index, (solve, poses) in enumerate(entries):
                inputs, began = (
                    list(zip(poses[rows], seeds[rows], strict=True)),
                    time.perf_counter(),
                )
                for pose, seed in inputs:
                    solve(pose, seed)
                best[index, block] = min(best[index, block], time.perf_counter() - began)
    return 1e6 * best.sum(axis=1) / COUNT


def trac_ik(file: Path, arm: Arm, poses: np.ndarray, seeds: np.ndarray) -> tuple[float, float]:
    """Return TRAC-IK's microseconds with its defaults, and the share that it solves to 0.1 mm."""
    from trac_ik import TracIK

    with tempfile.NamedTemporaryFile("w", suffix=".urdf") as copy:
        # pytracik takes absent soft limits as zeros.
        copy.write(re.sub(r"<safety_controller[^>]*/>", "", file.read_text()))
        copy.flush()
        solver = TracIK(arm.description.base_link, arm.tip_link, copy.name)
    poses, began = poses[:SLOW_COUNT], time.perf_counter()
    answers = [
        solver.ik(pose[:3, 3].copy(), pose[:3, :3].copy(), seed)
        for pose, seed in zip(poses, seeds, strict=False)
    ]
    seconds = time.perf_counter() - began
    pairs = zip(answers, poses, strict=True)
    solved = sum(q is not None and separation(arm.fk(q), pose)[0] < 1e-4 for q, pose in pairs)
    return 1e6 * seconds / len(poses), solved / len(poses)


def main() -> None:
    """Print the figures for a random seed, and for one within 0.01 rad of a solution."""
    enter_environment(default_folder("peers"), Path(__file__).with_name("peers-requirements.txt"))
    given = list(map(Path, sys.argv[1:]))
    files = given or sorted((ROOT.parent / "shared" / "data" / "calibrated").glob("*.urdf"))
    arms = [Arm.from_urdf(file, tip="flange") for file in files]
    solvers = [STOCK, released_package().Arm("panda", tip="flange")]
    rng, none = np.random.default_rng(0), [None] * 4
    sources, random_seeds = rng.uniform(STOCK.lower, STOCK.upper, (2, COUNT, 7))
    close_seeds = np.clip(sources + rng.uniform(-0.01, 0.01, (COUNT, 7)), STOCK.lower, STOCK.upper)
    stock_poses = STOCK.fk(sources)
    native: list[tuple[Solve, np.ndarray]] = [
        (lambda pose, seed, solver=solver: solver._nearest(pose, seed, *none), stock_poses)
        for solver in solvers
    ]
    for title, seeds in (("random seed", random_seeds), ("close seed", close_seeds)):
        entries = [(arm.nearest, arm.fk(sources)) for arm in (STOCK, *arms)]
        now, then, stock, *times = microseconds(native + entries, seeds)
        print(f"{title}: a stock arm takes {stock:.1f} µs, {now / then:.2f} times {RELEASE}'s time")
        for file, arm, ours in zip(files, arms, times, strict=True):
            theirs, share = trac_ik(file, arm, arm.fk(sources), seeds)
            print(
                f"  {file.name}: {ours:.1f} µs, {ours / stock:.1f} times that. TRAC-IK takes "
                f"{theirs:.0f} µs, {theirs / ours:.0f} times ours, and solves {share:.1%}"
            )
    locked: list[tuple[Solve, np.ndarray]] = [
        (lambda pose, q, solver=solver: solver.ik(pose, q7=q[6]), stock_poses) for solver in solvers
    ]
    now, then = microseconds(locked, sources)
    print(f"ik with q7 locked: a stock arm takes {now / then:.2f} times {RELEASE}'s time")


if __name__ == "__main__":
    main()
