"""Helpers for the tests that run pose_tracker as a real process."""

import re
import time

import numpy as np
import pytest
from ros_harness import call_once
from std_srvs.srv import SetBool, Trigger
from workspace import package_prefix

from geofik_ros.ros.demo.replay import pace
from geofik_ros.ros.demo_targets import eased_laps


def enable(sandbox, enabled):
    request = SetBool.Request(data=enabled)
    assert call_once(sandbox, SetBool, "pose_tracker/enable", request).success


def wait_for_state(sandbox, replay, state, target=None, timeout=15):
    """Send a target once, if there is one, and wait for the tracker's state; return its message."""
    if target is not None:
        replay.send(target)
    sandbox.wait_for(lambda: replay.state == state, f"the state {state}", timeout)
    return replay.statuses["pose_tracker"]["message"]


def stream_to(sandbox, replay, path, seconds):
    """Send a path's poses at 30 Hz."""
    start = time.monotonic()
    while (elapsed := time.monotonic() - start) < seconds:
        replay.send(path(elapsed))
        sandbox.spin(1 / 30)


def wait_for_rest(sandbox, replay):
    def is_still():
        before = replay.q
        sandbox.spin(0.4)
        return replay.q is not before and np.array_equal(replay.q, before)

    sandbox.wait_for(is_still, "the arm to stand still")


def follow_laps(replay, arm):
    """Return the error on the undisturbed stretches of a figure of eight."""
    poses, times = eased_laps(arm, 3)
    replay.lag_spread = 0.006  # which is 2 mm where the figure is fastest
    replay.play(poses, pace(poses, times))
    share = replay.undisturbed_share
    if share < 0.3:
        pytest.skip(f"only {share:.0%} was undisturbed, with {replay.late_ticks} late ticks")
    print(f"\n{replay.error()}; {share:.0%} undisturbed, {replay.late_ticks} late ticks")
    return replay.error()


def needs(*packages):
    """Mark a test as one that needs these ROS packages."""
    missing = [name for name in packages if not package_prefix(name)]
    return pytest.mark.skipif(bool(missing), reason=f"needs ROS packages: {', '.join(missing)}")


def ros2_launch(sandbox, file, **arguments):
    given = [f"{name}:={value}" for name, value in arguments.items()]
    return sandbox.start(["ros2", "launch", "geofik_ros", file, *given])


def wait_for_start_up(sandbox, launch):
    """Waits out franka.launch.py's start, which takes all of two cores for some seconds."""

    def is_over():
        log = launch.log
        spawners = re.findall(r"\[spawner-\d+\]: process (started|has finished)", log)
        has_spawned = spawners.count("started") == spawners.count("has finished") > 0
        return has_spawned and log.count("using robot_description") == 3

    sandbox.wait_for(is_over, "the launch to finish starting")


needs_franka = needs("franka_bringup", "controller_manager", "joint_trajectory_controller")
# Never anything else: Franka's own default is an address on the LAN.
NO_ROBOT = {"use_fake_hardware": "true", "robot_ip": "127.0.0.1"}


def manage(sandbox, action, namespace=""):
    """Call one of arm_manager's services, and return its response."""
    return call_once(sandbox, Trigger, f"{namespace}/arm_manager/{action}", Trigger.Request())


def controller_states(sandbox):
    from controller_manager_msgs.srv import ListControllers

    service = "controller_manager/list_controllers"
    listed = call_once(sandbox, ListControllers, service, ListControllers.Request()).controller
    return {each.name: each.state for each in listed}
