"""pose_tracker with other sources of joint states and frames, and the forward format."""

import re
import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import TransformStamped
from packaged_descriptions import mounted_fr3_xml
from rclpy.duration import Duration
from ros_harness import assert_stops_quietly, publish_description, wait_for_log
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String
from tracker_harness import enable, stream_to, wait_for_rest, wait_for_state
from tracking import moved
from trajectory_msgs.msg import JointTrajectory
from urdf_samples import arm_xml, robot_xml

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.common.arm_node import LATCHED
from geofik_ros.ros.common.inbox import best_effort
from geofik_ros.ros.demo.replay import Replay

ARM = Arm("fr3")
GOAL = moved(ARM.fk(READY), x=0.1, y=0.3)

pytestmark = pytest.mark.usefixtures("quiet_machine")


class Encoders:
    """Best-effort joint states in reverse order, among those of a gripper and another arm."""

    def __init__(self, sandbox):
        self.q = READY
        self._publisher = sandbox.node.create_publisher(JointState, "joint_states", best_effort(5))
        self.timer = sandbox.node.create_timer(0.02, self._publish)

    def _publish(self):
        names = ["fr3_finger_joint1", *ARM.joint_names[::-1]]
        self._publisher.publish(JointState(name=names, position=[0.04, *self.q[::-1]]))
        other_arm = [f"left_{name}" for name in ARM.joint_names]
        self._publisher.publish(JointState(name=other_arm, position=[0.0] * 7))


def reach_in_frame(sandbox, replay, arm, frame, frame_in_link0):
    goal = moved(arm.fk(READY), y=0.05)
    replay.send(np.linalg.inv(frame_in_link0) @ goal, frame)
    wait_for_state(sandbox, replay, "reached")
    np.testing.assert_allclose(arm.fk(replay.q), goal, atol=1e-6)


def test_an_arm_that_is_held_is_let_go_and_stays_stopped_until_it_is_enabled(sandbox):
    sent = sandbox.record(JointTrajectory, "arm_controller/joint_trajectory")
    Encoders(sandbox)  # They do not follow, as after the user stop.
    tracker = sandbox.start_node("pose_tracker")
    replay = Replay(sandbox, ARM)
    stream_to(sandbox, replay, lambda time: moved(GOAL, z=0.01 * time), 3)
    assert replay.state == "stopped" and "~/enable" in replay.statuses["pose_tracker"]["message"]
    assert tracker.log.count("stopping the arm: joint") == 1
    np.testing.assert_allclose(sent[-1].points[-1].positions, READY, atol=1e-3)

    sent.clear()
    stream_to(sandbox, replay, lambda time: moved(GOAL, z=0.01 * time), 0.5)
    assert not sent
    enable(sandbox, True)
    wait_for_state(sandbox, replay, "waiting")
    replay.send(GOAL)
    sandbox.wait_for(lambda: sent, "a command", 15)


def test_an_arm_that_stays_short_of_its_target_is_not_said_to_have_reached_it(sandbox):
    Encoders(sandbox)
    sandbox.start_node("pose_tracker", {"max_tracking_error": 0.005})
    replay = Replay(sandbox, ARM)
    message = wait_for_state(sandbox, replay, "off_target", moved(ARM.fk(READY), z=0.01))
    assert "10 mm" in message


def test_stale_joint_states_stop_the_commands_which_restart_from_the_measured_state(sandbox):
    sent = sandbox.record(JointTrajectory, "arm_controller/joint_trajectory")
    encoders = Encoders(sandbox)
    tracker = sandbox.start_node("pose_tracker")
    replay = Replay(sandbox, ARM)
    wait_for_state(sandbox, replay, "waiting")
    assert not sent
    replay.move_to(ARM.fk(READY))

    encoders.timer.cancel()
    assert "stale" in wait_for_state(sandbox, replay, "no_feedback")
    assert "stopping the arm: joint states are stale" in tracker.log
    sent.clear()
    replay.send(GOAL)
    sandbox.spin(0.3)
    encoders.q = READY + 0.2
    encoders.timer.reset()
    wait_for_state(sandbox, replay, "stopped")
    sandbox.spin(0.5)
    assert not sent

    replay.send(GOAL)
    sandbox.wait_for(lambda: sent, "a command")
    np.testing.assert_array_equal(sent[0].points[0].positions, encoders.q)
    assert_stops_quietly(tracker)


