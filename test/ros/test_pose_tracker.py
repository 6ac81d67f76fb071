"""pose_tracker driving sim_arm over DDS, with each controller. The tests share both nodes.

None may cause a reflex.
"""

import re
import signal
from functools import partial

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.duration import Duration
from rclpy.time import Time
from ros_harness import assert_stops_quietly, connected_publisher, set_parameter, wait_for_log
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray
from tracker_harness import enable, follow_laps, stream_to, wait_for_rest, wait_for_state
from tracking import moved

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.common.messages import pose_from_message
from geofik_ros.ros.common.sandbox import Sandbox
from geofik_ros.ros.demo.replay import Replay
from geofik_ros.ros.demo_targets import target_message

ARM = Arm("fr3")
HOME = ARM.fk(READY)
ASIDE = moved(HOME, x=0.15, y=0.35, z=-0.1)

pytestmark = pytest.mark.usefixtures("quiet_machine")


@pytest.fixture(scope="module", params=["tracking_controller", ""], ids=["tracking", "trajectory"])
def controller(request):
    return request.param


@pytest.fixture(scope="module")
def module_sandbox(controller):
    with Sandbox() as opened:
        yield opened


@pytest.fixture(scope="module")
def running(module_sandbox, controller):
    arm = module_sandbox.start_node("sim_arm", {"tracking_controller": controller})
    tracker = module_sandbox.start_node("pose_tracker", {"tracking_controller": controller})
    replay = Replay(module_sandbox, ARM)
    module_sandbox.wait_for(lambda: "sim_arm" in replay.statuses, "sim_arm")
    yield tracker, replay
    assert_stops_quietly(tracker)
    assert_stops_quietly(arm)
    assert "reflex" not in arm.log and "rejected" not in arm.log, arm.log


@pytest.fixture
def replay(quiet_machine, running):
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


def test_a_figure_of_eight_is_followed_closely(replay, controller):
    error = follow_laps(replay, ARM)
    assert error.rms < 0.002 and error.rms_angle < 0.002
    # The tracker's own lag with a jittery sender, and command_delay.
    assert error.lag < 0.09 + (0 if controller else 0.06)


def test_reached_is_said_only_at_rest_on_the_newest_target(sandbox, replay):
    reports = sandbox.record(DiagnosticArray, "/diagnostics")
    poses = sandbox.record(PoseStamped, "pose_tracker/measured_pose")
    errors = sandbox.record(TwistStamped, "pose_tracker/tracking_error")
    sandbox.wait_for(lambda: reports and poses and errors, "the outputs")
    stamp = replay.send(ASIDE)

    def verdicts():
        statuses = [status for report in reports for status in report.status]
        values = [{pair.key: pair.value for pair in status.values} for status in statuses]
        return [each for each in values if each.get("target_stamp") == str(stamp)]

    sandbox.wait_for(lambda: any(each["state"] == "reached" for each in verdicts()), "the arrival")
    first, *_, last = verdicts()
    assert first["state"] == "following" and float(last["position_error"]) < 1e-5
    np.testing.assert_allclose(pose_from_message(poses[-1].pose), ASIDE, atol=1e-5)
    assert poses[-1].header.frame_id == "fr3_link0"
    assert max(error.twist.linear.y for error in errors) == pytest.approx(0.35, abs=0.02)


def test_an_arm_that_cannot_keep_up_is_warned_of_with_the_error(sandbox, running, replay):
    assert set_parameter(sandbox, "pose_tracker", "speed_scale", 0.02).successful
    stream_to(sandbox, replay, lambda time: moved(HOME, y=0.1 * time), 2.5)
    status = replay.statuses["pose_tracker"]
    assert set_parameter(sandbox, "pose_tracker", "speed_scale", 1.0).successful
    assert float(status["position_error"]) > 0.1
    assert re.match(r"the tip is \d+ mm and .* from its target", status["message"])
    assert "from its target" in running[0].log


def test_best_effort_is_switched_on_and_says_by_how_much_it_misses(sandbox, running, replay):
    beyond = moved(HOME, x=0.5)
    wait_for_state(sandbox, replay, "out_of_reach", beyond)
    assert set_parameter(sandbox, "pose_tracker", "best_effort", True).successful
    assert re.search(r"\d mm and .* stretched", wait_for_state(sandbox, replay, "best_effort"))
    wait_for_rest(sandbox, replay)
    assert set_parameter(sandbox, "pose_tracker", "best_effort", False).successful
    np.testing.assert_allclose(ARM.fk(replay.q), ARM.fk(ARM.closest(beyond, READY)), atol=0.01)
    assert "as closely as it can" in running[0].log


def test_the_rest_posture_is_set_while_running(sandbox, replay):
    rest = ARM.nearest(HOME, replay.q + [1, 0, -1, 0, 0, 0, 0])
    before = np.abs(replay.q - rest).max()
    assert set_parameter(sandbox, "pose_tracker", "rest_posture", rest.tolist()).successful
    stream_to(sandbox, replay, lambda time: moved(HOME, z=0.1 * np.sin(np.pi * time) ** 2), 3)
    assert set_parameter(sandbox, "pose_tracker", "rest_posture", READY.tolist()).successful
    replay.move_to(HOME)
    assert np.abs(replay.q - rest).max() < 0.8 * before


def test_the_command_and_its_jacobian_are_published(sandbox, replay):
    commands = sandbox.record(JointState, "pose_tracker/joint_command")
    jacobians = sandbox.record(Float64MultiArray, "pose_tracker/jacobian")
    replay.move_to(ASIDE)
    sandbox.wait_for(lambda: commands and jacobians, "the outputs")
    assert commands[-1].name == list(ARM.joint_names)
    np.testing.assert_allclose(ARM.fk(commands[-1].position), ASIDE, atol=1e-6)
    assert [dim.size for dim in jacobians[-1].layout.dim] == [6, 7]
    np.testing.assert_allclose(jacobians[-1].data, ARM.jacobian(replay.q).ravel(), atol=1e-5)


