"""Targets that the arm cannot meet, followed as closely as it can."""

import numpy as np
import pytest
from tracking import HOME, moved, ramp, run, stream, track

from geofik_ros import Arm
from geofik_ros.closest import miss
from geofik_ros.geometry import READY
from geofik_ros.motion import SelfCollision, Status, Tracker
from geofik_ros.poses import separation

both_arms = pytest.mark.parametrize("model", ["panda", "fr3"])
BEYOND = moved(HOME, x=0.5, y=0.1)  # about 5 cm out of reach


def reversals(motion):
    """How often the joint that does so most turns round, at a speed that one would notice."""
    signs = [np.sign(qd[np.abs(qd) > 0.02]) for qd in motion.qd.T]
    return max(np.count_nonzero(np.diff(each)) for each in signs)


def test_it_is_off_by_default():
    motion = track([(0, BEYOND)], 0.3)
    assert motion.statuses == {Status.OUT_OF_REACH}
    assert (motion.q == READY).all()


@both_arms
def test_a_single_target_out_of_reach_is_neared_and_the_miss_is_reported(model):
    arm, motion = Arm(model), track([(0, BEYOND)], 6, model, best_effort=True)
    last = motion.last
    assert motion.statuses == {Status.BEST_EFFORT} and not last.status.blocked
    assert not motion.during(5.5).qd.any()
    distance, angle = separation(motion.poses[-1], BEYOND)
    assert (last.position_miss, last.orientation_miss) == pytest.approx((distance, angle), abs=1e-4)
    assert f"{1e3 * last.position_miss:.1f} mm" in last.message and "stretched" in last.message
    least = miss(arm.fk(arm.closest(BEYOND, READY)), BEYOND)
    assert miss(motion.poses[-1], BEYOND) < least + 1e-3


@both_arms
def test_a_stream_slides_along_the_edge_and_comes_back_without_a_jump(model):
    def path(time):
        out = ramp(time, 3) - ramp(time - 6, 3)
        return moved(HOME, x=0.5 * out, y=0.2 * ramp(time - 3, 3))

    motion = track(stream(path, 9), 11, model, best_effort=True)
    sliding = motion.during(3.2, 6)
    assert sliding.statuses == {Status.BEST_EFFORT}
    assert sliding.tip[-1, 1] > 0.17 and reversals(sliding) <= 1
    assert not any(status.blocked for status in motion.statuses)
    # A straight elbow takes a moment to bend, and the tip then makes up for it.
    assert motion.speed.max() < 2 * 0.5 * np.pi / 6  # the path's top speed
    assert motion.q[:, 3].max() < -0.467, "the elbow snapped through"
    assert motion.last.status is Status.REACHED


def test_a_trembling_target_at_the_edge_causes_no_chatter():
    rng = np.random.default_rng(0)
    events = stream(lambda _: moved(BEYOND, *rng.normal(0, 3e-4, 3)), 8)
    motion = track(events, 8, best_effort=True).during(4)
    assert motion.statuses == {Status.BEST_EFFORT}
    assert np.abs(motion.qd).max() < 0.1


def test_a_target_behind_a_joint_limit_is_followed_with_the_other_joints():
    arm = Arm("panda", lower=READY - 0.3, upper=READY + 0.3)
    events = stream(lambda time: moved(HOME, x=0.15 * ramp(time, 2), y=0.03 * time), 3)
    motion = run(Tracker(arm, READY, best_effort=True), events, 5)
    assert motion.last.status is Status.BEST_EFFORT and "at its limit" in motion.last.message
    assert motion.tip[-1, 1] == pytest.approx(0.09, abs=0.02)
    assert motion.last.position_miss > 0.01


def test_a_target_that_is_too_far_off_is_waited_for():
    tracker = Tracker(Arm("panda"), READY, best_effort=True, max_miss=0.02)
    motion = run(tracker, [(0, BEYOND)], 0.5)
    assert motion.statuses == {Status.OUT_OF_REACH} and (motion.q == READY).all()
    assert "right frame" in motion.last.message

    tracker.max_miss = 0.1
    motion = run(tracker, [(0.5, lambda: setattr(tracker, "best_effort", False))], 1.5)
    assert motion.during(0, 0.99).statuses == {Status.BEST_EFFORT}
    assert motion.last.status is Status.OUT_OF_REACH and not motion.last.qd.any()


def test_by_default_a_target_in_a_wrong_frame_moves_nothing():
    motion = track(stream(lambda time: moved(HOME, x=0.8, y=0.1 * time), 1), 1, best_effort=True)
    assert (motion.q == READY).all()


def test_it_does_not_go_through_a_collision():
    arm = Arm("panda")
    collides = SelfCollision(arm, floor_height=0.0)
    events = stream(lambda time: moved(HOME, x=0.55 * ramp(time, 2), z=-0.55 * ramp(time, 4)), 4)
    motion = run(Tracker(arm, READY, collides=collides, best_effort=True), events, 5)
    assert motion.last.status is Status.COLLISION
    assert not collides(motion.q).any()


def test_a_held_angle_gives_way_to_the_pose():
    target = moved(HOME, x=0.2)
    motion = track([(0, target)], 4, redundancy="q4", best_effort=True)
    assert motion.miss(target) < 1e-6
    assert motion.last.status is Status.REDUNDANCY
