"""geofik_ros/TrackingController and arm_manager, on real ros2_control with mock hardware."""

import os
import re
import signal
from functools import partial

import numpy as np
import psutil
import pytest
from moveit_msgs import msg as moveit
from moveit_msgs.srv import GetPositionIK
from rclpy.action import ActionClient
from ros_harness import connected_publisher, get_parameter, set_parameter, wait_for_log
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray
from tracker_harness import (
    NO_ROBOT,
    controller_states,
    enable,
    manage,
    needs,
    needs_franka,
    ros2_launch,
    wait_for_rest,
    wait_for_start_up,
    wait_for_state,
)
from tracking import moved
from trajectory_msgs.msg import JointTrajectory
from workspace import ROOT, run

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.motion.control_loop import DEFAULT_SETTINGS
from geofik_ros.ros.common.messages import joint_trajectory, to_seconds
from geofik_ros.ros.demo.replay import Replay

ARM = Arm("fr3")
HOME = ARM.fk(READY)
NAME = "tracking_controller"

pytestmark = [needs_franka, pytest.mark.usefixtures("installed", "quiet_machine")]


def start(sandbox, controller="tracking", **arguments):
    launch = ros2_launch(
        sandbox, "franka.launch.py", **NO_ROBOT, controller=controller, **arguments
    )
    wait_for_start_up(sandbox, launch)
    return launch, Replay(sandbox, ARM, joint_states="franka/joint_states")


def keep_sending(sandbox, topic, message, until):
    publisher = connected_publisher(sandbox, type(message), f"{NAME}/{topic}")
    timer = sandbox.node.create_timer(0.03, partial(publisher.publish, message))
    sandbox.wait_for(until, f"the effect of {message}", 20)
    sandbox.node.destroy_timer(timer)


def test_bare_targets_bad_input_and_live_settings_with_no_lock_or_allocation(sandbox, tmp_path):
    watcher = tmp_path / "watch_update.so"
    source = ROOT / "cpp" / "test" / "watch_update.cpp"
    run(
        os.environ.get("CXX", "g++"), "-std=c++17", "-O1", "-shared", "-fPIC", source, "-o", watcher
    )
    prefix = {
        "launch-prefix": f"env LD_PRELOAD={watcher}",
        "launch-prefix-filter": "ros2_control_n",
    }
    launch, replay = start(sandbox, **prefix)
    reports = sandbox.record(JointTrajectory, f"{NAME}/state")

    for name in ("stiffness", "max_force", "timeout"):
        assert np.ravel(get_parameter(sandbox, NAME, name)).tolist() == DEFAULT_SETTINGS[name]
    assert get_parameter(sandbox, NAME, "speed_scale") == 0.2
    assert set_parameter(sandbox, NAME, "stiffness", [300] * 4 + [100] * 3).successful
    assert set_parameter(sandbox, NAME, "speed_scale", 1).successful
    for name, value, cause in [
        ("damping", [50.0] * 7, "value 5 of damping must be from 1 to 30"),
        ("max_force", "much", "takes numbers"),
        ("robot_type", "panda", "fixed"),
    ]:
        assert cause in set_parameter(sandbox, NAME, name, value).reason

    goal = READY + 0.6
    shuffled = JointState(name=["finger", *ARM.joint_names[::-1]], position=[0.0, *goal[::-1]])
    keep_sending(sandbox, "joint_target", shuffled, lambda: np.abs(replay.q - goal).max() < 1e-6)
    assert "another sender" in wait_for_state(sandbox, replay, "no_feedback")
    numbers = Float64MultiArray(data=READY.tolist())
    keep_sending(sandbox, "commands", numbers, lambda: np.abs(replay.q - READY).max() < 1e-6)

    for topic, message, cause in [
        ("commands", Float64MultiArray(data=[np.nan] * 7), "NaN"),
        ("commands", Float64MultiArray(data=[0.0] * 6), "6 values for 7 joints"),
        ("joint_target", JointState(name=["elbow"], position=[0.0]), "lacks fr3_joint1"),
        ("route", joint_trajectory(ARM.joint_names, goal[None], np.ones(1)), "has times"),
        ("route", joint_trajectory(ARM.joint_names, np.tile(goal, (129, 1))), "128 points"),
        ("route", joint_trajectory(ARM.joint_names, np.tile(goal, (2, 1))), "near the arm"),
    ]:
        ignored = lambda cause=cause: cause in replay.statuses[NAME]["last_ignored_input"]  # noqa: E731
        keep_sending(sandbox, topic, message, ignored)
    np.testing.assert_allclose(replay.q, READY, atol=1e-6)
    replay.move_to(moved(HOME, y=0.2))

    times = np.array([to_seconds(report.header.stamp) for report in reports])
    q, qd, qdd = (
        np.array([getattr(report.points[0], field) for report in reports])
        for field in ("positions", "velocities", "accelerations")
    )
    assert 0.4 < np.abs(qd / ARM.model.velocity).max() < 1 and np.abs(qdd).max() < 10
    assert (np.abs(np.diff(q, axis=0)) <= ARM.model.velocity * np.diff(times)[:, None]).all()
    counts = re.findall(r"(\d+) updates made (\d+) allocations and took (\d+) locks", launch.log)
    print(f"\nupdates, allocations and locks: {counts[-1]}")
    assert int(counts[-1][0]) > 3000 and counts[-1][1:] == ("0", "0")


