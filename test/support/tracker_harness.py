"""Helpers for the tests that run pose_tracker as a real process."""

import numpy as np
import pytest
from ros_harness import call_once
from std_srvs.srv import SetBool
from workspace import package_prefix

from geofik_ros.ros.demo.replay import pace
from geofik_ros.ros.demo_targets import eased_laps

# With these, a busy machine does not set off the watchdogs by itself.
PATIENT = {"command_delay": 0.2, "joint_state_timeout": 1.0}


def enable(sandbox, enabled):
    request = SetBool.Request(data=enabled)
    assert call_once(sandbox, SetBool, "pose_tracker/enable", request).success


def wait_for_state(sandbox, replay, state, target=None):
    """Wait for the tracker's state, repeating a target meanwhile; return its message."""

    def has_state():
        if target is not None:
            replay.send(target)
            sandbox.spin(0.03)
        return replay.state == state

    sandbox.wait_for(has_state, f"the state {state}")
    return replay.statuses["pose_tracker"]["message"]


def wait_for_rest(sandbox, replay):
    def is_still():
        before = replay.q
        sandbox.spin(0.4)
        return replay.q is not before and np.array_equal(replay.q, before)

    sandbox.wait_for(is_still, "the arm to stand still")


def follow_a_lap(replay, arm):
    poses, times = eased_laps(arm, 1)
    replay.play(poses, pace(poses, times))
    return replay.error()


def needs(*packages):
    """Mark a test as one that needs these ROS packages."""
    missing = [name for name in packages if not package_prefix(name)]
    return pytest.mark.skipif(bool(missing), reason=f"needs ROS packages: {', '.join(missing)}")


def ros2_launch(sandbox, file, **arguments):
    given = [f"{name}:={value}" for name, value in arguments.items()]
    return sandbox.start(["ros2", "launch", "geofik_ros", file, *given])
