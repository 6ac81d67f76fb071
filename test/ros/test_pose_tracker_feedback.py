"""pose_tracker with other sources of joint states and frames, and the forward format."""

import signal

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from ros_harness import assert_stops_quietly, publish_description
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tracker_harness import PATIENT, wait_for_rest, wait_for_state
from tracking import moved
from trajectory_msgs.msg import JointTrajectory

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.common.inbox import best_effort
from geofik_ros.ros.demo.replay import Replay

ARM = Arm("fr3")
GOAL = moved(ARM.fk(READY), x=0.1, y=0.3)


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

    def has_arrived():
        replay.send(np.linalg.inv(frame_in_link0) @ goal, frame)
        sandbox.spin(0.05)
        return np.abs(arm.fk(replay.q) - goal).max() < 1e-6

    sandbox.wait_for(has_arrived, f"the arm to reach a target in {frame}")


def test_the_watchdogs_stop_the_commands_and_restart_them_from_the_measured_state(sandbox):
    sent = sandbox.record(JointTrajectory, "arm_controller/joint_trajectory")
    encoders = Encoders(sandbox)
    tracker = sandbox.start_node("pose_tracker", PATIENT)
    replay = Replay(sandbox, ARM)
    wait_for_state(sandbox, replay, "waiting")
    assert not sent

    # These encoders do not follow, as after the user stop.
    wait_for_state(sandbox, replay, "following", GOAL)
    assert "deviates" in wait_for_state(sandbox, replay, "stopped")

    encoders.timer.cancel()
    assert "stale" in wait_for_state(sandbox, replay, "no_feedback")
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


def test_forward_commands_take_small_steps_even_across_a_stall(sandbox):
    encoders = Encoders(sandbox)
    commands = sandbox.record(Float64MultiArray, "forward/commands")
    sandbox.node.create_subscription(
        Float64MultiArray, "forward/commands", lambda m: setattr(encoders, "q", m.data), 1
    )
    forward = {"command_format": "forward", "command_topic": "forward/commands"}
    tracker = sandbox.start_node("pose_tracker", {**PATIENT, **forward, "speed_scale": 0.3})
    replay = Replay(sandbox, ARM)
    wait_for_state(sandbox, replay, "following", GOAL)
    sandbox.wait_for(lambda: np.abs(replay.q - READY).max() > 0.02, "the arm to move")
    tracker.popen.send_signal(signal.SIGSTOP)
    sandbox.spin(0.5)
    tracker.popen.send_signal(signal.SIGCONT)
    replay.move_to(GOAL)

    steps = np.abs(np.diff([READY, *(command.data for command in commands)], axis=0))
    two_ticks = 2 / 50
    assert np.all(steps <= 0.3 * ARM.model.velocity * two_ticks)


def test_the_arm_stops_smoothly_when_the_node_is_killed_under_1_khz_joint_states(sandbox):
    arm = sandbox.start_node("sim_arm", {"joint_state_rate": 1000})
    tracker = sandbox.start_node("pose_tracker", {**PATIENT, "speed_scale": 0.2})
    replay = Replay(sandbox, ARM)
    wait_for_state(sandbox, replay, "following", GOAL)
    sandbox.wait_for(lambda: np.abs(replay.q - READY).max() > 0.02, "the arm to move")
    tracker.popen.kill()
    wait_for_rest(sandbox, replay)
    assert np.abs(ARM.fk(replay.q) - GOAL).max() > 0.01
    assert "reflex" not in arm.log


def test_a_target_in_the_root_frame_of_a_mounted_and_prefixed_arm(sandbox, shared_data):
    urdf = (shared_data / "fr3_left_mounted.urdf").read_text()
    arm = Arm.from_urdf(urdf)
    publish_description(sandbox, urdf, "/left/robot_description")
    for node in ("sim_arm", "pose_tracker"):
        sandbox.start_node(node, {**PATIENT, "wait_for_description": True}, namespace="/left")
    root = arm.description.root_link
    root_in_link0 = arm.description.link_in_link0(root, READY)
    assert np.abs(root_in_link0 - np.eye(4)).max() > 0.1
    reach_in_frame(sandbox, Replay(sandbox, arm, "/left"), arm, root, root_in_link0)


def test_a_target_in_a_frame_that_only_tf_knows(sandbox):
    tf2_ros = pytest.importorskip("tf2_ros", reason="needs tf2_ros from a ROS install")
    camera = TransformStamped(child_frame_id="camera")
    camera.header.frame_id = "fr3_link0"
    camera.transform.translation.x = 1.0
    camera.transform.rotation.z, camera.transform.rotation.w = 0.6, 0.8
    broadcaster = tf2_ros.StaticTransformBroadcaster(sandbox.node)
    broadcaster.sendTransform(camera)
    for node in ("sim_arm", "pose_tracker"):
        sandbox.start_node(node, PATIENT)
    camera_in_link0 = moved(np.eye(4), x=1.0, yaw=2 * np.arctan2(0.6, 0.8))
    reach_in_frame(sandbox, Replay(sandbox, ARM), ARM, "camera", camera_in_link0)


@pytest.mark.parametrize(
    ("name", "value"),
    [("command_delay", 0.05), ("command_topic", "no spaces"), ("joint_state_timeout", 0.02)],
)
def test_settings_that_cannot_work_stop_the_start(sandbox, name, value):
    tracker = sandbox.start_node("pose_tracker", {name: value})
    assert tracker.wait() == 2
    assert f"parameter {name}" in tracker.log
