"""sim_arm over DDS: what it follows, rejects and faults on, and what it gives RViz."""

from functools import partial

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from ros_harness import assert_stops_quietly, call_once, connected_publisher, wait_for_log
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion.collision import SelfCollision
from geofik_ros.ros.common.messages import joint_trajectory

ARM = Arm("fr3")
START = READY + 0.1


def move(q, seconds, end_speed=0.0):
    ends = np.array([q, np.full(7, end_speed), np.zeros(7)])[:, None]
    return joint_trajectory(ARM.joint_names, ends[0], np.array([seconds]), *ends[1:])


@pytest.fixture
def arm(sandbox):
    process = sandbox.start_node("sim_arm", {"start_positions": START.tolist()})
    yield process
    assert_stops_quietly(process)


@pytest.mark.usefixtures("steady_machine")
def test_it_follows_rejects_faults_and_recovers(sandbox, arm):
    states = sandbox.record(JointState, "joint_states")
    reports = sandbox.record(DiagnosticArray, "/diagnostics")
    commands = connected_publisher(sandbox, JointTrajectory, "arm_controller/joint_trajectory")
    sandbox.wait_for(lambda: states, "a joint state")
    assert states[0].position.tolist() == [*START, 0.0, 0.0]  # the fingers are closed

    commands.publish(move(READY, 0.5))
    commands.publish(move(START, 0.5, end_speed=0.1))
    wait_for_log(sandbox, arm, "velocity of its last point is not zero")
    sandbox.wait_for(
        lambda: np.array_equal(states[-1].position[:7], READY), "the first move to end"
    )

    commands.publish(move(READY + 1e-4, 0.0))
    sandbox.wait_for(
        lambda: reports and reports[-1].status[0].level == DiagnosticStatus.ERROR, "it"
    )
    assert "joint_motion_generator_velocity_discontinuity" in reports[-1].status[0].message
    sandbox.spin(0.2)
    states.clear()
    sandbox.spin(0.2)
    assert not states

    assert call_once(sandbox, Trigger, "sim_arm/recover", Trigger.Request()).success
    sandbox.wait_for(lambda: states, "joint states again")
    assert np.array_equal(states[-1].position[:7], READY)


def test_its_cylinders_end_where_the_capsules_do(sandbox, arm):
    drawings = sandbox.record(MarkerArray, "sim_arm/markers")
    markers = sandbox.wait_for(lambda: drawings, "markers")[0].markers
    assert len({marker.id for marker in markers}) == len(markers)
    assert {marker.header.frame_id for marker in markers} == {"fr3_link0"}

    ends = np.vstack(SelfCollision(ARM).capsules(START)[:2])
    cylinders = [marker for marker in markers if marker.type == Marker.CYLINDER]
    assert len(cylinders) >= 7
    for cylinder in cylinders:
        at, turn = cylinder.pose.position, cylinder.pose.orientation
        half = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply(
            [0, 0, cylinder.scale.z / 2]
        )
        for end in ([at.x, at.y, at.z] + half, [at.x, at.y, at.z] - half):
            assert np.linalg.norm(ends - end, axis=1).min() < 1e-9


def test_it_refuses_to_start_outside_its_limits(sandbox):
    arm = sandbox.start_node("sim_arm", {"start_positions": [0.0] * 7})
    assert arm.wait() == 2
    assert "start_positions: fr3_joint4" in arm.log


def test_as_our_controller_it_takes_bare_joint_targets_and_names_bad_ones(sandbox):
    process = sandbox.start_node("sim_arm", {"tracking_controller": "ours"})
    states = sandbox.record(JointState, "joint_states")
    for topic, message, goal in [
        (
            "joint_target",
            JointState(name=ARM.joint_names[::-1], position=START[::-1].tolist()),
            START,
        ),
        ("commands", Float64MultiArray(data=READY.tolist()), READY),
    ]:
        publisher = connected_publisher(sandbox, type(message), f"ours/{topic}")
        timer = sandbox.node.create_timer(0.05, partial(publisher.publish, message))
        sandbox.wait_for(lambda g=goal: states and np.allclose(states[-1].position[:7], g), topic)
        sandbox.node.destroy_timer(timer)
    publisher.publish(Float64MultiArray(data=[np.nan] * 7))
    wait_for_log(sandbox, process, "rejected a message: the joint state gives nan for fr3_joint1")
    assert_stops_quietly(process)
