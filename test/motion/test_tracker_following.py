"""Streams and fixed targets that the tracker can follow. `pytest -s` prints the figures."""

import numpy as np
import pytest
from tracking import HOME, figure_of_eight, moved, ramp, run, stream, track

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import Status, Tracker

both_arms = pytest.mark.parametrize("model", ["panda", "fr3"])
SLOWEST = 0.168  # m/s, of the figure of eight


@both_arms
@pytest.mark.parametrize(
    ("rate", "worst_error", "worst_lag"), [(10, 2e-3, 0.17), (30, 1e-3, 0.07), (100, 1e-3, 0.04)]
)
def test_figure_of_eight(model, rate, worst_error, worst_lag):
    tracker = Tracker(Arm(model), READY)
    motion = run(tracker, stream(figure_of_eight, 8.3, rate), 8.3).during(1)
    error, lag = motion.error_and_lag(figure_of_eight)
    print(f"\n{model} at {rate} Hz: {error * 1e3:.2f} mm RMS, {lag * 1e3:.0f} ms lag")
    assert motion.speed.mean() == pytest.approx(0.25, abs=0.01)
    assert error < worst_error
    assert lag <= worst_lag
    assert tracker.delay == pytest.approx(lag, abs=0.003)


@pytest.mark.parametrize("rate", [20, 30])
@pytest.mark.parametrize("jitter", ["sampling", "delivery", "stamped delivery"])
def test_jitter_causes_no_stop_and_start(rate, jitter):
    even = np.arange(8 * rate) / rate
    arrivals = even + np.random.default_rng(1).uniform(0, 0.6 / rate, len(even))  # ±30 %
    events = [
        (arrival, figure_of_eight(time), time if jitter == "stamped delivery" else None)
        for arrival, time in zip(arrivals, arrivals if jitter == "sampling" else even, strict=True)
    ]
    motion = track(events, 7.9).during(1)
    error, lag = motion.error_and_lag(figure_of_eight)
    slowest = motion.speed.min() / SLOWEST
    print(
        f"\n{rate} Hz, jitter in {jitter}: {error * 1e3:.2f} mm RMS, {lag * 1e3:.0f} ms lag, "
        f"never below {slowest:.0%} of the path's lowest speed"
    )
    assert slowest > (0.7 if jitter == "delivery" else 0.85)
    assert error < (2.5e-3 if jitter == "delivery" else 1.2e-3)


def test_a_lost_target_causes_no_stop():
    events = stream(figure_of_eight, 3)
    del events[45]
    assert track(events, 3).during(1).speed.min() > 0.5 * SLOWEST


def test_after_a_gap_the_stream_is_picked_up_again():
    events = [event for event in stream(figure_of_eight, 5) if not 1.5 < event[0] < 2.5]
    motion = track(events, 5)
    assert motion.during(2.3, 2.5).speed.max() < 1e-5
    assert motion.during(3.8).error_and_lag(figure_of_eight)[0] < 1e-3


def test_duplicates_change_nothing():
    events = stream(figure_of_eight, 2, rate=10)
    repeated = [(time + late, pose) for time, pose in events for late in (0, 0, 0.01, 0.05)]
    np.testing.assert_array_equal(track(repeated, 2).q, track(events, 2).q)


def test_a_stamp_out_of_order_is_dropped():
    events = [(time, pose, 1.7e9 + time) for time, pose in stream(figure_of_eight, 2)]
    straggler = (1.01, *events[20][1:])
    np.testing.assert_array_equal(track([*events, straggler], 2).q, track(events, 2).q)


def test_a_restarted_sender_is_accepted_after_a_second():
    tracker = Tracker(Arm("panda"), READY)
    assert tracker.set_target(HOME, stamp=100.0)
    assert not tracker.set_target(moved(HOME, z=0.1), stamp=1.0)
    assert run(tracker, [], 1.1).miss(HOME) < 1e-9
    assert tracker.set_target(moved(HOME, z=0.1), stamp=2.0)


def test_a_stream_that_changes_its_rate_is_followed_smoothly():
    times = [*np.arange(0, 1, 0.01), *np.arange(1, 8, 0.1)]
    motion = track([(time, figure_of_eight(time)) for time in times], 7.9)
    assert motion.during(4).speed.min() > 0.8 * SLOWEST


