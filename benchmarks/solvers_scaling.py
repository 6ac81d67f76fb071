"""How our solvers scale: threads, batch size, the slowest calls of nearest, and import time.

    scripts/env python benchmarks/solvers_scaling.py

Memory is read from Linux's /proc.
"""

from __future__ import annotations

import argparse
import contextlib
import gc
import multiprocessing
import os
import re
import subprocess
import sys
import time
import timeit
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from solvers_problems import PANDA, Problems, machine

from geofik_ros import Arm, NoSolution
from geofik_ros.geometry import Array

DISTINCT_POSES = 20_000  # Larger batches repeat these, which keeps making them out of the peak.
MEGABYTE = 1e6


def report_threads(arm: Arm, problems: Problems) -> None:
    """Print the speed-up of nearest_batch with each number of threads."""
    cores = len(os.sched_getaffinity(0))
    best = dict.fromkeys(sorted({1, 2, cores}), np.inf)
    solve = partial(arm.nearest_batch, problems.poses, problems.seeds["random"])
    for _ in range(7):
        for threads in best:
            run = partial(solve, threads=threads)
            best[threads] = min(best[threads], timeit.timeit(run, number=1))
    print(f"\nnearest_batch, {len(problems.q):,} poses, {cores} cores\n")
    print("| Threads | µs per pose | Speed-up |\n|---|---|---|")
    for threads, seconds in best.items():
        print(f"| {threads} | {seconds / len(problems.q) * 1e6:.2f} | {best[1] / seconds:.2f} |")


def memory(field: str) -> int:
    """Return a size from this process's status, in bytes."""
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[0])


def measure_batch(method: str, count: int, poses: Array, second: Array) -> tuple[float, int, int]:
    """Return the seconds, the growth of peak memory and the output's size of one batch."""
    arm, rows = Arm("panda"), np.arange(count) % len(poses)
    poses, second = poses[rows], second[rows]
    before, start = memory("VmRSS"), time.perf_counter()
    if method == "ik_batch":
        output = arm.ik_batch(poses, q7=second, threads=1)
    else:
        output = arm.nearest_batch(poses, second, threads=1)
    return time.perf_counter() - start, memory("VmHWM") - before, output.nbytes


def report_growth(largest: int) -> None:
    """Print time and memory for a tenth of the largest batch and for all of it."""
    problems = Problems.random(DISTINCT_POSES, seed=1)
    work = {"ik_batch": problems.locked["q7"], "nearest_batch": problems.seeds["random"]}
    print("\nOne batch on one thread, into new memory\n")
    print("| Call | Poses | Seconds | µs per pose | Peak memory added, MB | Output, MB |")
    print("|---|---|---|---|---|---|")
    for method, second in work.items():
        for count in (largest // 10, largest):
            # A new process, so that the peak is this call's and no freed memory is at hand.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                task = pool.submit(measure_batch, method, count, problems.poses, second)
                seconds, grown, output = task.result()
            print(
                f"| {method} | {count:,} | {seconds:.3f} | {seconds / count * 1e6:.3f} "
                f"| {grown / MEGABYTE:.1f} | {output / MEGABYTE:.1f} |"
            )


def time_each_call(arm: Arm, poses: Array, seeds: Array) -> Array:
    """Return the microseconds (3, N) of every call of nearest, in each of three passes."""
    nanoseconds, clock = [], time.perf_counter_ns
    gc.disable()
    for _ in range(3):
        for pose, seed in zip(poses, seeds, strict=True):
            with contextlib.suppress(NoSolution):
                start = clock()
                try:
                    arm.nearest(pose, seed)
                finally:
                    nanoseconds.append(clock() - start)
    gc.enable()
    return np.reshape(nanoseconds, (3, -1)) / 1e3


def report_tail(arm: Arm, problems: Problems) -> None:
    """Print the spread of the time of nearest, on easy poses and on hard ones."""
    rng = np.random.default_rng(2)
    q = problems.q[: len(problems.q) // 4]
    limits = np.where(rng.random(q.shape) < 0.5, PANDA.lower, PANDA.upper)
    on_limits = Problems(np.where(rng.random(q.shape).argsort() < 3, limits, q), rng)
    near_flat = Problems(q * [1, 1e-3, 1, 1, 1, 1, 1], rng)
    scattered = problems.poses[: len(q)].copy()
    scattered[:, :3, 3] = rng.uniform(-1, 1, (len(q), 3))
    cases = {
        "random seed": (problems.poses, problems.seeds["random"]),
        "seed within 0.01 rad": (problems.poses, problems.seeds["close"]),
        "three joints on a limit": (on_limits.poses, on_limits.seeds["random"]),
        "q2 within 0.002 rad of 0": (near_flat.poses, near_flat.seeds["random"]),
        "anywhere, mostly unsolvable": (scattered, near_flat.seeds["random"]),
    }
    print("\nnearest, µs per call. A pose counts with its best of three calls; the last column is")
    print("the slowest single call, and so includes whatever the operating system did meanwhile.\n")
    print("| Poses | Count | Median | 99 % | 99.9 % | Worst | Slowest call |\n" + "|---" * 7 + "|")
    for title, (poses, seeds) in cases.items():
        times = time_each_call(arm, poses, seeds)
        figures = [*np.percentile(times.min(axis=0), [50, 99, 99.9, 100]), times.max()]
        print(f"| {title} | {len(poses):,} | {' | '.join(f'{x:.1f}' for x in figures)} |")


def report_import() -> None:
    """Print what importing the package adds to importing NumPy."""
    program = (
        "from time import perf_counter as now; start = now(); import numpy; middle = now(); "
        "import geofik_ros; print(middle - start, now() - middle)"
    )
    runs = [subprocess.check_output([sys.executable, "-c", program]).split() for _ in range(9)]
    numpy_ms, ours_ms = 1e3 * np.median(np.array(runs, dtype=float), axis=0)
    print(f"\nimport: NumPy takes {numpy_ms:.0f} ms, and we add {ours_ms:.1f}")


def main() -> None:
    """Run the benchmark."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--poses", type=int, default=1_000_000, help="in the largest batch")
    parser.add_argument("--only", choices=["threads", "growth", "tail", "import"])
    options = parser.parse_args()
    if options.poses < 100:
        parser.error("--poses must be at least 100")

    arm, problems = Arm("panda"), Problems.random(options.poses // 10, seed=0)
    print(f"Random Panda poses; {machine(arm)}")
    reports: dict[str, Callable[[], None]] = {
        "threads": partial(report_threads, arm, problems.blocks(DISTINCT_POSES)[0]),
        "growth": partial(report_growth, options.poses),
        "tail": partial(report_tail, arm, problems),
        "import": report_import,
    }
    for name in [options.only] if options.only else reports:
        reports[name]()


if __name__ == "__main__":
    main()
