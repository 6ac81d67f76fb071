"""pose_tracker's logic with our controller's, on an ideal arm that judges each cycle."""

import numpy as np
import pytest
from arm_trials import bad_network, follow_figure_eight
from recordings import DROID_ARM, DROID_RATE, EPISODES, Followed, episode
from routing import RouteRig
from streaming import MILLISECOND, TICK, swing
from tracking import moved

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion import SelfCollision
from geofik_ros.motion.simulation.controlled_arm import ControlledArm
from geofik_ros.motion.streaming.monitor import Level
from geofik_ros.motion.streaming.trajectory import SECOND_NS

ARM = Arm("fr3")
HOME = ARM.fk(READY)
ASIDE = moved(HOME, x=0.1, y=0.4)


def in_full_swing(**settings):
    rig = RouteRig(ARM, **settings)
    rig.targets = swing(ARM)
    rig.run(0.7)
    assert np.abs(rig.robot.qd).max() > 0.5
    return rig


def assert_reaches(rig, pose, seconds=3):
    rig.targets = None
    assert rig.send_target(pose)
    rig.run(seconds)
    assert rig.robot.reflex is None and rig.verdicts[-1][0].word == "reached"
    np.testing.assert_allclose(rig.arm.fk(rig.robot.q), pose, atol=1e-6)


@pytest.mark.parametrize(("rate", "longest_lag"), [(30, 0.07), (100, 0.04)])
def test_the_lag_and_one_message_for_each_target(rate, longest_lag):
    rig = RouteRig(ARM, rate=rate, collides=SelfCollision(ARM, 0.0))
    error = follow_figure_eight(rig, rate)
    print(f"\n{rate} Hz: {error}")
    assert error.lag <= longest_lag and error.rms < 0.0015 and error.rms_off_path < 0.0003
    assert len(rig.sent) == pytest.approx(8.6 * rate, abs=2) and not rig.refusals


def replayed(recorded, poses, **settings):
    rig = RouteRig(DROID_ARM, rate=DROID_RATE, start=recorded.q[0], **settings)
    rig.forget_history()
    remaining = list(poses[::-1])
    rig.targets = lambda time: remaining.pop() if remaining else poses[-1]
    rig.run(len(poses) / DROID_RATE + 1)
    times = (rig.started - rig.sent[0][0]) / SECOND_NS + np.arange(1, len(rig.q) + 1) / 1000
    assert rig.robot.reflex is None
    return Followed(DROID_ARM, poses, DROID_RATE, times[times > 0][::5], rig.q[times > 0][::5])


@pytest.mark.parametrize("name", EPISODES)
def test_real_teleoperation_is_followed_without_overshoot(shared_data, name):
    recorded, collides = episode(shared_data, name), SelfCollision(DROID_ARM, hand=False)
    assert replayed(recorded, recorded.observed, collides=collides).errors()[0].max() < 0.015
    followed = replayed(recorded, recorded.actions, collides=collides, best_effort=True)
    if name == "2":  # its operator leans out of reach
        assert np.sqrt(np.mean(followed.errors()[0] ** 2)) < 0.025
    else:
        assert followed.overshoots().max() < 0.010


@pytest.mark.parametrize("model", ["panda", "fr3"])
def test_a_bad_network_breaks_no_limit_and_the_arm_arrives_afterwards(model, full):
    rig = RouteRig(Arm(model))
    assert bad_network(rig, 600 if full else 30) > 0.4
    assert "a newer one has arrived" in rig.refusals
    rig.latencies = lambda: [MILLISECOND]
    assert_reaches(rig, HOME, 8)


def test_a_single_target_is_reached_although_most_messages_are_lost():
    rig, rng = RouteRig(ARM), np.random.default_rng(0)
    rig.latencies = lambda: [MILLISECOND] * (rng.random() < 0.2)
    rig.send_target(ASIDE)
    rig.run(6)
    np.testing.assert_allclose(ARM.fk(rig.robot.q), ASIDE, atol=1e-6)


def test_reached_is_said_only_at_rest_on_the_newest_target():
    rig = RouteRig(ARM)
    for target in (HOME, ASIDE, moved(ASIDE, z=0.001)):
        rig.forget_history()
        assert_reaches(rig, target)
        for verdict, q, qd in rig.verdicts:
            if verdict.word == "reached":
                assert not qd.any() and np.abs(ARM.fk(q) - target).max() < 1e-5


