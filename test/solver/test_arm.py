"""Making, copying and misusing an Arm."""

import copy
import multiprocessing
import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest

from geofik_ros import Arm, GeofikError, InvalidInput, NoSolution, Reason
from geofik_ros.geometry import READY, TIPS
from geofik_ros.models import MODELS, SpeedEnvelope, robot_model


def test_the_named_tips_at_ready():
    heights = {tip: Arm("panda", tip).fk(READY)[2, 3] for tip in TIPS}
    assert heights == pytest.approx(
        {"flange": 0.5903, "hand": 0.5903, "hand_tcp": 0.4869}, abs=1e-4
    )
    np.testing.assert_allclose(Arm("panda").fk(READY)[:3, :3], np.diag([1, -1, -1]), atol=1e-15)


def test_an_offset_tip_is_in_the_flange_frame():
    offset = [[0, -1, 0, 0.1], [0, 0, -1, 0.2], [1, 0, 0, 0.3], [0, 0, 0, 1]]
    arm = Arm("fr3", offset)
    np.testing.assert_allclose(arm.fk(READY), Arm("fr3", "flange").fk(READY) @ offset, atol=1e-15)
    assert np.abs(arm.ik(arm.fk(READY), q7=READY[6]) - READY).max(axis=1).min() < 1e-9
    assert arm.tip_link is None


def test_names_and_limits():
    arm = Arm("fr3", prefix="left")
    assert arm.joint_names == [f"left_fr3_joint{number}" for number in range(1, 8)]
    assert arm.tip_link == "left_fr3_hand_tcp"
    for name in ("fr3v2", "fr3v2_1", "fp3"):
        assert (Arm(name).lower <= arm.lower).all()
        assert (Arm(name).upper >= arm.upper).all()
    assert robot_model("fr3v2.1") is MODELS["fr3v2_1"]


def test_the_fr3_must_stop_short_of_its_limits():
    model = MODELS["fr3v2"]
    standstill = [2.8653, 1.8240, 2.8950, -0.1326, 2.8666, 4.5999, 3.0446]
    assert (model.velocity_bounds(np.add(standstill, 1e-4))[1] == 0).all()
    assert (model.velocity_bounds(np.add(standstill, -1e-3))[1] > 0).all()


def test_overridden_limits_bind():
    arm = Arm("panda", lower=READY - 0.1, upper=READY + 0.1)
    assert len(arm.ik(arm.fk(READY), q7=READY[6])) == 1
    with pytest.raises(NoSolution):
        arm.nearest(arm.fk(READY + 0.5), READY)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"model": "ur5"}, "choose from panda"),
        ({"model": None}, "unknown robot model"),
        ({"tip": "nose"}, "choose from.*hand_tcp"),
        ({"tip": np.eye(3)}, "4x4"),
        ({"emergency_q1": 90}, "emergency_q1.*degrees"),
        ({"emergency_q7": np.nan}, "emergency_q7"),
        ({"sing_tol": -1e-5}, "sing_tol"),
        ({"sing_tol": "small"}, "sing_tol"),
        ({"lower": [0] * 6}, "lower must hold 7"),
        ({"lower": [3] * 7}, "joint 1 must run upward"),
        ({"lower": [-6] * 7}, "at most a full turn"),
        ({"upper": [166] * 7}, "degrees"),
        ({"instruction_set": "mmx"}, "portable"),
    ],
)
def test_a_bad_setting_is_named(arguments, cause):
    with pytest.raises(InvalidInput, match=cause):
        Arm(**arguments)


def test_a_bad_call_is_named(panda):
    pose = panda.fk(READY)
    for keywords in ({}, {"q7": 0, "q6": 1}, {"q7": None}):
        with pytest.raises(InvalidInput, match="exactly one"):
            panda.ik(pose, **keywords)
    with pytest.raises(TypeError, match="q8"):
        panda.ik(pose, q8=0)
    for method in (panda.fk, panda.jacobian):
        np.testing.assert_array_equal(method(q=READY), method(READY))
        with pytest.raises(TypeError, match="banana"):
            method(banana=READY)
    with pytest.raises(TypeError, match="keywords"):
        panda.ik(pose, 0.3)
    with pytest.raises(InvalidInput, match="fingers"):
        panda.fk(np.zeros(9))
    with pytest.raises(InvalidInput, match="not all zero"):
        panda.nearest(pose, READY, weights=[0] * 7)
    with pytest.raises(InvalidInput, match="max_step must not be negative"):
        panda.nearest(pose, READY, max_step=-1)
    with pytest.raises(InvalidInput, match="linear rows first"):
        panda.angles_from_jacobian(np.roll(panda.jacobian(READY), 3, axis=0), pose)
    np.testing.assert_array_equal(panda.ik(pose=pose, q7=1, q6=None), panda.ik(pose, q7=1.0))


