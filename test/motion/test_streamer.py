"""What the controller makes of the stream when messages, feedback or the node itself fail.

The simulated arm judges every 1 kHz cycle, so `reflex is None` means that no limit was broken.
"""

import itertools

import numpy as np
import pytest
from streaming import MILLISECOND, TICK, Rig, swing
from tracking import moved

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import Tracker
from geofik_ros.motion.streaming.command_spline import KNOT_SPACING
from geofik_ros.motion.streaming.monitor import Level
from geofik_ros.motion.streaming.streamer import TRANSIT_SHARE, longest_gap
from geofik_ros.motion.streaming.trajectory import SECOND_NS

ARM = Arm("fr3")
TRANSIT_NS = round(TRANSIT_SHARE * 60 * MILLISECOND)
NEARBY = moved(ARM.fk(READY), x=0.1, y=0.15)


def in_full_swing(**options):
    rig = Rig(ARM, **options)
    rig.targets = swing(ARM)
    rig.run(0.7)
    assert np.abs(rig.robot.qd).max() > 0.5
    return rig


def assert_comes_to_rest(rig):
    rig.run(1.0)
    sent, q = len(rig.sent), rig.robot.q
    rig.run(1.0)
    assert rig.robot.reflex is None
    assert len(rig.sent) == sent
    assert np.array_equal(rig.robot.q, q)


def assert_reaches(rig, pose):
    rig.targets = None
    rig.send_target(pose)
    rig.run(2.5)
    assert rig.robot.reflex is None
    np.testing.assert_allclose(rig.arm.fk(rig.robot.q), pose, atol=1e-6)


def test_nothing_is_sent_without_both_a_joint_state_and_a_later_target():
    rig = Rig(ARM)
    rig.streamer.watchdog.forget()
    rig.has_feedback = False
    rig.send_target(NEARBY)
    rig.run(0.2)
    rig.has_feedback = True
    rig.run(1.0)
    assert not rig.sent and not rig.commands
    assert_reaches(rig, NEARBY)


def test_every_message_ends_at_rest_and_none_in_motion_starts_from_the_measured_state():
    rig = in_full_swing()
    for sent_at, trajectory in rig.sent:
        assert not trajectory.qd[-1].any() and not trajectory.qdd[-1].any()
        assert trajectory.times_ns[0] < sent_at - TRANSIT_NS or not trajectory.qd[0].any()
    first_sent_at, first = rig.sent[0]
    assert first.times_ns[0] > first_sent_at + TRANSIT_NS


def test_the_reported_command_is_what_the_controller_runs():
    rig = in_full_swing()
    time_ns, q, qd = rig.commands[-1]
    assert time_ns == rig.robot.time_ns
    np.testing.assert_allclose([q, qd], [rig.robot.q, rig.robot.qd], atol=1e-12)


@pytest.mark.parametrize("ticks", range(0, 40, 7))
def test_the_arm_stops_smoothly_when_the_node_dies(ticks):
    rig = in_full_swing()
    rig.run(ticks * TICK / SECOND_NS)
    rig.pass_time(SECOND_NS)
    assert rig.robot.reflex is None
    assert not rig.robot.qd.any()


@pytest.mark.parametrize(("delay", "lost"), [(0.06, 1), (0.08, 2)])
def test_lost_messages_within_the_delay_change_nothing(delay, lost):
    sound, lossy = in_full_swing(delay=delay), in_full_swing(delay=delay)
    lossy.latency = itertools.cycle([None] * lost + [10 * MILLISECOND]).__next__
    sound.run(1.0), lossy.run(1.0)
    np.testing.assert_allclose(lossy.q, sound.q, atol=1e-12, rtol=0)


def test_the_judge_notices_a_message_that_arrives_after_braking_began():
    rig = in_full_swing()
    rig.latency = lambda: 80 * MILLISECOND
    rig.run(0.2)
    assert rig.robot.reflex is not None