def test_bad_input_is_ignored_with_a_warning(sandbox, running, replay, controller):
    not_a_number = target_message(ASIDE, "fr3_link0", Time())
    not_a_number.pose.position.x = np.nan
    no_rotation = PoseStamped()
    no_rotation.pose.orientation.w = 0.0
    too_long = target_message(ASIDE, "fr3_link0", Time())
    too_long.pose.orientation.y = 8**0.5
    long_ago = sandbox.node.get_clock().now() - Duration(seconds=120)
    cases = [
        ("pose_tracker/target_pose", too_long, "length 3"),
        (
            "pose_tracker/target_pose",
            target_message(ASIDE, "", long_ago),
            "target: its stamp is 12",
        ),
        ("pose_tracker/target_pose", not_a_number, "NaN"),
        ("pose_tracker/target_pose", no_rotation, "quaternion"),
        ("pose_tracker/target_pose", target_message(ASIDE, "moon", Time()), "'moon'"),
        ("pose_tracker/redundancy_value", Float64(data=0.5), "nearest"),
        ("pose_tracker/manipulability_reference", Float64MultiArray(), "redundancy is nearest"),
    ]
    if not controller:  # ours reports the joints itself
        cases.append(("joint_states", JointState(name=ARM.joint_names, position=[0.0]), "7 names"))
    for topic, message, cause in cases:
        publisher = connected_publisher(sandbox, type(message), topic)
        # These subscriptions are best effort, so a message is lost until the node has found us.
        # A joint state is read only if it is the newest, so this must not keep step with sim_arm's.
        timer = sandbox.node.create_timer(0.0137, partial(publisher.publish, message))
        sandbox.wait_for(
            lambda cause=cause: cause in replay.statuses["pose_tracker"]["last_ignored_input"],
            f"a complaint about {cause}",
            timeout=10,
        )
        sandbox.node.destroy_timer(timer)
    wait_for_log(sandbox, running[0], "ignoring a target")
    np.testing.assert_allclose(ARM.fk(replay.q), HOME, atol=1e-6)


def test_an_unreachable_target_is_explained_and_the_next_one_followed(sandbox, running, replay):
    assert "reach" in wait_for_state(sandbox, replay, "out_of_reach", moved(HOME, x=1.0))
    wait_for_log(sandbox, running[0], "out of reach by 0.")
    replay.move_to(moved(HOME, x=0.05))


def test_disable_stops_the_arm_and_enable_does_not_resume_the_old_target(sandbox, running, replay):
    set_off(sandbox, replay)
    enable(sandbox, False)
    wait_for_state(sandbox, replay, "disabled", moved(HOME, x=0.1))
    wait_for_rest(sandbox, replay)
    assert "stopping the arm: tracking was disabled" in running[0].log
    stopped_at = replay.q
    enable(sandbox, True)
    wait_for_state(sandbox, replay, "waiting")
    sandbox.spin(0.5)
    assert np.array_equal(replay.q, stopped_at)


@pytest.mark.parametrize("seconds", [0.2, 0.6], ids=["past the delay", "past the timeout"])
def test_a_frozen_node_causes_no_jump(sandbox, running, replay, seconds):
    late_ticks = replay.late_ticks
    set_off(sandbox, replay)
    running[0].popen.send_signal(signal.SIGSTOP)
    sandbox.spin(seconds)
    running[0].popen.send_signal(signal.SIGCONT)
    if seconds > 0.3:
        assert "stalled" in wait_for_state(sandbox, replay, "stopped")
        assert "stopping the arm: the node stalled" in running[0].log
        wait_for_rest(sandbox, replay)
    else:
        sandbox.wait_for(lambda: replay.late_ticks > late_ticks, "a late tick")
        assert "from its target: the node was late" in replay.statuses["pose_tracker"]["message"]
        wait_for_state(sandbox, replay, "reached")
        np.testing.assert_allclose(ARM.fk(replay.q), ASIDE, atol=1e-6)
    replay.move_to(ASIDE)


def test_redundancy_is_switched_and_streamed_while_running(sandbox, replay):
    angles = connected_publisher(sandbox, Float64, "pose_tracker/redundancy_value")
    for mode, measure, angle in [("q7", lambda q: q[6], 0.5), ("swivel", ARM.swivel, None)]:
        angle = angle or float(measure(replay.q)) + 0.1
        assert set_parameter(sandbox, "pose_tracker", "redundancy", mode).successful
        angles.publish(Float64(data=angle))
        sandbox.wait_for(lambda m=measure, a=angle: abs(m(replay.q) - a) < 1e-6, mode, 15)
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
    sandbox.wait_for(lambda: np.abs(replay.q - wanted).max() < 0.03, "the posture", 15)
    assert set_parameter(sandbox, "pose_tracker", "redundancy", "nearest").successful


def test_a_new_tip_stops_the_arm_and_gives_targets_their_new_meaning(sandbox, replay):
    assert set_parameter(sandbox, "pose_tracker", "tip", "flange").successful
    wait_for_state(sandbox, replay, "waiting")
    np.testing.assert_allclose(ARM.fk(replay.q), HOME, atol=1e-6)
    wait_for_state(sandbox, replay, "reached", HOME)
    wait_for_rest(sandbox, replay)
    np.testing.assert_allclose(ARM.replace(tip="flange").fk(replay.q), HOME, atol=1e-6)
    assert set_parameter(sandbox, "pose_tracker", "tip", "auto").successful