def test_a_bad_parameter_is_named_and_the_tracker_says_that_nothing_follows(sandbox, tmp_path):
    file = tmp_path / "controllers.yaml"
    stock = (ROOT / "config" / "franka_controllers.yaml").read_text()
    file.write_text(stock.replace("      load_mass:", "      max_force: 4000\n      load_mass:"))
    launch = ros2_launch(
        sandbox, "franka.launch.py", **NO_ROBOT, controller="tracking", controllers_file=file
    )
    wait_for_log(sandbox, launch, "max_force must be from 10 to 200, not 4000")
    wait_for_log(sandbox, launch, "no report from the controller yet")


def test_the_arm_brakes_when_pose_tracker_is_killed(sandbox):
    launch, replay = start(sandbox)
    replay.send(moved(HOME, y=0.55))
    sandbox.wait_for(lambda: ARM.fk(replay.q)[1, 3] > 0.03, "the arm to move")
    children = psutil.Process(launch.popen.pid).children()
    [tracker] = [child for child in children if "__node:=pose_tracker" in child.cmdline()]
    tracker.kill()
    wait_for_rest(sandbox, replay)
    assert ARM.fk(replay.q)[1, 3] < 0.3


def plan_and_execute(sandbox, q):
    """Return the future of MoveIt's result."""
    from moveit_msgs.action import MoveGroup

    joints = [
        moveit.JointConstraint(
            joint_name=name, position=value, tolerance_above=1e-4, tolerance_below=1e-4, weight=1.0
        )
        for name, value in zip(ARM.joint_names, q, strict=True)
    ]
    request = moveit.MotionPlanRequest(
        group_name="fr3_arm",
        allowed_planning_time=5.0,
        max_velocity_scaling_factor=0.5,
        goal_constraints=[moveit.Constraints(joint_constraints=joints)],
    )
    request.start_state.is_diff = True
    client = ActionClient(sandbox.node, MoveGroup, "move_action")
    sandbox.wait_for(client.server_is_ready, "move_action")
    accepted = client.send_goal_async(MoveGroup.Goal(request=request))
    sandbox.wait_for(accepted.done, "MoveIt to take the goal")
    return accepted.result().get_result_async()


@needs("moveit_ros_move_group", "moveit_planners_ompl")
@pytest.mark.parametrize("controller", ["tracking", "trajectory"])
def test_the_arm_goes_to_moveit_and_back_and_one_server_answers(sandbox, controller):
    launch, replay = start(sandbox, controller)
    move_group = ros2_launch(sandbox, "move_group.launch.py")
    wait_for_log(sandbox, move_group, "You can start planning now")
    wait_for_log(sandbox, launch, "leaving the services to move_group")
    offered = partial(sandbox.node.get_service_names_and_types_by_node, "ik_server", "/")
    sandbox.wait_for(lambda: "/compute_ik" not in dict(offered()), "ik_server to withdraw")
    sandbox.client(GetPositionIK, "compute_ik")

    replay.send(moved(HOME, y=0.4))
    sandbox.wait_for(lambda: abs(replay.q[0]) > 0.05, "the arm to move")
    assert manage(sandbox, "to_moveit").success
    assert ARM.fk(replay.q)[1, 3] < 0.3
    wait_for_state(sandbox, replay, "disabled", HOME)
    goal = READY + [-1.0, 0.2, 0, 0.3, 0, 0, 0]
    result = plan_and_execute(sandbox, goal)
    sandbox.wait_for(lambda: replay.q[0] < -0.1, "MoveIt to move the arm")
    refusal = manage(sandbox, "to_tracker")
    assert not refusal.success and "moving" in refusal.message
    sandbox.wait_for(result.done, "MoveIt's motion to end")
    assert result.result().result.error_code.val == moveit.MoveItErrorCodes.SUCCESS
    np.testing.assert_allclose(replay.q, goal, atol=1e-3)

    assert manage(sandbox, "to_tracker").success
    wait_for_state(sandbox, replay, "waiting")
    np.testing.assert_allclose(replay.q, goal, atol=1e-3)
    replay.move_to(HOME)

    # Ctrl-C brakes a motion of MoveIt's too.
    assert manage(sandbox, "to_moveit").success
    states, before = sandbox.record(JointState, "franka/joint_states", 5000), replay.q
    plan_and_execute(sandbox, before + [2.5, 0, 0, 0, 0, 0, 0])
    sandbox.wait_for(lambda: replay.q[0] > before[0] + 0.2, "MoveIt to move the arm")
    launch.popen.send_signal(signal.SIGINT)
    sandbox.wait_for(lambda: not launch.running, "the launch to end")
    q = [state.position[state.name.index("fr3_joint1")] for state in states]
    assert q[-1] < before[0] + 1.0 and np.ptp(q[-100:]) == 0


def test_recovery_leaves_a_tracker_disabled_that_was(sandbox):
    _, replay = start(sandbox)
    enable(sandbox, False)
    wait_for_state(sandbox, replay, "disabled")
    response = manage(sandbox, "recover")
    assert response.success and "stays disabled" in response.message
    assert controller_states(sandbox)[NAME] == "active" and replay.state == "disabled"