@pytest.mark.parametrize(
    ("names", "age", "cause"),
    [
        (Arm("panda").joint_names, 0, "name fr3_joint1 to fr3_joint7, but name panda_joint1, "),
        (ARM.joint_names, 120, "its stamp is 120"),
    ],
    ids=["other names", "old"],
)
def test_joint_states_that_cannot_be_used_are_explained(sandbox, names, age, cause):
    publisher = sandbox.node.create_publisher(JointState, "joint_states", 1)

    def publish():
        state = JointState(name=names, position=READY.tolist())
        state.header.stamp = (sandbox.node.get_clock().now() - Duration(seconds=age)).to_msg()
        publisher.publish(state)

    sandbox.node.create_timer(0.05, publish)
    reports = sandbox.record(DiagnosticArray, "/diagnostics")
    tracker = sandbox.start_node("pose_tracker")
    wait_for_log(sandbox, tracker, cause)
    sandbox.wait_for(lambda: reports and cause in reports[-1].status[0].message, "the status")
    assert reports[-1].status[0].level == DiagnosticStatus.ERROR


def test_frozen_joint_states_as_after_a_reflex_on_humble_are_not_taken_for_the_arms(sandbox):
    publisher = sandbox.node.create_publisher(JointState, "joint_states", 1)
    rng, state = np.random.default_rng(0), JointState(name=ARM.joint_names)
    is_live = True

    def publish():
        if is_live:
            state.position = rng.normal(READY, 1e-6).tolist()
            state.velocity = rng.normal(0, 1e-3, 7).tolist()
        state.header.stamp = sandbox.node.get_clock().now().to_msg()
        publisher.publish(state)

    sandbox.node.create_timer(0.01, publish)
    tracker = sandbox.start_node("pose_tracker")
    replay = Replay(sandbox, ARM)
    wait_for_state(sandbox, replay, "reached", ARM.fk(READY))
    is_live = False
    assert "frozen" in wait_for_state(sandbox, replay, "no_feedback")
    assert "stopping the arm: joint states arrive, but they are frozen" in tracker.log


def test_a_second_description_with_lower_speed_limits_is_used(sandbox):
    urdf = robot_xml(arm_xml("fr3_", "fr3"))
    slow = re.sub(r'velocity="[^"]*"', 'velocity="0.3"', urdf)
    assert slow != urdf
    descriptions = sandbox.node.create_publisher(String, "robot_description", LATCHED)
    descriptions.publish(String(data=urdf))
    settings = {"wait_for_description": True}
    nodes = [sandbox.start_node(node, settings) for node in ("sim_arm", "pose_tracker")]
    arm = Arm.from_urdf(slow)
    replay = Replay(sandbox, arm)
    descriptions.publish(String(data=slow))
    sandbox.wait_for(lambda: all(n.log.count("using robot_desc") == 2 for n in nodes), "the change")
    states = sandbox.record(JointState, "joint_states")
    replay.move_to(moved(arm.fk(READY), y=0.15))
    assert 0.2 < max(np.abs(state.velocity).max() for state in states) <= 0.3


