"""time_path, judged on the 1 kHz commands that a trajectory controller would make of it."""

import sys

import numpy as np
import pytest
from joint_paths import line, smooth_motion

from geofik_ros import Arm, GeofikError, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion.limit_check import LimitCheck
from geofik_ros.motion.limits import drivable_limits
from geofik_ros.motion.path import plan_prefix
from geofik_ros.motion.streaming.trajectory import CYCLE_NS, SECOND_NS, Trajectory
from geofik_ros.motion.timing import time_path

PANDA = Arm("panda")


def commands(timed):
    times_ns = np.round(timed.times * SECOND_NS).astype(np.int64)
    cycles = np.arange(0, times_ns[-1] + 5 * CYCLE_NS, CYCLE_NS)
    return Trajectory(times_ns, timed.q, timed.qd, timed.qdd).sample(cycles)[0]


def shapes(arm, rng):
    lower, upper = drivable_limits(arm)
    a, b, c = rng.uniform(lower + 0.05, upper - 0.05, (3, 7))
    near_limits = np.where(rng.random(7) < 0.5, lower + 0.005, upper - 0.005)
    yield np.array([a, b])
    yield np.linspace(a, a + 1e-4 * (b - a), 5)
    yield np.linspace(a, near_limits, 50)
    yield np.vstack([np.linspace(a, b, 100), np.linspace(b, c, 100)])
    yield np.vstack([np.linspace(a, b, 100), np.linspace(b, a, 100)])
    yield smooth_motion(arm, rng, span=0.5)[1]


@pytest.mark.parametrize("model", ["panda", "fr3", "fr3v2"])
@pytest.mark.parametrize(("speed", "push"), [(1.0, 1.0), (0.3, 1.0), (1.0, 0.1)])
def test_the_executed_motion_keeps_every_limit(model, speed, push, full):
    arm, rng = Arm(model), np.random.default_rng(0)
    for q in (q for _ in range(10 if full else 1) for q in shapes(arm, rng)):
        timed = time_path(arm, q, velocity_scale=speed, acceleration_scale=push)
        assert np.allclose(timed.times, 0.1 * np.arange(len(timed.times)))
        assert np.allclose(timed.q[[0, -1]], q[[0, -1]], rtol=0, atol=1e-12)
        assert not timed.qd[[0, -1]].any()
        executed = commands(timed)
        assert LimitCheck(arm, q[0]).push(executed) is None
        assert (np.abs(np.diff(executed, axis=0)) <= 1e-3 * speed * arm.model.velocity).all()
        assert (np.abs(np.diff(executed, 2, axis=0)) <= 1e-6 * push * arm.model.acceleration).all()


@pytest.mark.parametrize("scale", [1.0, 0.1])
def test_one_joint_takes_little_longer_than_its_trapezoid(scale):
    travel, speed, push = 2.5, scale * 2.175, scale * 15.0
    q = [READY, READY + [travel, 0, 0, 0, 0, 0, 0]]
    duration = time_path(PANDA, q, velocity_scale=scale, acceleration_scale=scale).times[-1]
    assert 1 <= duration / (travel / speed + speed / push) < 1.2


def test_the_fr3_slows_down_for_its_limit():
    arm = Arm("fr3v2")
    durations = [
        time_path(arm, [READY + [0, q2, 0, 0, 0, 0, 0] for q2 in (end - 1.0, end)]).times[-1]
        for end in (1.0, 2.6)
    ]
    assert durations[1] > durations[0] + 0.2


@pytest.mark.parametrize("model", ["panda", "fr3"])
@pytest.mark.parametrize("short", [0.006, 0.001])
def test_a_corner_just_short_of_a_limit_is_rounded_inside_it(model, short):
    arm = Arm(model)
    q = np.tile(READY, (9, 1))
    q[:, 0] = drivable_limits(arm)[1][0] - short - np.maximum(2.5 - 0.5 * np.arange(9), 0)
    q[6:, 2] = 0.5, 1.0, 1.5
    timed = time_path(arm, q)
    assert LimitCheck(arm, q[0]).push(commands(timed)) is None
    assert timed.times[-1] < 6


def test_the_tip_stays_on_a_planned_line_between_the_points():
    poses = line(PANDA, READY, [0.3, 0.0, 0.0], 31)
    q = np.vstack([READY, plan_prefix(PANDA, poses[1:], READY).q])
    tips = PANDA.fk(commands(time_path(PANDA, q)))[:, :3, 3]
    assert np.abs(tips[:, 1:] - poses[0, 1:3, 3]).max() < 1.5e-3
    assert np.allclose(tips[-1], poses[-1, :3, 3])


@pytest.mark.parametrize("q", [[READY], [READY] * 3])
def test_a_path_that_does_not_move_is_one_point(q):
    timed = time_path(PANDA, q)
    assert timed.times.tolist() == [0.0]
    assert timed.q.tolist() == [READY.tolist()]


def test_the_arm_may_leave_a_place_that_it_cannot_be_driven_to():
    arm = Arm("fr3v2")
    q = np.array([READY, READY])
    q[0, 0] = 2.89
    assert time_path(arm, q).times[-1] < 3
    with pytest.raises(InvalidInput, match=r"q\[1\] takes joint 1 to 2.89"):
        time_path(arm, q[::-1])


@pytest.mark.parametrize(
    ("q", "options", "cause"),
    [
        (READY, {}, "shape"),
        (np.empty((0, 7)), {}, "shape"),
        ([READY, [np.nan] * 7], {}, "finite"),
        ([READY], {"velocity_scale": 0}, "velocity_scale"),
        ([READY], {"acceleration_scale": 1.5}, "acceleration_scale"),
        ([READY], {"period": 0}, "period"),
        ([READY, READY + 0.1], {"velocity_scale": 1e-300}, "more than 50000 points"),
        ([READY, READY + 0.1], {"acceleration_scale": 1e-300}, "more than 50000 points"),
    ],
)
def test_bad_input_is_refused(q, options, cause):
    with pytest.raises(InvalidInput, match=cause):
        time_path(PANDA, q, **options)


def test_a_missing_toppra_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "toppra", None)
    with pytest.raises(GeofikError, match="pip install toppra"):
        time_path(PANDA, [READY, READY + 0.1])