@pytest.mark.parametrize("stall_ms", [34, 41, 46, 55, 70, 100, 150, 280])
def test_a_stalled_node_rejoins_the_stop_that_has_begun(stall_ms):
    rig = in_full_swing()
    rig.latency = lambda: TRANSIT_NS
    rig.tick_after(stall_ms * MILLISECOND)
    rig.run(0.3)
    assert rig.streamer.is_streaming
    assert rig.streamer.late_ticks == (stall_ms > 40)
    assert_reaches(rig, NEARBY)


def test_a_stall_between_planning_and_sending_withholds_the_message():
    rig = in_full_swing()
    sent = len(rig.sent)
    rig.computing_time = 90 * MILLISECOND
    rig.tick_after(TICK)
    assert len(rig.sent) == sent
    rig.computing_time = 0
    rig.tick_after(90 * MILLISECOND)
    assert_reaches(rig, NEARBY)


def test_a_route_that_takes_longer_to_find_than_the_delay_is_still_followed():
    rig = Rig(ARM)

    def slow_collision_check(q):
        if np.abs(q - rig.robot.q).max() > 0.2:
            rig.computing_time = 90 * MILLISECOND
        return np.zeros(len(q), bool)

    rig.streamer.tracker = Tracker(ARM, READY, KNOT_SPACING, collides=slow_collision_check)
    rig.send_target(NEARBY)
    for _ in range(150):
        spent, rig.computing_time = rig.computing_time, 0
        rig.tick_after(max(spent, TICK))
    assert rig.streamer.late_ticks and rig.robot.reflex is None
    np.testing.assert_allclose(ARM.fk(rig.robot.q), NEARBY, atol=1e-6)


@pytest.mark.parametrize("model", ["fr3", "panda"])
def test_wild_targets_on_an_erratic_node_break_no_limit(model, full):
    arm, rng = Arm(model), np.random.default_rng(6)
    rig = Rig(arm)
    rig.streamer.tracker.allow_reconfiguration = True
    rig.latency = lambda: int(rng.integers(TRANSIT_NS))
    for _ in range(600 if full else 15):
        far = arm.fk(rng.uniform(arm.lower, arm.upper))
        rig.targets = rng.choice([swing(arm), lambda _, far=far: far, None])
        for _ in range(40):
            rig.tick_after(int(rng.choice([TICK, rng.integers(1, 8 * TICK)], p=[0.93, 0.07])))
        assert rig.robot.reflex is None
    assert rig.streamer.late_ticks > 10
    assert np.abs(np.diff(rig.q, axis=0)).max() > 1.5e-3


def test_disabling_brakes_and_enabling_waits_for_a_new_target():
    rig = in_full_swing()
    rig.streamer.enabled = False
    assert_comes_to_rest(rig)
    np.testing.assert_array_equal(rig.commands[-1][1:], [rig.robot.q, np.zeros(7)])
    rig.targets = None
    rig.streamer.enabled = True
    assert_comes_to_rest(rig)
    assert_reaches(rig, NEARBY)


def test_enabling_again_at_once_lets_the_stop_finish_first():
    rig = in_full_swing()
    rig.streamer.enabled = False
    rig.streamer.enabled = True
    assert_reaches(rig, NEARBY)


def test_a_joint_state_from_before_the_stop_is_not_started_from():
    rig = Rig(ARM)
    rig.send_target(NEARBY)
    rig.run(0.08)
    rig.has_feedback = False  # for less than the timeout, and the last state shows no motion yet
    rig.streamer.stop()
    rig.send_target(NEARBY)
    rig.run(0.2)
    assert np.abs(rig.robot.q - READY).max() > 0.005
    assert not rig.streamer.is_streaming
    rig.has_feedback = True
    assert_reaches(rig, NEARBY)


def test_stale_joint_states_stop_the_arm_and_drop_the_target():
    rig = in_full_swing()
    rig.has_feedback = False
    assert_comes_to_rest(rig)
    assert "stale" in rig.streamer.fault
    rig.targets, rig.has_feedback = None, True
    assert_comes_to_rest(rig)
    assert_reaches(rig, NEARBY)


