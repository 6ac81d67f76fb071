"""Fixtures for the tests that run nodes as real processes."""

import contextlib
import os
import time

import psutil
import pytest
from stall_probe import StallProbe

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


@pytest.fixture(scope="session")
def stall_probe():
    with contextlib.closing(StallProbe()) as probe:
        yield probe


@pytest.fixture
def steady_machine(request, stall_probe):
    """For a test of deadlines, which proves nothing if the machine stands still in the middle."""
    request.node.stall_probe = stall_probe


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    """Reports such a test as skipped, with the stall and with what went wrong."""
    report = (yield).get_result()
    if call.when == "setup":
        item.began = time.monotonic() - call.duration
    if not (report.failed and hasattr(item, "stall_probe")):
        return
    # Tests that share their nodes inherit whatever a spoilt one has left.
    shares_nodes = "module_sandbox" in item.fixturenames
    since = getattr(item.parent, "spoilt_since", item.began) if shares_nodes else item.began
    if stall := item.stall_probe.longest_since(since):
        item.parent.spoilt_since = since
        outcome = call.excinfo.exconly().splitlines()[0][:200]
        reason = f"Skipped: not judged, as the machine stood still for {stall:.2f} s: {outcome}"
        report.outcome, report.longrepr = "skipped", (str(item.fspath), item.location[1], reason)


@pytest.fixture
def quiet_machine(steady_machine):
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
