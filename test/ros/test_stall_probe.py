"""A failure turns into a skip only if the machine really stood still during that test."""

import re
import shutil
import sys

from workspace import ROOT, run

TESTS = """
import signal, time

def stall(probe):
    time.sleep(0.5)
    probe.processes[0].send_signal(signal.SIGSTOP)
    time.sleep(0.2)
    probe.processes[0].send_signal(signal.SIGCONT)
    time.sleep(0.5)

def test_stalled(steady_machine, stall_probe):
    stall(stall_probe)
    assert 1 == 2

def test_without_deadlines(stall_probe):
    stall(stall_probe)
    stall_probe.close()
    stall_probe.longest_since = lambda moment: 0.0
    assert 1 == 3

def test_steady(steady_machine):
    assert 1 == 4
"""


def test_only_a_stalled_test_of_deadlines_is_skipped(tmp_path):
    for file in ("ros/conftest.py", "support/stall_probe.py"):
        shutil.copy(ROOT / "test" / file, tmp_path)
    (tmp_path / "test_it.py").write_text(TESTS)
    plugins = "-p no:launch_testing -p no:launch_ros -p no:launch_pytest"
    output = run("bash", "-c", f"! {sys.executable} -m pytest -ra {plugins}", cwd=tmp_path)
    assert "2 failed, 1 skipped" in output
    assert "not judged, as the machine stood still" in output and re.search(r" s: .*1 == 2", output)