def test_a_held_joint_is_let_go_and_a_stream_does_not_push_again_until_enabled():
    rig = Rig(ARM)
    rig.held = {0: 0.0}
    rig.targets = lambda time: ARM.fk(READY + [min(time, 1.5), 0, 0, 0, 0, 0, 0])
    rig.streamer.tracker.set_redundancy("q7")
    rig.run(2.5)
    assert rig.q[:, 0].max() > 0.1 and abs(rig.robot.q[0]) < 1e-3
    assert len(rig.stops) == 1 and "joint 1 deviates" in rig.stops[0]
    assert rig.verdicts[-1][0][:2] == (Level.ERROR, "stopped")
    rig.held = {}
    assert_comes_to_rest(rig)

    rig.streamer.enabled = True
    rig.streamer.tracker.set_redundancy("nearest")
    assert_reaches(rig, NEARBY)


@pytest.mark.parametrize("stall_ms", [0, 70])
def test_the_hold_is_reached_whether_or_not_it_is_disabled_or_late_meanwhile(stall_ms):
    rig = in_full_swing()
    rig.held = dict(enumerate(rig.robot.q))
    while not rig.stops:
        rig.tick_after(TICK)
    rig.streamer.enabled = False
    rig.tick_after(TICK + stall_ms * MILLISECOND)
    rig.run(1.5)
    assert rig.robot.reflex is None
    np.testing.assert_allclose(rig.robot.q, list(rig.held.values()), atol=1e-3)


def test_a_leap_of_the_joint_states_does_not_take_the_arm_along():
    rig = in_full_swing()
    before = rig.q[:, 4].max()
    rig.push[4] = 2.0
    rig.run(2.0)
    assert rig.streamer.is_latched and rig.robot.q[4] < before + 0.4


@pytest.mark.parametrize("late_tick", range(1, 8))
def test_a_late_tick_after_a_single_target_is_not_taken_for_its_end(late_tick):
    rig, target = Rig(ARM), moved(ARM.fk(READY), y=0.3)
    rig.send_target(target)
    for tick in range(150):
        rig.tick_after(TICK + 60 * MILLISECOND * (tick == late_tick))
    reached = [(q, qd) for verdict, q, qd in rig.verdicts if verdict.word == "reached"]
    assert reached
    for q, qd in reached:
        np.testing.assert_allclose(
            [*ARM.fk(q).ravel(), *qd], [*target.ravel(), *[0] * 7], atol=1e-5
        )


def test_reached_is_taken_back_by_the_next_target_but_not_by_a_repeat():
    rig = Rig(ARM)
    assert_reaches(rig, NEARBY)
    for target, word in [(NEARBY, "reached"), (moved(NEARBY, z=0.001), "following")]:
        rig.send_target(target)
        rig.run(0.1)
        assert {verdict.word for verdict, *_ in rig.verdicts[-5:]} == {word}


def test_a_sound_stream_is_said_to_be_well_and_a_starved_one_is_not():
    rig = in_full_swing()
    rig.run(2.0)
    assert {verdict.level for verdict, *_ in rig.verdicts} == {Level.OK}
    assert rig.monitor.error[0] < 0.005
    for _ in range(30):
        rig.tick_after(4 * TICK)
        rig.tick_after(TICK)
    verdict = rig.verdicts[-1][0]
    assert verdict.level is Level.WARN and "the node was late" in verdict.message
    assert f"{1e3 * rig.monitor.error[0]:.0f} mm" in verdict.message


@pytest.mark.parametrize(
    ("speed_scale", "push", "cause"), [(0.05, 0.0, "speed_scale 0.05"), (1.0, 0.08, "not follow")]
)
def test_a_tip_that_stays_off_its_stream_is_warned_of_with_the_cause(speed_scale, push, cause):
    rig = in_full_swing()
    rig.streamer.tracker.speed_scale, rig.push[3] = speed_scale, push
    rig.run(1.0)
    verdict = rig.verdicts[-1][0]
    assert verdict.level is Level.WARN and cause in verdict.message


