"""Times jobs in turns, so that all meet the same machine."""

import time
import timeit
from collections.abc import Callable

import numpy as np


def best_times(*jobs: Callable[[], object], passes: int = 15, seconds: float = 0) -> np.ndarray:
    """Return each job's least time in µs, over at least so many passes and seconds."""
    times: list[list[float]] = []
    deadline = time.perf_counter() + seconds
    while len(times) < passes or time.perf_counter() < deadline:
        times.append([timeit.timeit(job, number=1) for job in jobs])
    return 1e6 * np.min(times, axis=0)
