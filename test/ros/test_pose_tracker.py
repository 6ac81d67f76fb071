"""pose_tracker driving sim_arm over DDS. The tests share both, and none may cause a reflex."""

import signal

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from rclpy.time import Time
from ros_harness import assert_stops_quietly, connected_publisher, set_parameter, wait_for_log
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from tracker_harness import PATIENT, enable, wait_for_rest, wait_for_state
from tracking import moved

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.demo.replay import Replay
from geofik_ros.ros.demo_targets import target_message

ARM = Arm("fr3")
HOME = ARM.fk(READY)
ASIDE = moved(HOME, x=0.15, y=0.35, z=-0.1)


@pytest.fixture(scope="module")
def running(module_sandbox):
    arm = module_sandbox.start_node("sim_arm")
    tracker = module_sandbox.start_node("pose_tracker", PATIENT)
    replay = Replay(module_sandbox, ARM)
    module_sandbox.wait_for(lambda: "sim_arm" in replay.statuses, "sim_arm")
    yield tracker, replay
    assert_stops_quietly(tracker)
    assert_stops_quietly(arm)
    assert "reflex" not in arm.log and "rejected" not in arm.log, arm.log


@pytest.fixture
def replay(running):
    """The arm at rest on a target at HOME."""
    replay = running[1]
    replay.move_to(HOME)
    yield replay
    assert replay.statuses["sim_arm"]["state"] == "running"


@pytest.fixture
def sandbox(module_sandbox):
    return module_sandbox


def set_off(sandbox, replay):
    """Return once the arm is on its way to ASIDE."""
    start = replay.q
    replay.send(ASIDE)
    sandbox.wait_for(lambda: np.abs(replay.q - start).max() > 1e-3, "the arm to move")


def hold_home_until(sandbox, replay, condition, what):
    """Keep sending the target, since on a busy machine a watchdog may drop it."""

    def is_met():
        replay.send(HOME)
        sandbox.spin(0.05)
        return condition(replay.q)

    sandbox.wait_for(is_met, what)


def test_the_command_and_its_jacobian_are_published(sandbox, replay):
    commands = sandbox.record(JointState, "pose_tracker/joint_command")
    jacobians = sandbox.record(Float64MultiArray, "pose_tracker/jacobian")
    replay.move_to(ASIDE)
    sandbox.wait_for(lambda: commands and jacobians, "the outputs")
    assert commands[-1].name == list(ARM.joint_names)
    np.testing.assert_allclose(ARM.fk(commands[-1].position), ASIDE, atol=1e-6)
    assert [dim.size for dim in jacobians[-1].layout.dim] == [6, 7]
    np.testing.assert_allclose(jacobians[-1].data, ARM.jacobian(replay.q).ravel(), atol=1e-5)


def test_bad_input_is_ignored_with_a_warning(sandbox, running, replay):
    not_a_number = target_message(ASIDE, "fr3_link0", Time())
    not_a_number.pose.position.x = np.nan
    no_rotation = PoseStamped()
    no_rotation.pose.orientation.w = 0.0
    cases = [
        ("pose_tracker/target_pose", not_a_number, "NaN"),
        ("pose_tracker/target_pose", no_rotation, "quaternion"),
        ("pose_tracker/target_pose", target_message(ASIDE, "moon", Time()), "'moon'"),
        ("joint_states", JointState(name=ARM.joint_names, position=[0.0]), "7 names but 1"),
        ("pose_tracker/redundancy_value", Float64(data=0.5), "nearest"),
        ("pose_tracker/manipulability_reference", Float64MultiArray(), "redundancy is nearest"),
    ]
    for topic, message, cause in cases:
        publisher = connected_publisher(sandbox, type(message), topic)

        def is_named(publisher=publisher, message=message, cause=cause):
            publisher.publish(message)
            sandbox.spin(0.05)
            return cause in replay.statuses["pose_tracker"]["last_ignored_input"]

        sandbox.wait_for(is_named, f"a complaint about {cause}")
    wait_for_log(sandbox, running[0], "ignoring a target")
    np.testing.assert_allclose(ARM.fk(replay.q), HOME, atol=1e-6)