def test_no_motion_starts_while_the_arm_is_guided_nor_later_to_a_target_from_then():
    rig = Rig(ARM)
    for tick in range(100):
        rig.push[0] += 0.001 if tick else 0.003
        rig.tick_after(TICK)
        if tick == 5:
            rig.send_target(NEARBY)
    rig.run(1.0)
    assert not rig.sent
    assert "did not come to rest" in rig.stops[0]


def test_a_measured_state_far_outside_the_limits_is_explained():
    rig = Rig(ARM)
    rig.push[3] = 2.5
    rig.send_target(NEARBY)
    rig.run(0.5)
    assert not rig.sent
    assert "joint 4" in rig.streamer.fault


def test_targets_that_queued_up_during_a_long_stall_are_dropped():
    rig = in_full_swing()
    rig.targets = None
    rig.pass_time(2 * SECOND_NS)
    rig.streamer.lose_time(rig.now, "stalled")
    rig.tick_after(0)
    rig.send_target(NEARBY)
    sent = len(rig.sent)
    rig.run(1.0)
    assert len(rig.sent) == sent
    assert_reaches(rig, NEARBY)


@pytest.mark.parametrize("outage_ticks", range(1, 14))
def test_with_the_controllers_reports_no_outage_of_the_link_causes_a_jump(outage_ticks):
    rig = in_full_swing(delay=0.08, controller_timeout=longest_gap(0.08) - TICK / SECOND_NS)
    rig.has_feedback, rig.latency = False, lambda: None
    rig.run(outage_ticks * TICK / SECOND_NS)
    rig.has_feedback, rig.latency = True, lambda: TRANSIT_NS
    rig.run(0.5)
    assert_reaches(rig, NEARBY)


def test_the_controllers_reports_reveal_that_it_no_longer_gets_the_messages():
    rig = in_full_swing(delay=0.08, controller_timeout=0.03)
    rig.latency = lambda: None
    rig.run(0.14)
    assert "not running what was sent" in rig.streamer.fault
    rig.latency = lambda: MILLISECOND
    assert_reaches(rig, NEARBY)


@pytest.mark.parametrize("late_ms", [40, 100, 200])
def test_reports_that_are_only_late_cost_neither_the_target_nor_a_limit(late_ms):
    rig = Rig(ARM, delay=0.08, controller_timeout=0.03)
    rig.send_target(NEARBY)
    rig.run(0.2)
    rig.has_feedback = False
    rig.run(late_ms / 1000)
    rig.has_feedback = True
    rig.run(2.5)
    assert not rig.stops and rig.streamer.late_ticks and rig.robot.reflex is None
    np.testing.assert_allclose(ARM.fk(rig.robot.q), NEARBY, atol=1e-6)


def test_another_arms_state_beside_the_last_one_is_not_blamed_for_the_silence():
    rig = Rig(ARM)
    rig.has_feedback = False
    rig.streamer.watchdog.observe_unusable("they name other joints", rig.now + TICK)
    rig.run(0.5)
    assert "stale" in rig.verdicts[-1][0].message
    rig.streamer.watchdog.observe_unusable("they name other joints", rig.now)
    rig.run(0.02)
    assert "other joints" in rig.verdicts[-1][0].message


@pytest.mark.parametrize("seed", range(2))
def test_jitter_lengthens_the_lag_only_for_a_while(seed):
    rig, rng = in_full_swing(), np.random.default_rng(seed)
    rig.run(1.0)
    steady, path, rig.targets = rig.streamer.lag, rig.targets, None
    for _ in range(60):
        rig.tick_after(int(rng.uniform(5, 60) * MILLISECOND))
        rig.send_target(path((rig.now - rig.started) / SECOND_NS))
    assert rig.streamer.lag > steady + 0.015
    rig.targets = path
    rig.run(5.0)
    assert rig.streamer.lag == pytest.approx(steady, abs=0.004) and rig.robot.reflex is None
