"""The redundancy modes, and switching between them."""

import numpy as np
import pytest
from scipy.optimize import brentq
from tracking import HOME, figure_of_eight, moved, run, stream, track

from geofik_ros import Arm
from geofik_ros.geometry import D1, READY, link_frames
from geofik_ros.motion import REDUNDANCY_MODES, Status, Tracker
from geofik_ros.motion.manipulability import ManipulabilityCost
from geofik_ros.motion.tracker import posture

ARM = Arm("panda")
BENT = np.array([0.3, -0.6, 0.9, -2.0, 0.8, 1.9, 0.5])  # no lockable angle is at an extreme here
POSE = ARM.fk(BENT)
lockable = pytest.mark.parametrize("mode", ["q4", "q6", "q7", "swivel"])


def angle(mode, q):
    return ARM.swivel(q) if mode == "swivel" else q[..., int(mode[1]) - 1]


def loop(time):
    """A small loop that can be followed with any one angle held."""
    return ARM.fk(BENT + 0.04 * np.array([np.sin(2 * time), 1 - np.cos(2 * time), 0, 0, 0, 0, 0]))


def neighbour(turn):
    """A solution of POSE a little way along the self-motion from BENT."""
    return min(ARM.ik(POSE, q7=BENT[6] + turn), key=lambda q: np.abs(q - BENT).max())


@lockable
def test_a_held_angle_stays(mode):
    motion = track(stream(loop, 3), 3, start=BENT, redundancy=mode)
    assert np.abs(angle(mode, motion.q) - angle(mode, BENT)).max() < 1e-3
    assert motion.during(1).error_and_lag(loop)[0] < 1e-4


@lockable
def test_a_new_value_moves_the_elbow_but_not_the_tip(mode):
    tracker = Tracker(ARM, BENT)
    goal = neighbour(0.25)
    switch = (0.5, lambda: tracker.set_redundancy(mode, angle(mode, goal)))
    motion = run(tracker, [(0, POSE), switch], 3)
    np.testing.assert_allclose(motion.last.q, goal, atol=1e-6)
    assert np.abs(motion.tip - POSE[:3, 3]).max() < 1e-3
    assert motion.last.status is Status.REACHED


@lockable
@pytest.mark.parametrize("path", [loop, lambda time: POSE], ids=["moving", "fixed"])
def test_a_streamed_value_is_followed(mode, path):
    first, last = angle(mode, BENT), angle(mode, neighbour(0.2))
    tracker = Tracker(ARM, BENT, redundancy=mode)
    values = stream(
        lambda t: lambda: tracker.set_redundancy(mode, first + (last - first) * t / 3), 3
    )
    motion = run(tracker, values + stream(path, 3), 3).during(1)
    share = (angle(mode, motion.q) - first) / (last - first)
    np.testing.assert_allclose(3 * share, motion.times - tracker.delay, atol=0.02)


def test_a_value_that_the_pose_does_not_allow_says_so():
    tracker = Tracker(ARM, BENT)
    tracker.set_redundancy("q4", -0.5)
    motion = run(tracker, [(0, POSE)], 5)
    assert motion.last.status is Status.REDUNDANCY
    assert "q4" in motion.last.message
    assert motion.miss(POSE) < 1e-6


def test_a_target_that_the_lock_forbids_is_reached_once_it_is_released():
    tracker = Tracker(ARM, READY, redundancy="q4")
    target = moved(HOME, x=0.35)
    assert run(tracker, [(0, target)], 0.5).last.status is Status.REDUNDANCY
    tracker.set_redundancy("nearest")
    assert run(tracker, [], 2.5).miss(target) < 1e-6


def test_reset_holds_the_new_angle():
    tracker = Tracker(ARM, BENT, redundancy="q7")
    run(tracker, [(0, POSE)], 0.5)
    tracker.reset(neighbour(0.2))
    np.testing.assert_allclose(run(tracker, [(0, POSE)], 1).last.q, neighbour(0.2), atol=1e-6)


def test_switching_modes_while_following_causes_no_jump():
    tracker = Tracker(ARM, BENT)
    switches = [
        (1 + index / 2, lambda mode=mode: tracker.set_redundancy(mode))
        for index, mode in enumerate([*REDUNDANCY_MODES[1:], "q7", "nearest"])
    ]
    motion = run(tracker, stream(loop, 5) + switches, 5).during(0.5)
    assert motion.statuses == {Status.FOLLOWING}
    assert motion.error_and_lag(loop)[0] < 5e-4


