"""The status says what is so. `tracking.run` also checks that at every step of every test."""

import numpy as np
import pytest
from tracking import HOME, moved, ramp, run, stream, track

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import SelfCollision, Status, Tracker

ARM = Arm("fr3")


@pytest.mark.parametrize("period", [0.001, 0.005])
def test_reached_means_at_rest_on_the_newest_target(period):
    tracker = Tracker(ARM, READY, period)
    for pose in (moved(HOME, y=0.1), moved(HOME, y=-0.2), moved(HOME, y=-0.2001)):
        tracker.set_target(pose)
        assert tracker.state.status is not Status.REACHED
        states = (tracker.step() for _ in range(5000))
        reached = next(state for state in states if state.status is Status.REACHED)
        np.testing.assert_allclose(ARM.fk(reached.q), pose, atol=1e-6)


def test_an_old_refusal_does_not_pass_for_a_new_target():
    tracker = Tracker(ARM, READY)
    run(tracker, [(0, moved(HOME, x=2.0))], 0.003)
    tracker.set_target(moved(HOME, x=0.1))
    assert tracker.step().status is Status.FOLLOWING


def test_an_interrupted_move_is_not_reached():
    tracker, target = Tracker(ARM, READY), moved(HOME, y=0.3)
    state = run(tracker, [(0, target)], 0.02).last
    tracker.resume_from(tracker.braking_tail(state, spacing=0.06)[-1])
    assert run(tracker, [], 2.5).last.status is Status.REACHED


def test_a_held_angle_that_the_path_does_not_allow_blocks_only_an_arm_that_stops():
    tracker = Tracker(ARM, READY)
    tracker.set_redundancy("q4", -1.0)
    motion = run(tracker, stream(lambda time: moved(HOME, y=0.1 * ramp(time, 2)), 2), 4)
    assert motion.last.status is Status.REDUNDANCY and "q4" in motion.last.message
    assert not motion.last.qd.any()


def test_an_angle_that_cannot_get_to_its_value_while_the_pose_is_followed_says_so():
    tracker = Tracker(ARM, READY)
    tracker.set_redundancy("q4", -1.0)
    motion = run(tracker, stream(lambda time: moved(HOME, yaw=0.2 * time), 3), 3).during(2)
    assert motion.statuses == {Status.POSE_ONLY}
    assert np.abs(motion.qd).max(axis=1).min() > 0.1


def after_a_pick():
    """The fingertips' capsule is in the floor."""
    collides = SelfCollision(ARM, floor_height=0.0)
    pose = moved(HOME, *np.subtract([0.2, 0.4, 0.010], HOME[:3, 3]))
    start = ARM.nearest(pose, READY)
    assert collides.explain(start) == "fingers and the floor"
    return collides, start, pose


@pytest.mark.parametrize("is_opaque", [False, True], ids=["with depths", "flags only"])
@pytest.mark.parametrize("rate", [None, 30], ids=["single", "stream"])
def test_from_a_contact_no_new_contact_is_made(is_opaque, rate):
    collides, start, pose = after_a_pick()

    def path(time):
        return moved(pose, y=-0.8 * ramp(time, 3), z=0.012 * ramp(time, 3))

    tracker = Tracker(ARM, start, collides=(lambda q: collides(q)) if is_opaque else collides)
    motion = run(tracker, stream(path, 3, rate) if rate else [(0, path(3))], 4)
    assert (collides.depths(motion.q) < np.maximum(collides.depths(start), 0) + 3e-4).all()


@pytest.mark.parametrize(("lift", "status"), [(0.001, Status.REACHED), (-0.003, Status.COLLISION)])
def test_a_contact_may_ease_but_not_deepen(lift, status):
    collides, start, pose = after_a_pick()
    assert collides(ARM.nearest(moved(pose, z=lift), start))
    motion = run(Tracker(ARM, start, collides=collides), [(0, moved(pose, z=lift))], 1.5)
    assert motion.last.status is status


def test_a_contact_that_was_left_is_not_entered_again():
    collides, start, pose = after_a_pick()
    motion = run(Tracker(ARM, start, collides=collides), [(0, moved(pose, z=0.1)), (2, pose)], 2.5)
    assert motion.during(1.9, 2).last.status is Status.REACHED
    assert motion.last.status is Status.COLLISION


def test_manipulability_in_a_narrow_gap_with_a_check_that_returns_a_list():
    start = np.array([0.3, -0.6, 0.9, -2.0, 0.8, 1.9, 0.5])

    def collides(q):
        offset = np.abs(q[:, 6] - start[6])
        return ((offset > 1e-4) & (np.abs(offset - 0.29) > 0.004)).tolist()

    target = Arm("panda").fk(start)
    motion = track([(0, target)], 2, start=start, redundancy="manipulability", collides=collides)
    assert not any(collides(motion.q))
    assert motion.miss(target) < 1e-6


@pytest.mark.parametrize(
    ("fault", "cause"), [(lambda q: 1 / 0, "ZeroDivision"), (lambda q: False, "one flag per row")]
)
def test_a_check_that_fails_stops_the_arm_and_is_named(fault, cause):
    checks = [lambda q: np.zeros(len(q), bool)]
    events = [
        *stream(lambda time: moved(HOME, y=0.3 * time), 1),
        (0.5, lambda: checks.append(fault)),
    ]
    motion = track(events, 1.2, collides=lambda q: checks[-1](q))
    assert motion.last.status is Status.COLLISION and cause in motion.last.message
    assert not motion.last.qd.any()
