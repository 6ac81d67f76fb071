"""The controller's 1 kHz loop keeps the limits whatever arrives, and whenever."""

import os

import numpy as np
import pytest
from workspace import ROOT, run

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import LimitCheck
from geofik_ros.motion.control_loop import Activity, ControlLoop, RouteMessage

ARM = Arm("fr3")
STILL = np.zeros(7)
FAR = READY + [2.0, 0, 0, 0, 0, 0, 0]


class Rig:
    """A loop that commands positions, which are all checked."""

    def __init__(self, arm=ARM, **settings):
        self.loop, self.q = ControlLoop(arm, READY, **settings), READY
        self._check = LimitCheck(arm, READY)

    def run(self, seconds):
        path = np.empty((round(1000 * seconds), 7))
        for row in path:
            row[:] = self.q = self.loop.update(self.q, STILL)
        assert self._check.push(path) is None
        return path

    def keep_sending(self, q, seconds):
        for _ in range(round(10 * seconds)):
            assert self.loop.receive_joint_target(q) is None
            self.run(0.1)

    @property
    def is_at_rest(self):
        return not self.loop.report().command[1:].any()


@pytest.mark.parametrize("model", ["panda", "fr3", "fr3v2"])
def test_no_message_breaks_a_limit(model, full):
    arm, rng = Arm(model), np.random.default_rng(1)
    rig, time, paths = Rig(arm, speed_scale=1.0), 0.0, []
    while time < (600 if full else 40):
        is_route, gap = rng.random() < 0.5, rng.choice([0.001, 0.01, 0.033, 0.2, 0.5])
        scatter, velocity = rng.choice([0, 0, 1e-3, 0.3, 1e3, 1e300]), rng.uniform(-4, 4, 7)
        start, lateness = rig.q, rng.choice([0, 0.02, 0.5, 1e9])
        for index in range(int(min(rng.uniform(0.3, 2) / gap, 300)) + 1):
            q = start + index * gap * velocity + rng.normal(0, scatter, 7)
            q[rng.random(7) < 0.005] = rng.choice([np.nan, np.inf, -np.inf])
            stamp = rng.choice([None, time - rng.uniform(0, lateness)], p=[0.1, 0.9])
            if is_route:
                with np.errstate(all="ignore"):
                    route = np.linspace(rig.q, q, rng.choice([0, 1, 2, 2, 2, 9, 128]))
                speed = rng.choice([-1, 0, 0.5, 1e9, 1e9, 1e9]) * np.ones(7)
                rig.loop.receive_route(RouteMessage(route, stamp, speed))
            else:
                rig.loop.receive_joint_target(q, stamp)
            paths.append(rig.run(gap))
            time += gap
    # An arm that stood still would also pass.
    q = np.vstack(paths)
    assert (np.abs(np.diff(q, axis=0)) * 1000 / arm.model.velocity).max() > 0.9
    assert np.minimum(q - arm.lower, arm.upper - q).min() < 0.05


def test_it_brakes_on_silence_and_a_repeat_keeps_it_going():
    rig = Rig(speed_scale=0.5)
    rig.keep_sending(FAR, 0.5)
    rig.run(0.15)
    assert rig.loop.report().command[1, 0] > 1.0
    rig.run(0.6)
    assert rig.is_at_rest and rig.q[0] < 1.2 and rig.loop.report().activity is Activity.IDLE
    rig.keep_sending(FAR, 3)
    np.testing.assert_allclose(rig.q, FAR, atol=1e-7)


@pytest.mark.parametrize(
    ("rate", "longest_lag"), [(10, 0.17), (30, 0.07), (100, 0.04), (1000, 0.03)]
)
@pytest.mark.parametrize("is_stamped", [True, False])
def test_bare_joint_targets_of_a_policy_or_a_leader_arm(rate, longest_lag, is_stamped):
    def leader(time):
        return READY + 0.2 * (1 - np.cos(np.multiply.outer(time, np.linspace(1, 2, 7))))

    rig, paths = Rig(speed_scale=1.0), []
    for index in range(4 * rate):
        rig.loop.receive_joint_target(leader(index / rate), index / rate if is_stamped else None)
        paths.append(
            rig.run((round(1000 * (index + 1) / rate) - round(1000 * index / rate)) / 1000)
        )
    q, times = np.vstack(paths)[1000:], np.arange(1001, 4001) / 1000
    error, lag = min((np.abs(q - leader(times - lag)).max(), lag) for lag in np.arange(200) / 1000)
    assert error < 0.002 and lag <= longest_lag


