"""The judge of the other tests, held against numbers worked out from libfranka's constants."""

import numpy as np
import pytest

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import LimitCheck

TIMES = np.arange(1, 1001) / 1000


def with_joint(joint, positions):
    q = np.tile(READY, (len(positions), 1))
    q[:, joint] = positions
    return q


def accelerating(rate):
    """Positions from rest, with the acceleration raised over 10 ms."""
    return np.cumsum(np.cumsum(rate * np.minimum(TIMES / 0.01, 1))) * 1e-6


@pytest.mark.parametrize("sign", [-1, 1])
def test_from_rest_the_fr3_takes_a_step_of_5_microradians(sign):
    assert LimitCheck(Arm("fr3"), READY).push(with_joint(2, [sign * 4.9e-6])[0]) is None
    violation = LimitCheck(Arm("fr3"), READY).push(with_joint(2, [sign * 5.1e-6])[0])
    assert (violation.kind, violation.joint, violation.limit) == ("jerk", 2, sign * 5000)
    assert violation.reflex == "joint_motion_generator_acceleration_discontinuity"
    assert "jerk of joint 3" in str(violation)


def test_acceleration():
    q = with_joint(0, accelerating(10.1)[:100])
    assert LimitCheck(Arm("panda"), READY).push(q) is None
    violation = LimitCheck(Arm("fr3"), READY).push(q)
    assert (violation.kind, violation.index) == ("acceleration", 9)


def test_velocity():
    violation = LimitCheck(Arm("panda"), READY).push(with_joint(0, accelerating(5.0)))
    assert (violation.kind, violation.limit) == ("velocity", 2.175)
    assert violation.value == pytest.approx(2.175, abs=0.006)


@pytest.mark.parametrize(
    ("model", "bound", "offset"), [("fr3", 1.7918, 0.2), ("fr3v2", 1.8361, 0.25)]
)
def test_the_fr3_must_slow_down_toward_a_limit(model, bound, offset):
    q = with_joint(1, 1.5 + accelerating(1.0))
    violation = LimitCheck(Arm(model), q[0]).push(q)
    allowed = np.sqrt(2 * 2.585 * (bound - q[violation.index, 1])) - offset - 0.001
    assert (violation.kind, violation.limit) == ("velocity", pytest.approx(allowed))
    assert LimitCheck(Arm(model), q[0]).push(with_joint(1, 1.5 - accelerating(1.0))) is None


def test_position():
    q = with_joint(0, 2.89 + accelerating(1.0))
    violation = LimitCheck(Arm("panda"), q[0]).push(q)
    assert (violation.kind, violation.limit) == ("position", 2.8973)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_non_finite_command(value):
    violation = LimitCheck(Arm("fr3"), READY).push(with_joint(4, [0, 0, value]))
    assert (violation.kind, violation.joint, violation.index) == ("position", 4, 2)


def test_differences_reach_across_pushes():
    check = LimitCheck(Arm("fr3"), READY)
    q = with_joint(0, accelerating(2.0)[:200])
    assert [check.push(block) for block in np.split(q, [1, 2, 50, 50])] == [None] * 5
    assert check.push(q[-1]).kind == "acceleration"
