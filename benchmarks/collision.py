"""Judge SelfCollision against Pinocchio and coal on the Panda's collision meshes."""

import argparse
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from geofik_ros import Arm
from geofik_ros.motion import SelfCollision

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test" / "support"))
from panda_meshes import FINGER_TRAVEL, PandaMeshes

SINGLE_CALLS = 5_000


def timed(check: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    """Return a check's flags, and the microseconds of CPU that it took for each."""
    began = time.process_time()
    flags = check()
    return flags, 1e6 * (time.process_time() - began) / len(flags)


def main() -> None:
    """Print the misses, the refusals and the speed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=100_000, help="how many configurations")
    count = parser.parse_args().count
    arm, meshes, rng = Arm("panda"), PandaMeshes(), np.random.default_rng(0)
    checker, q = SelfCollision(arm), rng.uniform(arm.lower, arm.upper, (count, 7))
    openings = rng.uniform(0, FINGER_TRAVEL, count)

    touching, mesh_time = timed(lambda: meshes.collides(q, openings))
    refused, batch_time = timed(lambda: checker(q))
    _, single_time = timed(lambda: np.array([checker(row) for row in q[:SINGLE_CALLS]]))
    print(f"{count} configurations, of which {touching.sum()} collide")
    print(f"  collisions missed: {(touching & ~refused).sum()}")
    print(f"  free configurations refused: {100 * refused[~touching].mean():.2f} %")
    print(f"  Pinocchio and coal: {mesh_time:.1f} us each")
    print(f"  capsules, in a batch: {batch_time:.1f} us ({mesh_time / batch_time:.1f} x as fast)")
    print(f"  capsules, one a call: {single_time:.1f} us ({mesh_time / single_time:.1f} x as fast)")


if __name__ == "__main__":
    main()