def test_a_target_past_a_limit_takes_the_arm_up_to_it():
    rig = Rig(speed_scale=1.0)
    rig.keep_sending(READY + [9, 0, 0, 0, 0, 0, 0], 4)
    assert rig.q[0] == pytest.approx(rig.loop.report().walls[1, 0], abs=1e-3)


def test_each_refusal_names_its_cause_and_is_no_sign_of_life():
    rig, near = Rig(), READY + 0.1
    loop = rig.loop
    assert loop.receive_joint_target(FAR, 10.0) is None
    assert "newer" in loop.receive_joint_target(near, 9.9)
    assert "at once" in loop.receive_route(RouteMessage(np.array([READY, near])))
    assert "128 points" in loop.receive_route(RouteMessage(np.tile(READY, (129, 1))))
    for _ in range(10):
        assert "NaN" in loop.receive_joint_target(np.full(7, np.nan))
        rig.run(0.1)
    assert rig.is_at_rest
    assert "near the arm" in loop.receive_route(RouteMessage(np.array([FAR, FAR + 0.1])))
    loop.enable(False)
    assert "disabled" in loop.receive_joint_target(near)
    loop.enable(True)
    assert loop.receive_joint_target(near, 0.5) is None  # the sender's clock has restarted


def test_a_route_that_comes_late_is_joined_where_the_arm_is():
    rig, route = Rig(speed_scale=1.0), np.linspace(READY, FAR, 20)
    rig.keep_sending(route[10], 2)
    rig.run(0.5)
    rig.loop.receive_route(RouteMessage(route, 1.0))
    assert (np.diff(rig.run(0.25)[:, 0]) > 0).all()


def test_the_robots_clock_sets_the_pace_and_its_standstill_is_a_stop():
    steady, skipping = (ControlLoop(ARM, READY) for _ in range(2))
    for loop, elapsed in [(steady, 0.001), (skipping, 0.004)]:
        loop.receive_joint_target(FAR)
        for _ in range(round(0.2 / elapsed)):
            loop.update(READY, STILL, elapsed)
    np.testing.assert_allclose(steady.report().command, skipping.report().command, atol=1e-9)

    loop = ControlLoop(ARM, READY, commands_torque=True)
    loop.receive_joint_target(FAR)
    torques = [loop.update(READY, STILL, elapsed) for elapsed in [0.003] * 50 + [0.0] * 150]
    assert loop.report().activity is Activity.ROBOT_STOPPED
    assert "stopped" in loop.receive_joint_target(FAR)
    assert np.abs(torques).max() > 5 and not np.any(torques[-1])
    assert np.abs(np.diff(torques, axis=0)).max() < 1.0  # Nm a cycle, however many were lost
    assert not loop.update(READY, STILL).any() and loop.report().activity is Activity.IDLE


def test_a_measurement_of_nan_gives_no_torque_of_nan():
    loop = ControlLoop(ARM, READY, commands_torque=True)
    for q in [READY + 0.02] * 30 + [np.full(7, np.nan)] * 100 + [np.full(7, 1e300), READY]:
        assert np.isfinite(loop.update(q, STILL)).all()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"stiffness": [600] * 6}, "stiffness takes 7 values, not 6"),
        ({"stiffness": [600] * 7}, "value 5 of stiffness must be from 0 to 500, not 600"),
        ({"max_force": np.nan}, "max_force must be from"),
        ({"stifness": 1}, "no setting stifness"),
    ],
)
def test_a_bad_setting_is_named_and_changes_nothing(settings, cause):
    rig = Rig()
    with pytest.raises(InvalidInput, match=cause):
        rig.loop.configure(speed_scale=1.0, **settings)
    rig.loop.configure()
    rig.keep_sending(FAR, 1)
    assert rig.q[0] < 0.2 * 2.62


@pytest.mark.parametrize("flags", ["-O2 -DCOUNT_CALLS", "-Og -fsanitize=address,undefined"])
def test_the_loop_takes_no_lock_allocates_nothing_and_stays_in_bounds(tmp_path, flags):
    folders = [f"-I{ROOT / 'cpp' / name}" for name in ("kernel", "control")]
    command = [os.environ.get("CXX", "g++"), "-std=c++17", "-fno-sanitize-recover=all", *folders]
    run(*command, *flags.split(), ROOT / "cpp/test/control_test.cpp", "-o", tmp_path / "program")
    run(tmp_path / "program")
