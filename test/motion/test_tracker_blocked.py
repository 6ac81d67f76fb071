"""Targets that the tracker cannot or may not follow."""

import numpy as np
import pytest
from tracking import HOME, moved, ramp, run, stream, track

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import SelfCollision, Status, Tracker


@pytest.mark.parametrize("model", ["panda", "fr3"])
@pytest.mark.parametrize("side", [0.0, 0.1])
def test_a_line_that_leaves_the_workspace_and_comes_back(model, side):
    def path(time):
        out = np.interp(time, [0, 4, 8], [0, 1, 0])
        return moved(HOME, x=0.7 * out, y=side * out)

    arm = Arm(model)
    motion = track(stream(path, 8), 9, model)
    waiting = motion.during(3.9, 4.1)
    assert waiting.statuses == {Status.OUT_OF_REACH}
    assert "reach" in waiting.last.message
    assert waiting.speed.max() < 1e-3
    assert np.isnan(arm.nearest_batch([moved(waiting.poses[0], x=0.01)], [READY])).all()
    assert motion.q[:, 3].max() < -0.467, "the elbow snapped through"
    assert np.abs(np.diff(motion.during(1, 4).speed)).max() / 1e-3 < 2.0  # m/s²
    assert motion.during(7, 7.9).error_and_lag(path)[0] < 1e-3
    assert motion.miss(HOME) < 1e-6
    assert np.abs(motion.last.q - READY).max() < 0.5


def test_an_unreachable_target_moves_nothing():
    motion = track([(0, moved(HOME, x=2.0))], 0.5)
    np.testing.assert_array_equal(motion.last.q, READY)
    assert motion.last.status is Status.OUT_OF_REACH
    assert motion.last.status.blocked


def test_an_unreachable_target_stops_a_long_move():
    motion = track([(0, moved(HOME, y=0.5)), (0.2, moved(HOME, x=2.0))], 1)
    assert not motion.last.qd.any()
    assert 0 < motion.tip[-1, 1] < 0.25


def test_a_target_behind_the_joint_limits_says_so():
    arm = Arm("panda", lower=READY - 0.2, upper=READY + 0.2)
    motion = run(Tracker(arm, READY), [(0, moved(HOME, x=0.3))], 0.1)
    assert motion.last.status is Status.JOINT_LIMITS


def wrist_wound_up(**settings):
    """Turn the tool until q7 runs out, on an arm whose other joints cannot stand in for it."""
    panda = Arm("panda")
    reach = np.array([0.3] * 6 + [9])
    lower, upper = np.maximum(READY - reach, panda.lower), np.minimum(READY + reach, panda.upper)
    tracker = Tracker(Arm("panda", lower=lower, upper=upper), READY, **settings)
    return tracker, stream(lambda time: moved(HOME, yaw=4.2 * ramp(time, 5)), 5)


def test_it_does_not_change_branch_unless_allowed():
    tracker, events = wrist_wound_up()
    motion = run(tracker, events, 6)
    assert motion.last.status is Status.OTHER_BRANCH
    assert "joint 7" in motion.last.message
    assert motion.qd[:, 6].min() > -0.05
    assert motion.last.q[6] > 2.8

    tracker.allow_reconfiguration = True
    motion = run(tracker, [], 5)
    assert Status.RECONFIGURING in motion.statuses
    assert motion.last.status is Status.REACHED
    assert motion.miss(events[-1][1]) < 1e-6
    assert motion.last.q[6] < 0


def test_it_resumes_when_the_target_returns_to_its_branch():
    tracker, events = wrist_wound_up()
    motion = run(tracker, events + [(10 - time, pose) for time, pose in events], 11)
    assert Status.OTHER_BRANCH in motion.statuses
    assert motion.q[:, 6].min() > 0
    assert motion.miss(HOME) < 1e-6


def test_forbidding_reconfiguration_stops_one():
    tracker, events = wrist_wound_up()
    run(tracker, events, 6)
    forbid = (0.2, lambda: setattr(tracker, "allow_reconfiguration", False))
    tracker.allow_reconfiguration = True
    motion = run(tracker, [forbid], 1.5)
    assert motion.last.status is Status.OTHER_BRANCH
    assert not motion.last.qd.any()


def test_an_allowed_reconfiguration_catches_up_with_a_moving_target():
    tracker, events = wrist_wound_up(allow_reconfiguration=True)
    motion = run(tracker, events, 10)
    assert Status.RECONFIGURING in motion.statuses
    assert motion.miss(events[-1][1]) < 1e-6


LOW = np.array([0, 0.2, 0, -2.4, 0, 2.6, 0.8])  # the tip is 12 cm above the base


@pytest.mark.parametrize("speed", [0.15, 0.6])
def test_it_stops_above_the_floor_and_resumes(speed):
    arm = Arm("panda")
    collides = SelfCollision(arm, floor_height=0.0)
    start, times = arm.fk(LOW), np.array([0, 0.2, 0.4]) / speed
    events = stream(lambda t: moved(start, z=np.interp(t, times, [0, -0.2, 0])), times[-1] + 0.1)
    motion = run(Tracker(arm, LOW, collides=collides), events, times[-1] + 1.2)
    assert not collides(motion.q).any()
    assert Status.COLLISION in motion.statuses
    assert motion.tip[:, 2].min() < 0.05
    assert motion.miss(start) < 1e-6


def test_it_does_not_drive_the_hand_into_the_arm():
    arm = Arm("panda")
    collides = SelfCollision(arm)
    goal = np.array([0, -0.2, 0, -2.9, 0, 1.2, 0.8])
    events = stream(lambda time: arm.fk(READY + ramp(time, 2) * (goal - READY)), 2)
    assert collides(run(Tracker(arm, READY), events, 2.5).last.q)
    motion = run(Tracker(arm, READY, collides=collides), events, 2.5)
    assert not collides(motion.q).any()
    assert motion.last.status is Status.COLLISION


def test_it_resumes_when_an_obstacle_is_taken_away():
    obstacle = [0.1]  # in q1, from there on

    def collides(q):
        return q[:, 0] > obstacle[0] if obstacle else np.zeros(len(q), dtype=bool)

    arm = Arm("panda")
    target = arm.fk(READY + [1.5, 0, 0, 0, 0, 0, 0])
    tracker = Tracker(arm, READY, redundancy="swivel", collides=collides)
    motion = run(tracker, [(0, target), (1, obstacle.clear)], 4.5)
    assert motion.during(0.1, 1).statuses == {Status.COLLISION}
    assert motion.miss(target) < 1e-6


@pytest.mark.parametrize("allowed", [False, True])
def test_a_free_solution_far_from_the_nearest_needs_reconfiguration(allowed):
    def collides(q):  # only an elbow swung far out is free at the target
        at_target = np.abs(arm.fk(q) - target).max(axis=(1, 2)) < 1e-4
        return at_target & (np.abs(q[:, 0]) < 0.7)

    arm, target = Arm("panda"), moved(HOME, x=0.35)
    motion = track([(0, target)], 3, collides=collides, allow_reconfiguration=allowed)
    assert not collides(motion.q).any()
    assert motion.last.status is (Status.REACHED if allowed else Status.COLLISION)


def test_it_can_leave_a_collision_that_it_starts_in():
    arm = Arm("panda")
    collides = SelfCollision(arm, floor_height=0.0)
    start, target = arm.nearest(moved(arm.fk(LOW), z=-0.18), LOW), arm.fk(LOW)
    assert collides(start)
    assert run(Tracker(arm, start, collides=collides), [(0, target)], 2).miss(target) < 1e-6
