"""The demo as a user runs it."""

import contextlib
import os
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
import rclpy
from tracking import HOME, figure_of_eight, moved

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.common.sandbox import Sandbox
from geofik_ros.ros.demo.measurement import tracking_error
from geofik_ros.ros.demo.replay import pace

HEADER = "x,y,z,qx,qy,qz,qw\n"

has_deadlines = pytest.mark.usefixtures("steady_machine")


def start_demo(*arguments, **tracker_parameters):
    program = (
        "from geofik_ros.ros.demo import program; "
        f"program._TRACKER.update({tracker_parameters}); raise SystemExit(program.main())"
    )
    entry = ["-c", program] if tracker_parameters else ["-m", "geofik_ros.ros.demo"]
    command = [sys.executable, *entry, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def demo(*arguments, **tracker_parameters):
    process = start_demo(*arguments, **tracker_parameters)
    stdout, stderr = process.communicate(timeout=300)
    if process.returncode == 3 and "busy" in stdout:
        pytest.skip(stdout.splitlines()[-1])
    return subprocess.CompletedProcess(process.args, process.returncode, stdout, stderr)


@pytest.mark.parametrize("controller", ["tracking", "trajectory"])
@has_deadlines
def test_the_figure_of_eight(controller):
    result = demo("--controller", controller)
    assert result.returncode == 0, result.stdout + result.stderr
    for expected in ("asked", "came back", "Measured tracking error", "rejected 0"):
        assert expected in result.stdout


@has_deadlines
def test_a_droid_episode(shared_data, full):
    file = shared_data / "droid" / ("2.json" if full else "6.json")
    result = demo(
        file, "--poses", "observation", "--rate", 15, "--robot", "panda", "--tip", "flange"
    )
    assert result.returncode == 0, result.stdout + result.stderr
    assert "Measured tracking error" in result.stdout and "waited" not in result.stdout


@has_deadlines
def test_an_arm_that_is_too_slow_fails():
    result = demo(speed_scale=0.15)
    assert result.returncode == 1 and "FAILED: the RMS distance is" in result.stdout, result.stdout


@has_deadlines
def test_a_tip_that_is_turned_fails():
    result = demo("--tip", "hand", tip="flange")
    assert result.returncode == 1 and "0.0 mm and 45.0° from a pose" in result.stdout, result.stdout


def test_sim_arm_never_faults_beside_eight_busy_processes():
    """Each has a session of its own, or Linux would give them one share of the cores together."""
    spin = "import time; end = time.time() + 200\nwhile time.time() < end: pass"
    process = start_demo()
    next(line for line in process.stdout if "as a stream" in line)
    busy = [
        subprocess.Popen([sys.executable, "-c", spin], start_new_session=True) for _ in range(8)
    ]
    try:
        output, _ = process.communicate(timeout=180)
    finally:
        for each in busy:
            each.kill()
            each.wait()
    print(output)
    assert "and rejected 0." in output and "sim_arm rejected" not in output, output
    assert ("All is well" in output) <= (process.returncode == 0 and "RMS" in output), output


@has_deadlines
def test_a_run_that_is_disturbed_throughout_is_not_judged():
    process = start_demo(joint_state_timeout=2.0)
    next(line for line in process.stdout if "as a stream" in line)
    children = psutil.Process(process.pid).children()
    [tracker] = [child for child in children if "geofik_ros.ros.pose_tracker" in child.cmdline()]
    with contextlib.suppress(psutil.NoSuchProcess):
        while process.poll() is None:
            tracker.suspend()
            time.sleep(0.2)
            tracker.resume()
            time.sleep(0.6)
    output, _ = process.communicate()
    assert process.returncode == 3 and "NOT JUDGED: only" in output, output
    assert "Over the whole stream, the error is" in output


@pytest.mark.parametrize(
    ("change", "lag", "fault"),
    [
        ({}, 0.1, None),
        ({"yaw": np.pi / 2}, 0.1, "orientation is 90.0°"),
        ({"x": 0.015}, 0.1, "RMS distance is 15.0 mm"),
        ({}, 0.413, "lag is 413.0 ms"),
    ],
)
def test_the_verdict_covers_position_orientation_and_lag(change, lag, fault):
    arm, stamps = Arm("panda"), np.arange(0, 4, 1 / 30)
    poses = np.array([figure_of_eight(stamp) for stamp in stamps])
    q = arm.nearest_batch([moved(pose, **change) for pose in poses], READY)
    faults = tracking_error(arm, stamps, poses, stamps + lag, q).faults(longest_lag=0.3)
    assert any(fault in each for each in faults) if fault else faults == []


def test_a_sandbox_keeps_out_of_a_domain_that_is_the_users_or_has_nodes(monkeypatch):
    def claimed_domain():
        with Sandbox():
            return int(os.environ["ROS_DOMAIN_ID"])

    usual = claimed_domain()
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    context = rclpy.Context()
    context.init(args=[], initialize_logging=False, domain_id=usual)
    node = rclpy.create_node("users_arm", context=context, enable_rosout=False)
    assert claimed_domain() != usual
    node.destroy_node()
    context.try_shutdown()
    monkeypatch.setenv("ROS_DOMAIN_ID", str(claimed_domain()))
    assert claimed_domain() != int(os.environ["ROS_DOMAIN_ID"])


@has_deadlines
def test_far_apart_waypoints_are_visited_and_an_unreachable_row_is_named(tmp_path):
    file = tmp_path / "my poses.csv"
    file.write_text(HEADER + "0.4,0,0.4,1,0,0,0\n2,0,0.4,1,0,0,0\n0.4,0.2,0.3,1,0,0,0\n")
    result = demo(file)
    assert result.returncode == 1, result.stdout + result.stderr
    assert "2 to stop at" in result.stdout and "the last pose is reached" in result.stdout
    assert result.stdout.count("FAILED") == 1 and "no solution for row 3:" in result.stdout


@has_deadlines
def test_a_pose_in_a_world_frame_with_a_tool(tmp_path):
    np.save(tmp_path / "pose.npy", moved(HOME, x=20.0))
    result = demo("--base", 20, 0, 0, tmp_path / "pose.npy", "--tool", 0, 0, 0.1)
    assert result.returncode == 0 and "0.0000, 0.5869] m" in result.stdout, result.stdout


def test_a_bad_file_is_explained(tmp_path):
    file = tmp_path / "poses.csv"
    file.write_text(HEADER + "0.4,0,oops,1,0,0,0\n")
    result = demo(file)
    assert result.returncode == 2
    assert "oops" in result.stderr and "Traceback" not in result.stderr


@has_deadlines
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


def test_pace_keeps_the_times_of_a_slow_recording():
    poses = np.array([moved(HOME, x=x) for x in (0, 0.01, 0.08)])
    np.testing.assert_allclose(pace(poses, np.array([0, 0.2, 0.4])), [np.inf, 0.2, 0.2])