def test_leading_axes_are_kept(panda):
    q = np.broadcast_to(READY, (2, 3, 7))
    assert panda.fk(q).shape == (2, 3, 4, 4)
    assert panda.jacobian(q).shape == (2, 3, 6, 7)
    assert panda.swivel(q).shape == (2, 3)
    assert isinstance(panda.swivel(READY), float)


def test_an_arm_cannot_be_changed(panda):
    with pytest.raises(AttributeError, match="replace"):
        panda.sing_tol = 1e-3
    with pytest.raises(ValueError, match="read-only"):
        panda.lower[0] = 0
    with pytest.raises(GeofikError, match="__init__"):
        Arm.__new__(Arm).fk(READY)
    assert (panda.replace(sing_tol=1e-3).sing_tol, panda.sing_tol) == (1e-3, 1e-5)


@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_has_every_setting(duplicate):
    arm = Arm("fp3", TIPS["hand"], 0.3, 0.4, 1e-4, lower=READY - 1, upper=READY + 1, prefix="a")
    twin = duplicate(arm)
    for name in (
        "lower",
        "upper",
        "tip_in_flange",
        "joint_names",
        "emergency_q1",
        "emergency_q7",
        "sing_tol",
    ):
        np.testing.assert_array_equal(getattr(twin, name), getattr(arm, name))
    np.testing.assert_array_equal(twin.fk(READY), arm.fk(READY))


def test_it_works_in_another_process_and_its_errors_come_back(panda):
    far = np.eye(4)
    far[0, 3] = 2
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = pool.submit(panda.nearest, panda.fk(READY + 0.2), READY).result()
        failure = pool.submit(panda.nearest, far, READY).exception()
    np.testing.assert_array_equal(found, panda.nearest(panda.fk(READY + 0.2), READY))
    assert failure.reason is Reason.OUT_OF_REACH
    assert failure.distance > 1


def test_importing_needs_only_numpy():
    script = (
        "import sys, numpy; before = set(sys.modules); import geofik_ros;"
        "added = {name.split('.')[0] for name in set(sys.modules) - before};"
        "print(*added - sys.stdlib_module_names)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.split() == ["geofik_ros"]


def test_calls_leak_no_references(panda):
    pose, seed = panda.fk(READY), READY + 0.1
    before = sys.getrefcount(pose), sys.getrefcount(seed), sys.getallocatedblocks()
    for _ in range(3_000):
        panda.ik_with_jacobians(pose, q7=np.float32(0.7), seed=seed)
        panda.nearest(pose.astype("f4"), seed, weights=np.ones(7, int))
        panda.self_motion(pose, seed - 0.2, seed).sample(2)
    assert (sys.getrefcount(pose), sys.getrefcount(seed)) == before[:2]
    assert sys.getallocatedblocks() - before[2] < 1_000


def test_the_built_in_fr3_keeps_the_old_and_the_new_speed_envelope():
    old, new = Arm("fr3").model, Arm("fr3v2").model
    q = np.linspace(old.lower, old.upper, 2001)
    speeds = np.abs(old.velocity_bounds(q))
    lowest = np.minimum(np.abs(new.velocity_bounds(q)), old.envelope.speeds(q) - 0.001)
    np.testing.assert_allclose(speeds, np.maximum(lowest, 0), atol=1e-12)
    assert not speeds[1, q[:, 2] > 2.8951, 2].any()

    safe = SpeedEnvelope(*old.native_limits(old.lower, old.upper).safe_envelope())
    planned = np.clip(safe.speeds(q) - 0.001, 0, old.velocity - 0.001)
    assert (planned <= speeds + 1e-9).all() and (planned > speeds - 0.11).all()
