"""Fixtures for the tests that run nodes as real processes."""

import contextlib
import os
import time

import psutil
import pytest

from geofik_ros.ros.common.sandbox import Sandbox


@pytest.fixture
def sandbox():
    with Sandbox() as opened:
        yield opened


@pytest.fixture(scope="module")
def module_sandbox():
    """One domain for a whole file, so that its tests can share running nodes."""
    with Sandbox() as opened:
        yield opened


@pytest.fixture
def quiet_machine():
    """Skips a test of the shipped deadlines, before it starts, if other work takes the cores."""

    def own_time():
        processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
        total = 0.0
        for process in processes:
            with contextlib.suppress(psutil.Error):
                total += sum(process.cpu_times()[:2])
        return total

    def spare_time():
        times = psutil.cpu_times()
        return times.idle + times.iowait + times.nice + own_time()

    spare, start = spare_time(), time.monotonic()
    time.sleep(0.4)
    cores = min((spare_time() - spare) / (time.monotonic() - start), len(os.sched_getaffinity(0)))
    if cores < 1.3:
        pytest.skip(f"needs 1.3 free cores for the shipped deadlines, and there are {cores:.1f}")