def test_nearest_steers_away_from_limits_before_they_trap_the_arm(monkeypatch, full):
    middle, span = (ARM.upper + ARM.lower) / 2, 0.35 * (ARM.upper - ARM.lower)

    def meets_a_limit(seed):
        rng = np.random.default_rng(seed)
        rates, phases = rng.uniform(0.1, 0.6, 7), rng.uniform(0, 2 * np.pi, 7)

        def joints(time):
            return middle + span * np.sin(rates * time + phases)

        events = stream(lambda time: ARM.fk(joints(time)), 10, rate=20)
        motion = track(events, 10, start=joints(0), period=0.05)
        return np.minimum(motion.q - ARM.lower, ARM.upper - motion.q).min() < 0.02

    seeds = range(200 if full else 15)
    steered = sum(map(meets_a_limit, seeds))
    monkeypatch.setattr(posture.Posture, "seed", lambda self, pose, q, progress: q)
    unsteered = sum(map(meets_a_limit, seeds))
    print(f"\nof {len(seeds)} paths, {steered} meet a limit; without steering, {unsteered}")
    assert steered < 0.7 * unsteered


def test_nearest_does_not_drift_into_a_limit_on_a_repeated_path(full):
    duration = 600 if full else 30
    motion = track(stream(figure_of_eight, duration), duration, period=0.01).during(1)
    assert motion.statuses == {Status.FOLLOWING}
    assert np.minimum(motion.q - ARM.lower, ARM.upper - motion.q).min() > 0.2


@pytest.mark.parametrize("preferred", [False, True])
def test_emergency_q1_at_a_flat_shoulder(preferred):
    pose = ARM.fk([0, 0, 0, -2.0, 0, 2.0, 0.8])
    tracker = Tracker(ARM.replace(emergency_q1=0.6), READY + [0, 0, 0, 0, 0, 0, 0.8 - READY[6]])
    tracker.prefer_emergency_values = preferred
    motion = run(tracker, [(0, pose)], 3.5)
    assert motion.last.q[0] == pytest.approx(0.6 * preferred, abs=1e-5)
    assert motion.miss(pose) < 1e-6


def test_emergency_q7_with_the_shoulder_on_axis_7():
    def shoulder_off_axis(q6):
        link7 = link_frames([0, 0.8, 0, -1.0, 0, q6, 0])[7]
        return ([0, 0, D1] - link7[:3, 3]) @ link7[:3, 0]

    start = [0, 0.8, 0, -1.0, 0, brentq(shoulder_off_axis, 3.0, 3.75), 0]
    tracker = Tracker(ARM.replace(emergency_q7=0.3), start)
    tracker.prefer_emergency_values = True
    motion = run(tracker, [(0, ARM.fk(start))], 3)
    assert motion.last.q[6] == pytest.approx(0.3, abs=1e-6)
    assert motion.miss(ARM.fk(start)) < 1e-6


def test_manipulability_is_maximised_and_the_arm_comes_to_rest():
    motion = track([(0, POSE)], 5, start=BENT, redundancy="manipulability")

    def volume(q):
        return np.linalg.svd(ARM.jacobian(q), compute_uv=False).prod(axis=-1)

    solutions = ARM.self_motion(POSE).sample(2000)
    nearby = solutions[np.abs(solutions - motion.last.q).max(axis=1) < 0.5]
    assert volume(motion.last.q) > max(1.02 * volume(BENT), 0.999 * volume(nearby).max())
    assert motion.last.status is Status.REACHED
    assert motion.miss(POSE) < 1e-6


@pytest.mark.parametrize("size", [3, 6])
def test_a_reference_ellipsoid_leads_to_the_posture_that_it_came_from(size):
    goal = neighbour(0.4)
    rows = ARM.jacobian(goal)[:size]
    tracker = Tracker(ARM, BENT)
    tracker.set_redundancy("manipulability", rows @ rows.T)
    motion = run(tracker, [(0, POSE)], 4)
    np.testing.assert_allclose(motion.last.q, goal, atol=0.03)
    assert np.abs(motion.tip - POSE[:3, 3]).max() < 1e-3


def test_the_cost_of_an_ellipsoid_is_the_stein_divergence():
    jacobian = ARM.jacobian(BENT)
    costs = [ManipulabilityCost(s * jacobian @ jacobian.T)(jacobian) for s in (1, 4, 1 / 4)]
    np.testing.assert_allclose(costs, [0, 6 * np.log(1.25), 6 * np.log(1.25)], atol=1e-12)
