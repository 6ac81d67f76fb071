"""The nodes' conversions of poses, with tf_transformations where it is installed."""

import importlib.util
import math
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Pose, Quaternion
from scipy.spatial.transform import Rotation

from geofik_ros import InvalidInput


@pytest.fixture(params=["with tf_transformations", "without"])
def messages(request, monkeypatch):
    """A fresh copy of the module."""
    if request.param == "without":
        monkeypatch.setitem(sys.modules, "tf_transformations", None)
        source = "geofik_ros.poses"
    else:
        source = pytest.importorskip("tf_transformations").__name__
    spec = importlib.util.find_spec("geofik_ros.ros.common.messages")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    assert module.quaternion_from_matrix.__module__ == source
    return module


def test_poses_come_back_and_agree_with_scipy(messages):
    half_turns = Rotation.from_rotvec(np.pi * np.array([*np.eye(3), [0.6, 0, -0.8], [0, 0, 0]]))
    for rotation in [*half_turns.as_matrix(), *Rotation.random(200, 0).as_matrix()]:
        pose = np.eye(4)
        pose[:3] = np.c_[rotation, [0.4, -0.1, 0.3]]
        message = messages.pose_to_message(pose)
        xyzw = [getattr(message.orientation, axis) for axis in "xyzw"]
        assert xyzw[3] >= 0
        np.testing.assert_allclose(Rotation.from_quat(xyzw).as_matrix(), rotation, atol=1e-14)
        np.testing.assert_allclose(messages.pose_from_message(message), pose, atol=1e-14)


@pytest.mark.parametrize("length", [1e-5, 0.95, 1e200])
def test_a_quaternion_is_normalised(messages, length):
    pose = messages.pose_from_message(Pose(orientation=Quaternion(x=length, w=0.0)))
    np.testing.assert_allclose(pose, np.diag([1, -1, -1, 1]), atol=1e-15)


@pytest.mark.parametrize(("w", "cause"), [(0.0, "all zero"), (math.nan, "NaN")])
def test_a_quaternion_that_is_no_rotation_is_refused(messages, w, cause):
    with pytest.raises(InvalidInput, match=cause):
        messages.pose_from_message(Pose(orientation=Quaternion(w=w)))
