"""Stopping, restarting and bad input."""

import numpy as np
import pytest
from tracking import HOME, figure_of_eight, moved, run, stream

from geofik_ros import Arm, InvalidInput
from geofik_ros.geometry import READY
from geofik_ros.motion import LimitCheck, Status, Tracker


@pytest.fixture
def tracker():
    return Tracker(Arm("fr3"), READY)


def test_without_a_target_it_stands_still(tracker):
    motion = run(tracker, [], 0.1)
    assert (motion.q == READY).all()
    assert motion.statuses == {Status.IDLE}
    assert tracker.time == pytest.approx(0.1)
    assert tracker.braking_tail(tracker.state) == []


def test_stop_comes_to_rest_and_forgets_the_target(tracker):
    motion = run(tracker, [(0, moved(HOME, y=0.5)), (0.2, tracker.stop)], 1)
    assert motion.during(0.6).statuses == {Status.IDLE}
    assert not motion.during(0.6).qd.any()
    assert motion.tip[-1, 1] < 0.25


def test_reset_never_returns_to_an_old_target(tracker):
    run(tracker, stream(figure_of_eight, 0.5), 0.503)
    tracker.reset(READY + 0.3)
    assert (run(tracker, [], 0.5).q == READY + 0.3).all()
    assert run(tracker, [(0, figure_of_eight(0.5))], 2.5).miss(figure_of_eight(0.5)) < 1e-6


def test_it_resumes_from_a_braking_tail_without_a_jump(tracker):
    target = moved(HOME, y=0.4)
    states = run(tracker, [(0, target)], 0.254).states
    states += tracker.braking_tail(states[-1], spacing=0.001)[:33]
    tracker.resume_from(states[-1])
    states += [tracker.step() for _ in range(2000)]
    np.testing.assert_allclose(np.diff([state.time for state in states]), 0.001)
    assert LimitCheck(tracker.arm, READY).push([state.q for state in states]) is None
    np.testing.assert_allclose(tracker.arm.fk(states[-1].q), target, atol=1e-6)


def test_a_stall_leaves_no_extra_lag_behind(tracker):
    events = [(time, pose, time) for time, pose in stream(figure_of_eight, 4)]
    states = run(tracker, events, 2).states
    tracker.resume_from(tracker.braking_tail(states[-1], spacing=0.15)[0])
    later = [(time - tracker.time, *target) for time, *target in events if time >= 2]
    error, lag = run(tracker, later, 1.8).during(2.8).error_and_lag(figure_of_eight)
    assert error < 1e-3
    assert lag <= 0.07


def test_it_resumes_from_before_steps_that_were_thrown_away(tracker):
    target = moved(HOME, y=0.4)
    states = run(tracker, [(0, target)], 0.5).states
    tracker.resume_from(tracker.braking_tail(states[100], spacing=0.3)[-1])
    assert tracker.time == pytest.approx(0.401)
    assert run(tracker, [], 2).miss(target) < 1e-6


def test_writing_to_an_argument_or_a_result_changes_nothing():
    start, target = READY.copy(), moved(HOME, y=0.05)
    tracker = Tracker(Arm("fr3"), start)
    tracker.set_target(target)
    start[:], target[:] = 0, 0
    for _ in range(1500):
        tracker.step().q[:] = 0
    np.testing.assert_allclose(tracker.arm.fk(tracker.step().q), moved(HOME, y=0.05), atol=1e-6)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda tracker: tracker.set_target(HOME * np.nan), "NaN"),
        (lambda tracker: tracker.set_target(HOME.T), "transposed"),
        (lambda tracker: tracker.set_target(HOME, stamp=np.inf), "stamp"),
        (lambda tracker: tracker.set_redundancy("q5"), "choose from nearest, q4"),
        (lambda tracker: tracker.set_redundancy("q7", 45), "degrees"),
        (lambda tracker: tracker.set_redundancy("q4", 0.5), "q4 must be from"),
        (lambda tracker: tracker.set_redundancy("nearest", 1.0), "no value"),
        (lambda tracker: tracker.set_redundancy("manipulability", np.eye(4)), "3×3 or 6×6"),
        (lambda tracker: tracker.set_redundancy("manipulability", -np.eye(3)), "positive"),
        (lambda tracker: tracker.set_redundancy("manipulability", np.eye(3) * np.nan), "NaN"),
        (lambda tracker: setattr(tracker, "speed_scale", 0), "speed_scale"),
        (lambda tracker: setattr(tracker, "speed_scale", 50), "speed_scale"),
        (lambda tracker: setattr(tracker, "allow_reconfiguration", "false"), "True or False"),
        (lambda tracker: tracker.reset(np.zeros(7)), "joint 6"),
        (lambda tracker: tracker.braking_tail(tracker.state, spacing=0), "spacing"),
        (lambda tracker: Tracker(tracker.arm, READY, period=1000), "period"),
        (lambda tracker: Tracker(tracker.arm, READY[:6]), "7 joint angles"),
        (lambda tracker: Tracker(tracker.arm, READY, collides=True), "collides"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(tracker, call, cause):
    target = moved(HOME, z=0.02)
    tracker.set_target(target)
    with pytest.raises(InvalidInput, match=cause):
        call(tracker)
    assert (tracker.redundancy, tracker.speed_scale) == ("nearest", 1.0)
    assert run(tracker, [], 1).miss(target) < 1e-6
