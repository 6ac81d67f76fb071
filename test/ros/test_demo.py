"""The demo as a user runs it."""

import subprocess
import sys

import numpy as np
import pytest
from tracking import HOME, moved

from geofik_ros.ros.demo.replay import pace

HEADER = "x,y,z,qx,qy,qz,qw\n"


def demo(*arguments):
    command = [sys.executable, "-m", "geofik_ros.ros.demo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300)


def test_the_figure_of_eight():
    result = demo()
    assert result.returncode == 0, result.stdout + result.stderr
    for expected in ("asked", "came back", "Measured tracking error", "rejected 0"):
        assert expected in result.stdout


def test_far_apart_waypoints_are_visited_and_an_unreachable_row_is_named(tmp_path):
    file = tmp_path / "my poses.csv"
    file.write_text(HEADER + "0.4,0,0.4,1,0,0,0\n2,0,0.4,1,0,0,0\n0.4,0.2,0.3,1,0,0,0\n")
    result = demo(file)
    assert result.returncode == 1, result.stdout + result.stderr
    assert "2 to stop at" in result.stdout and "the last pose is reached" in result.stdout
    assert result.stdout.count("FAILED") == 1 and "no solution for row 3:" in result.stdout


def test_a_bad_file_is_explained(tmp_path):
    file = tmp_path / "poses.csv"
    file.write_text(HEADER + "0.4,0,oops,1,0,0,0\n")
    result = demo(file)
    assert result.returncode == 2
    assert "oops" in result.stderr and "Traceback" not in result.stderr


def test_the_iklink_path(shared_data, full):
    if not full:
        pytest.skip("plays for half a minute: use --full")
    result = demo(shared_data / "iklink_panda_path.csv", "--robot", "panda", "--tip", "hand")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "solved 767 of 767" in result.stdout


def test_pace_keeps_times_but_cuts_pauses_slows_dashes_and_splits_jumps():
    poses = np.array([moved(HOME, x=x) for x in (0, 0.001, 0.002, 0.032, 0.3)])
    intervals = pace(poses, np.array([5, 5.02, 60, 60.001, 70]))
    np.testing.assert_allclose(intervals, [np.inf, 0.02, 0.1, 0.06, np.inf])