def test_an_unreachable_target_is_explained_and_the_next_one_followed(sandbox, replay):
    assert "reach" in wait_for_state(sandbox, replay, "out_of_reach", moved(HOME, x=1.0))
    replay.move_to(moved(HOME, x=0.05))


def test_disable_stops_the_arm_and_enable_does_not_resume_the_old_target(sandbox, replay):
    set_off(sandbox, replay)
    enable(sandbox, False)
    wait_for_state(sandbox, replay, "disabled", moved(HOME, x=0.1))
    wait_for_rest(sandbox, replay)
    stopped_at = replay.q
    enable(sandbox, True)
    wait_for_state(sandbox, replay, "waiting")
    sandbox.spin(0.5)
    assert np.array_equal(replay.q, stopped_at)


@pytest.mark.parametrize("seconds", [0.25, 1.3], ids=["past the delay", "past the timeout"])
def test_a_frozen_node_causes_no_jump(sandbox, running, replay, seconds):
    late_ticks = replay.late_ticks
    set_off(sandbox, replay)
    running[0].popen.send_signal(signal.SIGSTOP)
    sandbox.spin(seconds)
    running[0].popen.send_signal(signal.SIGCONT)
    if seconds > PATIENT["joint_state_timeout"]:
        assert "stalled" in wait_for_state(sandbox, replay, "stopped")
    else:
        wait_for_state(sandbox, replay, "reached")
        assert replay.late_ticks > late_ticks
    replay.move_to(ASIDE)


def test_redundancy_is_switched_and_streamed_while_running(sandbox, replay):
    angles = connected_publisher(sandbox, Float64, "pose_tracker/redundancy_value")
    for mode, measure, angle in [("q7", lambda q: q[6], 0.5), ("swivel", ARM.swivel, None)]:
        angle = angle or float(measure(replay.q)) + 0.1
        assert set_parameter(sandbox, "pose_tracker", "redundancy", mode).successful
        angles.publish(Float64(data=angle))
        hold_home_until(sandbox, replay, lambda q, m=measure, a=angle: abs(m(q) - a) < 1e-6, mode)
        replay.move_to(moved(HOME, y=0.02))
        assert measure(replay.q) == pytest.approx(angle, abs=1e-6)
    assert set_parameter(sandbox, "pose_tracker", "redundancy", "nearest").successful


def test_a_streamed_ellipsoid_is_followed(sandbox, replay):
    topic = "pose_tracker/manipulability_reference"
    ellipsoids = connected_publisher(sandbox, Float64MultiArray, topic)
    solutions = ARM.ik(HOME, q7=replay.q[6] + 0.15)
    wanted = solutions[np.abs(solutions - replay.q).sum(axis=1).argmin()]
    assert set_parameter(sandbox, "pose_tracker", "redundancy", "manipulability").successful
    jacobian = ARM.jacobian(wanted)
    ellipsoids.publish(Float64MultiArray(data=(jacobian @ jacobian.T).ravel().tolist()))
    hold_home_until(sandbox, replay, lambda q: np.abs(q - wanted).max() < 0.03, "the posture")
    assert set_parameter(sandbox, "pose_tracker", "redundancy", "nearest").successful


def test_a_new_tip_stops_the_arm_and_gives_targets_their_new_meaning(sandbox, replay):
    assert set_parameter(sandbox, "pose_tracker", "tip", "flange").successful
    wait_for_state(sandbox, replay, "waiting")
    np.testing.assert_allclose(ARM.fk(replay.q), HOME, atol=1e-6)
    wait_for_state(sandbox, replay, "reached", HOME)
    wait_for_rest(sandbox, replay)
    np.testing.assert_allclose(ARM.replace(tip="flange").fk(replay.q), HOME, atol=1e-6)
    assert set_parameter(sandbox, "pose_tracker", "tip", "auto").successful