def test_a_stream_that_stops_dead_ends_on_its_last_pose():
    motion = track(stream(lambda time: moved(HOME, y=0.25 * time), 1), 2)
    print(f"\novershoot from 0.25 m/s: {(motion.tip[:, 1].max() - 0.25) * 1e3:.1f} mm")
    assert motion.tip[:, 1].max() < 0.256
    assert motion.miss(moved(HOME, y=0.25)) < 1e-6


@both_arms
@pytest.mark.parametrize("distance", [1e-5, 0.002, 0.05, 0.3])
def test_a_fixed_target_is_reached_without_overshoot(model, distance):
    target = moved(HOME, y=distance, yaw=distance)
    motion = track([(0, target)], 2, model)
    print(f"\n{model}, {distance} m away: off by {motion.miss(target):.0e}")
    assert motion.miss(target) < 1e-6
    assert motion.tip[:, 1].max() < distance + 1e-6
    assert np.abs(motion.tip[:, [0, 2]] - HOME[[0, 2], 3]).max() < 0.07 * distance
    assert motion.last.status is Status.REACHED
    assert not motion.last.qd.any() and not motion.last.qdd.any()


@both_arms
@pytest.mark.parametrize(
    "goal", [[2.6, 0.3, 0, -1.8, 0, 2.1, 0.8], [-1.2, 1.0, 0.8, -1.0, -1.5, 2.8, -1.0]]
)
def test_a_first_target_far_from_the_arm(model, goal):
    target = Arm(model).fk(goal)
    assert track([(0, target)], 6, model).miss(target) < 1e-6


@both_arms
def test_a_step_in_the_stream(model):
    def path(time):
        return moved(figure_of_eight(time), x=0.25 * (time > 1), z=-0.2 * (time > 1))

    motion = track(stream(path, 5), 5, model)
    assert motion.statuses == {Status.FOLLOWING, Status.REACHED}
    assert motion.during(3).error_and_lag(path)[0] < 1e-3


def line_through_flat_shoulder(side):
    start = Arm("panda").nearest(moved(HOME, y=side), READY)
    events = stream(lambda t: moved(HOME, 0.35 * ramp(t, 3), side, -0.2 * ramp(t, 3)), 3)
    return track(events, 4, start=start)


def test_a_line_that_crosses_q2_zero():
    motion = line_through_flat_shoulder(0.0)
    assert np.abs(motion.q[:, [0, 2]]).max() < 1e-6
    assert motion.during(0.5, 2.6).speed.min() > 0.06
    expected = [0, 0.363725, 0, -1.680604, 0, 2.044329, 0.785398]
    np.testing.assert_allclose(motion.last.q, expected, atol=1e-6)


def test_a_line_that_just_misses_q2_zero():
    motion = line_through_flat_shoulder(0.001)
    assert np.abs(motion.q[:, [0, 2]]).max() < 0.02
    assert motion.miss(moved(HOME, 0.35, 0.001, -0.2)) < 1e-6


@pytest.mark.parametrize("tip", ["flange", "hand", "hand_tcp"])
def test_a_target_is_a_pose_of_the_arms_tip(tip):
    arm = Arm("fr3", tip=tip)
    last = run(Tracker(arm, READY), [(0, HOME)], 2.5).last
    np.testing.assert_allclose(arm.fk(last.q), HOME, atol=1e-6)
    np.testing.assert_array_equal(last.jacobian, arm.jacobian(last.q))


@pytest.mark.parametrize("period", [0.0005, 0.004, 0.01, 0.02])
def test_other_periods(period):
    motion = track(stream(figure_of_eight, 3), 5, period=period)
    assert motion.during(1, 3).error_and_lag(figure_of_eight)[0] < 1e-3
    assert motion.miss(figure_of_eight(3)) < 1e-6


def test_velocity_and_acceleration_are_those_of_the_positions():
    motion = track(stream(figure_of_eight, 2), 2)
    np.testing.assert_allclose(
        np.gradient(motion.q, 1e-3, axis=0)[1:-1], motion.qd[1:-1], atol=2e-4
    )
    np.testing.assert_allclose(np.gradient(motion.qd, 1e-3, axis=0), motion.qdd, atol=0.5)
