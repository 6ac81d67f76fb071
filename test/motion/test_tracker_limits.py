"""No stream makes the tracker break a limit; `tracking.run` checks every step."""

import numpy as np
import pytest
from scipy.interpolate import BPoly
from tracking import HOME, figure_of_eight, moved, run, stream, track, wild_events

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import REDUNDANCY_MODES, LimitCheck, SelfCollision, Status, Tracker
from geofik_ros.motion.tracker.jerk_limiter import JerkLimiter, at_rest


@pytest.mark.parametrize("model", ["panda", "fr3", "fr3v2"])
@pytest.mark.parametrize("meddle", [False, True], ids=["defaults", "changing settings"])
def test_wild_streams_break_no_limit(model, meddle, full):
    duration = 600 if full else 25
    tracker = Tracker(Arm(model), READY)
    motion = run(
        tracker, wild_events(tracker, np.random.default_rng(6), duration, meddle), duration
    )
    arm = tracker.arm
    print(f"\n{model}: moving for {motion.qd.any(axis=1).mean():.0%} of {duration} s")
    # An arm that stood still would also pass, so it must have been pushed to its limits.
    assert (np.abs(motion.qdd) / arm.model.acceleration).max() > 0.85
    assert (np.abs(motion.qd) / arm.model.velocity).max() > 0.5
    assert np.minimum(motion.q - arm.lower, arm.upper - motion.q).min() < 0.05
    assert Status.OUT_OF_REACH in motion.statuses


@pytest.mark.parametrize("model", ["panda", "fr3", "fr3v2"])
@pytest.mark.parametrize("slows_for_limits", [True, False])
def test_the_drive_keeps_the_limits_whatever_it_is_asked(model, slows_for_limits, full):
    """Without the planned slowing, only the check that the arm can still stop is left."""
    arm, rng = Arm(model), np.random.default_rng(5)
    drive = JerkLimiter(arm, cycle=0.01)
    walls = drive.walls if slows_for_limits else drive.walls + [[-99], [99]]
    start = drive.walls[1] - 0.2
    joints, q = at_rest(start), []
    # First slowly into the upper limits, then flat out toward the lower ones.
    bursts = [(np.full(7, 99.0), 0, 0.1, 150), (np.full(7, -99.0), 0, 1.0, 200)] + [
        (rng.uniform(-9, 9, 7), rng.choice([0, 0, 3, 100]), rng.choice([0.1, 1, 1, 1]), cycles)
        for cycles in rng.integers(1, 200, 600 if full else 15)
    ]
    for aim, noise, scale, cycles in bursts:
        drive.scale(scale)
        for _ in range(cycles):
            motion = drive.follow(joints, aim, rng.normal(0, noise, 7), walls)
            cycle = [motion.at(step / 1000) for step in range(1, 11)]
            joints = cycle[-1]
            q += [rows[0] for rows in cycle]
    assert LimitCheck(arm, start).push(q) is None
    assert np.minimum(q - drive.walls[0], drive.walls[1] - q).min() < 0.05


def test_wild_streams_cause_no_collision(full):
    duration = 120 if full else 8
    arm = Arm("panda")
    collides = SelfCollision(arm, floor_height=0.0)
    tracker = Tracker(arm, READY, collides=collides, allow_reconfiguration=True)
    motion = run(tracker, wild_events(tracker, np.random.default_rng(2), duration), duration)
    assert Status.COLLISION in motion.statuses
    assert not collides(motion.q).any()


@pytest.mark.parametrize("mode", REDUNDANCY_MODES)
def test_wild_streams_with_collisions_and_best_effort_in_every_mode(mode, full):
    duration, index = 120 if full else 12, REDUNDANCY_MODES.index(mode)
    arm = Arm(["panda", "fr3", "fr3v2"][index % 3])
    collides = SelfCollision(arm, floor_height=0.0)
    settings = {"redundancy": mode, "allow_reconfiguration": index < 3, "best_effort": True}
    tracker = Tracker(arm, READY, 0.001 if full else 0.002, collides=collides, **settings)
    motion = run(tracker, wild_events(tracker, np.random.default_rng(index), duration), duration)
    assert (np.abs(motion.qdd) / arm.model.acceleration).max() > 0.85
    assert Status.COLLISION in motion.statuses
    assert collides.depths(motion.q).max() < 1e-3  # it may graze between two checks