def test_the_arm_stops_part_way_when_the_sender_dies():
    rig = RouteRig(ARM, speed_scale=0.2)
    rig.send_target(ASIDE)
    rig.run(0.3)
    rig.pass_time(SECOND_NS)
    assert rig.robot.reflex is None and not rig.robot.qd.any()
    assert 0.03 < ARM.fk(rig.robot.q)[1, 3] < 0.2


def test_the_speed_scale_reaches_the_controller_in_mid_move():
    rig = RouteRig(ARM, speed_scale=0.05)
    rig.send_target(ASIDE)
    rig.run(0.5)
    assert np.abs(rig.robot.qd / ARM.model.velocity).max() <= 0.05
    rig.streamer.tracker.speed_scale = 1.0
    rig.run(0.3)
    assert np.abs(rig.robot.qd / ARM.model.velocity).max() > 0.3


def test_disabling_brakes_at_once():
    rig = in_full_swing()
    rig.streamer.enabled = False
    rig.run(0.26)
    assert not rig.robot.qd.any() and not rig.send_target(HOME)


@pytest.mark.parametrize("cause", ["no report", "disabled", "another sender"])
def test_a_controller_that_will_not_follow_is_named_and_the_target_dropped(cause):
    rig = RouteRig(ARM, speed_scale=0.2)
    rig.send_target(ASIDE)
    rig.run(0.2)
    rig.has_feedback = cause != "no report"
    rig.robot.loop.enable(cause != "disabled")
    rig.latencies = lambda: [] if cause == "another sender" else [MILLISECOND]
    for _ in range(50):
        if cause == "another sender":
            rig.robot.loop.receive_joint_target(READY)
        rig.tick_after(TICK)
    verdict = rig.verdicts[-1][0]
    assert verdict.level is Level.ERROR and cause in verdict.message
    assert len(rig.stops) == 1 and cause in rig.stops[0] and not rig.send_target(ASIDE)

    rig.has_feedback, rig.latencies = True, lambda: [MILLISECOND]
    rig.robot.loop.enable(True)
    rig.run(1.5)
    assert rig.verdicts[-1][0].word == "stopped" and not rig.robot.qd.any()
    assert_reaches(rig, HOME)


def test_it_goes_on_after_a_simulators_clock_has_started_again():
    rig = in_full_swing()
    rig.targets = None
    rig.pass_time(SECOND_NS)
    rig.now = rig.robot.time_ns = SECOND_NS
    rig.streamer.lose_time(rig.now, "the clock jumped")
    rig.run(0.3)
    assert_reaches(rig, ASIDE)


def test_a_starved_sender_is_warned_of():
    rig = in_full_swing()
    rig.pass_time(200 * MILLISECOND)
    rig.run(0.1)
    verdict = rig.verdicts[-1][0]
    assert verdict.level is Level.WARN and "the node was late 1 times" in verdict.message


def test_it_plans_within_the_controllers_narrower_limits():
    wide = Arm("fr3v2")
    rig = RouteRig(wide, lambda _, *rest: ControlledArm(ARM, *rest))
    rig.streamer.tracker.set_redundancy("q7")
    rig.send_target(wide.fk(READY + [0, 0, 0, 0, 0, -1.08, 0]))
    rig.run(1)
    assert rig.verdicts[-1][0].level is Level.WARN and not rig.robot.qd.any()


@pytest.mark.parametrize("dies", [False, True], ids=["alive", "sender dies"])
def test_far_targets_and_dashes_cause_no_collision(dies, full):
    collides, rng = SelfCollision(ARM, floor_height=0.0), np.random.default_rng(3)
    rig = RouteRig(ARM, collides=collides, allow_reconfiguration=True)
    for index in range(300 if full else 24):
        here, far = ARM.fk(rig.robot.q), ARM.fk(rng.uniform(ARM.lower, ARM.upper))
        start, way = (rig.now - rig.started) / SECOND_NS, rng.normal(0, 0.5, 3) - [0, 0, 0.5]
        rig.targets = (
            (lambda time, far=far: far)
            if index % 2
            else (lambda time, a=here, t=start, way=way: moved(a, *(time - t) * way))
        )
        rig.run(rng.uniform(0.3, 2))
        if dies:
            rig.pass_time(SECOND_NS)
    assert "collision" in {verdict.word for verdict, *_ in rig.verdicts}
    assert collides.depths(rig.q[::5]).max() < 1e-3  # it may graze between two checks
