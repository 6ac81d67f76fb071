"""Programs and files of earlier releases keep working. support/release_record.py made the records.

Each folder here is one format version; format 1 is commit a800f3c.
"""

import functools
import importlib
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from release_record import BENT, all_flags, arguments_of, stored_objects
from ros_harness import assert_stops_quietly, get_parameter
from workspace import package_prefix

from geofik_ros.geometry import READY
from geofik_ros.motion import Status
from geofik_ros.ros.common.parameters import declarations
from geofik_ros.ros.common.sandbox import Sandbox
from geofik_ros.ros.settings import SETTINGS_BY_NODE

each_release = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("format*")), ids=lambda folder: folder.name
)


def takes_the_old_calls(old, new):
    """Old arguments keep their places and stay optional, and new ones are optional."""
    old_names, new_names = ([word.strip("*=") for word in words] for words in (old, new))
    positional = [word.rstrip("=") for word in old if not word.startswith("*")]
    required = {word.strip("*") for word in new if not word.endswith("=")}
    return (
        [word.rstrip("=") for word in new[: len(positional)]] == positional
        and set(old_names) <= set(new_names)
        and required <= {word.strip("*") for word in old if not word.endswith("=")}
    )


def is_broken(line):
    module, name, *old = line.split()
    try:
        item = functools.reduce(getattr, name.split("."), importlib.import_module(module))
    except (ImportError, AttributeError):
        return True
    return bool(old) and not takes_the_old_calls(old, arguments_of(item))


@each_release
@pytest.mark.parametrize("needs_launch", [False, True], ids=["package", "launch helpers"])
def test_every_name_imports_and_takes_its_arguments(release, needs_launch):
    if needs_launch and not package_prefix("launch_ros"):
        pytest.skip("needs ROS packages: launch_ros")
    lines = (release / "names.txt").read_text().splitlines()
    lines = [line for line in lines if line.startswith("geofik_ros.ros.launching ") == needs_launch]
    assert lines
    assert [line for line in lines if is_broken(line)] == []


@pytest.mark.parametrize(
    "line",
    [
        "geofik_ros.motion.nowhere Tracker",
        "geofik_ros.motion Tracker.fly self",
        "geofik_ros.motion Tracker start arm",
        "geofik_ros.motion Tracker arm start=",
        "geofik_ros.motion Tracker arm start *colour=",
        "geofik_ros.motion Tracker arm",
    ],
)
def test_a_break_is_caught(line):
    assert is_broken(line)


@each_release
def test_every_flag_is_still_there(release):
    assert set((release / "flags.txt").read_text().splitlines()) <= set(all_flags())


@each_release
def test_pickles_open_whole(release):
    if np.lib.NumpyVersion(np.__version__) < "1.26.1":
        pytest.skip("this NumPy cannot read the arrays that NumPy 2 pickled")
    pytest.importorskip("toppra")
    old, new = pickle.loads((release / "objects.pickle").read_bytes()), stored_objects()
    assert [type(item) for item in old.values()] == [type(new[name]) for name in old]
    for name, item in old.items():
        assert all(hasattr(item, field) for field in getattr(new[name], "__dict__", ())), name

    arm, pose = old["arm"], new["arm"].fk(BENT)
    assert (arm.joint_names[0], arm.emergency_q1) == ("left_fr3_joint1", 0.4)
    for q in (arm.nearest(pose, READY), old["plan"].q[-1], old["prefix"].q[-1], old["timed"].q[-1]):
        np.testing.assert_allclose(arm.fk(q), pose, atol=1e-9)
    np.testing.assert_allclose(old["self_motion"].sample(9), new["self_motion"].sample(9))
    q = np.random.default_rng(0).uniform(arm.lower, arm.upper, (500, 7))
    np.testing.assert_array_equal(old["collides"](q), new["collides"](q))
    assert old["state"].status is Status.FOLLOWING and old["state"].jacobian.shape == (6, 7)
    assert old["check"].push(BENT).kind == old["violation"].kind == "velocity"
    assert old["errors"][0].distance == 0.1 and old["capsule"] == new["capsule"]
    assert old["pose_file"].rows == (2, 3)


@each_release
def test_the_nodes_take_every_parameter_of_a_stored_file(release):
    file = release / "geofik.yaml"
    stored = yaml.safe_load(file.read_text())["/**"]["ros__parameters"]
    taken = {}
    with Sandbox() as sandbox:
        for name in ("ik_server", "pose_tracker", "sim_arm"):
            node = sandbox.start_node(name, ros_args=["--params-file", str(file)])
            for key in stored.keys() & declarations(SETTINGS_BY_NODE[name]):
                taken[key] = get_parameter(sandbox, name, key)
            assert_stops_quietly(node)
            assert "unknown" not in node.log
    assert taken == stored