@pytest.mark.parametrize("model", ["panda", "fr3", "fr3v2"])
def test_a_braking_tail_from_any_step_is_within_limits(model):
    rng = np.random.default_rng(3)
    tracker = Tracker(Arm(model), READY, allow_reconfiguration=True)
    motion = run(tracker, wild_events(tracker, rng, 15), 15)
    moving = np.flatnonzero(np.abs(motion.qd).max(axis=1) > 0.1)
    for step in rng.choice(moving[moving > 10], 150):
        tail = tracker.braking_tail(motion.states[step], spacing=0.001)
        assert not tail[-1].qd.any() and not tail[-1].qdd.any()
        assert tail[0].time == pytest.approx(motion.times[step] + 0.001)
        check = LimitCheck(tracker.arm, READY)
        check.push(motion.q[step - 3 : step + 1])
        assert check.push([state.q for state in tail + tail[-1:] * 3]) is None


@pytest.mark.parametrize("model", ["panda", "fr3"])
def test_quintics_through_points_10_ms_apart_are_within_limits(model):
    tracker = Tracker(Arm(model), READY, period=0.01, allow_reconfiguration=True)
    motion = run(tracker, wild_events(tracker, np.random.default_rng(4), 15), 15)
    points = np.stack([motion.q, motion.qd, motion.qdd], axis=1)
    q = BPoly.from_derivatives(motion.times, points)(np.arange(10, 15000) / 1000)
    check = LimitCheck(tracker.arm, READY)
    check.push(q[:3])
    assert check.push(q[3:]) is None


@pytest.mark.parametrize("model", ["panda", "fr3", "fr3v2"])
@pytest.mark.parametrize("excess", [0.0, 0.03])
def test_a_start_on_or_just_past_a_limit_only_moves_inward(model, excess):
    arm = Arm(model)
    start = READY.copy()
    start[0] = arm.upper[0] + excess
    tracker = Tracker(arm, start)
    target = arm.fk(start - [0.5, 0, 0, 0, 0, 0, 0])
    tracker.set_target(target)
    q = np.array([tracker.step().q for _ in range(2000)])
    assert q[:, 0].max() <= start[0]
    assert LimitCheck(arm.replace(upper=arm.upper + excess), start).push(q) is None
    np.testing.assert_allclose(arm.fk(q[-1]), target, atol=1e-6)


def test_the_speed_scale_bounds_speed_and_acceleration():
    target = moved(HOME, y=0.3, yaw=1.0)
    motion = track([(0, target)], 10, speed_scale=0.1)
    model = Arm("panda").model
    assert 0.09 < (np.abs(motion.qd) / model.velocity).max() <= 0.1
    assert (np.abs(motion.qdd) / model.acceleration).max() <= 0.1
    assert motion.miss(target) < 1e-6


def test_the_speed_scale_can_drop_while_moving():
    tracker = Tracker(Arm("fr3"), READY)
    slow_down = (1, lambda: setattr(tracker, "speed_scale", 0.1))
    motion = run(tracker, [*stream(figure_of_eight, 4), slow_down], 4)
    assert (np.abs(motion.during(2).qd) / tracker.arm.model.velocity).max() <= 0.1
    assert motion.last.status is Status.FOLLOWING


def test_a_cut_in_the_speed_scale_does_not_lengthen_the_stop():
    tracker = Tracker(Arm("fr3"), READY)
    slow_down = (0.25, lambda: setattr(tracker, "speed_scale", 0.02))
    motion = run(tracker, [(0, moved(HOME, y=0.5)), slow_down], 1)
    assert motion.speed.max() > 0.4
    assert (np.abs(motion.during(0.5).qd) / tracker.arm.model.velocity).max() <= 0.02