def test_forward_commands_take_small_steps_even_across_a_stall(sandbox):
    encoders = Encoders(sandbox)
    commands = sandbox.record(Float64MultiArray, "forward/commands")
    sandbox.node.create_subscription(
        Float64MultiArray, "forward/commands", lambda m: setattr(encoders, "q", m.data), 1
    )
    forward = {"command_format": "forward", "command_topic": "forward/commands"}
    tracker = sandbox.start_node("pose_tracker", {**forward, "speed_scale": 0.3})
    replay = Replay(sandbox, ARM)
    wait_for_state(sandbox, replay, "following", GOAL)
    sandbox.wait_for(lambda: np.abs(replay.q - READY).max() > 0.02, "the arm to move")
    tracker.popen.send_signal(signal.SIGSTOP)
    sandbox.spin(0.15)
    tracker.popen.send_signal(signal.SIGCONT)
    wait_for_state(sandbox, replay, "reached")
    np.testing.assert_allclose(ARM.fk(replay.q), GOAL, atol=1e-6)

    steps = np.abs(np.diff([READY, *(command.data for command in commands)], axis=0))
    two_ticks = 2 / 50
    assert np.all(steps <= 0.3 * ARM.model.velocity * two_ticks)


def test_the_arm_stops_smoothly_when_the_node_is_killed_under_1_khz_joint_states(sandbox):
    arm = sandbox.start_node("sim_arm", {"joint_state_rate": 1000})
    tracker = sandbox.start_node("pose_tracker", {"speed_scale": 0.2})
    replay = Replay(sandbox, ARM)
    wait_for_state(sandbox, replay, "following", GOAL)
    sandbox.wait_for(lambda: np.abs(replay.q - READY).max() > 0.02, "the arm to move")
    tracker.popen.kill()
    wait_for_rest(sandbox, replay)
    assert np.abs(ARM.fk(replay.q) - GOAL).max() > 0.01
    assert "reflex" not in arm.log


def test_a_target_in_the_root_frame_of_a_mounted_and_prefixed_arm(sandbox):
    urdf = mounted_fr3_xml()
    arm = Arm.from_urdf(urdf)
    publish_description(sandbox, urdf, "/left/robot_description")
    for node in ("sim_arm", "pose_tracker"):
        sandbox.start_node(node, {"wait_for_description": True}, namespace="/left")
    root = arm.description.root_link
    root_in_link0 = arm.description.link_in_link0(root, READY)
    assert np.abs(root_in_link0 - np.eye(4)).max() > 0.1
    reach_in_frame(sandbox, Replay(sandbox, arm, "/left"), arm, root, root_in_link0)


@pytest.mark.parametrize("controller", ["tracking_controller", ""], ids=["tracking", "trajectory"])
def test_a_target_in_a_frame_that_only_tf_knows(sandbox, controller):
    tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros from a ROS install")
    camera = TransformStamped(child_frame_id="camera")
    camera.header.frame_id = "fr3_link0"
    camera.transform.translation.x = 1.0
    camera.transform.rotation.z, camera.transform.rotation.w = 0.6, 0.8
    broadcaster = tf2_ros.StaticTransformBroadcaster(sandbox.node)
    broadcaster.sendTransform(camera)
    for node in ("sim_arm", "pose_tracker"):
        sandbox.start_node(node, {"tracking_controller": controller})
    camera_in_link0 = moved(np.eye(4), x=1.0, yaw=2 * np.arctan2(0.6, 0.8))
    replay = Replay(sandbox, ARM)
    moving = tf2_ros.TransformBroadcaster(sandbox.node)
    sandbox.spin(1.0)  # for TF's topics to be discovered
    reach_in_frame(sandbox, replay, ARM, "camera", camera_in_link0)

    camera.child_frame_id = "marker"
    camera.header.stamp = (sandbox.node.get_clock().now() - Duration(seconds=120)).to_msg()
    moving.sendTransform(camera)
    sandbox.spin(0.5)
    replay.send(np.linalg.inv(camera_in_link0) @ GOAL, "marker")
    status = replay.statuses
    cause = "the TF frame 'marker' is 12"
    sandbox.wait_for(lambda: cause in status["pose_tracker"]["last_ignored_input"], "a refusal", 15)


@pytest.mark.parametrize(
    ("name", "value"),
    [("command_delay", 0.05), ("command_topic", "no spaces"), ("joint_state_timeout", 0.02)],
)
def test_settings_that_cannot_work_stop_the_start(sandbox, name, value):
    tracker = sandbox.start_node("pose_tracker", {name: value})
    assert tracker.wait() == 2
    assert f"parameter {name}" in tracker.log
