"""The tracker's launch files through `ros2 launch`, and ros2_control on mock hardware."""

import re
import signal
import socket
import struct
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from rclpy.time import Time
from ros_harness import call_once, get_parameter, set_parameter, wait_for_log
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from tracker_harness import (
    NO_ROBOT,
    follow_laps,
    needs,
    needs_franka,
    ros2_launch,
    wait_for_rest,
    wait_for_start_up,
    wait_for_state,
)
from tracking import moved
from visualization_msgs.msg import MarkerArray

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.common.joint_states import in_order
from geofik_ros.ros.demo.replay import Replay

RVIZ_CONFIG = Path(__file__).parents[2] / "config" / "demo.rviz"

pytestmark = [needs("ros2launch"), pytest.mark.usefixtures("installed", "quiet_machine")]


def test_the_tracker_alone_with_a_namespace_and_a_parameter_file(sandbox, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("/**:\n  ros__parameters:\n    speed_scale: 0.5\n")
    ros2_launch(sandbox, "pose_tracker.launch.py", namespace="left", params_file=file)
    assert get_parameter(sandbox, "/left/pose_tracker", "speed_scale") == 0.5


@pytest.mark.parametrize("file", ["pose_tracker", "ik_server", "demo", "franka"])
def test_a_missing_parameter_file_stops_the_launch(sandbox, file):
    launch = ros2_launch(sandbox, f"{file}.launch.py", params_file="nope.yaml", **NO_ROBOT)
    assert launch.wait() != 0
    assert "nope.yaml does not exist" in launch.log and "process started" not in launch.log


def test_a_section_that_is_for_no_node_is_reported(sandbox, tmp_path):
    file = tmp_path / "mine.yaml"
    sections = ["/**", "/pose_tracker", "/left/pose_traker", "/**/ik_server", "left/sim_arm"]
    file.write_text("".join(f"{name}: {{ros__parameters: {{tip: hand}}}}\n" for name in sections))
    launch = ros2_launch(sandbox, "pose_tracker.launch.py", namespace="left", params_file=file)
    wait_for_log(sandbox, launch, "process started")
    assert re.findall(r"the section (\S+) of", launch.log) == sections[1:3]


@pytest.mark.parametrize("is_first", [True, False], ids=["demo first", "arm first"])
def test_the_demo_never_moves_another_arm_in_its_namespace(sandbox, is_first):
    """The other arm is simulated too, so that this needs no ros2_control."""
    if is_first:
        launch = ros2_launch(sandbox, "demo.launch.py")
        states = sandbox.record(JointState, "joint_states")
        sandbox.wait_for(lambda: states and any(states[-1].velocity), "the demo to move")
    own_states = ["-r", "joint_states:=other/joint_states"]
    for node in ("sim_arm", "pose_tracker"):
        sandbox.start_node(node, ros_args=own_states)
    other = sandbox.record(JointState, "other/joint_states")
    sandbox.wait_for(lambda: other, "the other arm")
    if not is_first:
        launch = ros2_launch(sandbox, "demo.launch.py")
    launch.wait()
    assert "another arm's" in launch.log and "namespace:=" in launch.log
    assert {tuple(state.position[:7]) for state in other} == {tuple(READY)}


def test_the_demo_takes_targets_by_the_usual_name_without_the_figure_of_eight(sandbox):
    ros2_launch(sandbox, "demo.launch.py", figure_eight="false")
    arm = Arm("fr3")
    Replay(sandbox, arm).move_to(moved(arm.fk(READY), y=0.1))


def test_the_demo_moves_the_arm_and_feeds_every_rviz_display(sandbox):
    launch = ros2_launch(sandbox, "demo.launch.py", namespace="sim")
    types = {
        "rviz_default_plugins/MarkerArray": MarkerArray,
        "rviz_default_plugins/Pose": PoseStamped,
    }
    rviz = yaml.safe_load(RVIZ_CONFIG.read_text())["Visualization Manager"]

    def private_targets():
        topics = (name for name, _ in sandbox.node.get_topic_names_and_types())
        return next((name for name in topics if re.match(r"/sim/demo_\w+/target_pose", name)), None)

    # The launch file remaps this one for RViz as it does for the nodes.
    remapped = {"/sim/pose_tracker/target_pose": sandbox.wait_for(private_targets, "the targets")}
    topics = {
        f"/sim/{display['Topic']['Value']}": types[display["Class"]]
        for display in rviz["Displays"]
        if "Topic" in display
    }
    assert remapped.keys() < topics.keys()
    arm, targets = (sandbox.record(kind, remapped.get(name, name)) for name, kind in topics.items())
    states = sandbox.record(JointState, "/sim/joint_states")
    sandbox.wait_for(lambda: states and abs(states[-1].position[0]) > 0.05, "the arm to move")
    sandbox.wait_for(lambda: arm and targets, "what RViz shows")
    frames = {arm[0].markers[0].header.frame_id, targets[0].header.frame_id}
    assert frames == {rviz["Global Options"]["Fixed Frame"]}
    assert launch.stop() == 0
    assert "Traceback" not in launch.log


def test_franka_has_no_default_address(sandbox):
    launch = ros2_launch(sandbox, "franka.launch.py", use_fake_hardware="true")
    assert launch.wait() != 0
    assert "robot_ip" in launch.log


@needs_franka
@pytest.mark.parametrize(
    ("arguments", "arm"),
    [
        ({}, Arm("fr3")),
        (
            {
                "namespace": "cell",
                "arm_prefix": "left",
                "robot_type": "fer",
                "load_gripper": "false",
            },
            Arm("fer", tip="flange", prefix="left"),
        ),
    ],
    ids=["default", "prefixed Panda without a hand"],
)
@pytest.mark.parametrize("controller", ["tracking", "trajectory"])
def test_a_path_through_franka_ros2_and_the_real_controller(
    sandbox, tmp_path, arguments, arm, controller
):
    hasty = tmp_path / "hasty.yaml"
    hasty.write_text("/**:\n  ros__parameters:\n    speed_scale: 1\n")
    given = {**NO_ROBOT, **arguments, "params_file": hasty, "controller": controller}
    launch = ros2_launch(sandbox, "franka.launch.py", **given)
    wait_for_start_up(sandbox, launch)
    namespace = f"/{arguments['namespace']}" if arguments else ""
    assert get_parameter(sandbox, f"{namespace}/pose_tracker", "speed_scale") == 0.2
    assert set_parameter(sandbox, f"{namespace}/pose_tracker", "speed_scale", 1.0).successful
    replay = Replay(sandbox, arm, namespace, "franka/joint_states")

    error = follow_laps(replay, arm)
    assert error.rms < 0.003 and error.rms_angle < 0.003
    assert error.lag < (0.1 if controller == "tracking" else 0.2)
    complaints = [line for line in launch.log.splitlines() if "ERROR" in line]
    assert not [line for line in complaints if "_controller" in line]


@needs_franka
def test_nothing_is_sent_to_an_inactive_controller_until_it_is_back(sandbox):
    from controller_manager_msgs.srv import SwitchController

    def switch(**controllers):
        request = SwitchController.Request(
            strictness=SwitchController.Request.STRICT, **controllers
        )
        assert call_once(
            sandbox, SwitchController, "controller_manager/switch_controller", request
        ).ok

    arm = Arm("fr3")
    goal = moved(arm.fk(READY), y=0.3)
    wait_for_start_up(sandbox, ros2_launch(sandbox, "franka.launch.py", **NO_ROBOT))
    replay = Replay(sandbox, arm, joint_states="franka/joint_states")
    wait_for_state(sandbox, replay, "following", goal)
    switch(deactivate_controllers=["arm_controller"])
    assert "controller" in wait_for_state(sandbox, replay, "no_feedback")
    wait_for_rest(sandbox, replay)
    stopped_at = replay.q

    switch(activate_controllers=["arm_controller"])
    wait_for_state(sandbox, replay, "stopped")
    wait_for_rest(sandbox, replay)
    assert np.array_equal(replay.q, stopped_at)
    replay.move_to(goal)


@needs_franka
@pytest.mark.parametrize(
    "text",
    [
        "/pose_tracker: {ros__parameters: {speed_scale: 1.0}}\n"
        "/**: {ros__parameters: {speed_scale: 1.0, sing_tol: 1e-4}}\n",
        "/**: {ros__parameters: {speed_scale: 1, sing_tol: 0.0001}}\n"
        "pose_tracker: {ros__parameters: {speed_scale: 1}}\n",
    ],
)
def test_an_argument_wins_over_every_section_of_the_parameter_file(sandbox, tmp_path, text):
    file = tmp_path / "hasty.yaml"
    file.write_text(text)
    ros2_launch(sandbox, "franka.launch.py", **NO_ROBOT, params_file=file, speed_scale=0.05)
    assert get_parameter(sandbox, "pose_tracker", "speed_scale") == 0.05
    assert get_parameter(sandbox, "pose_tracker", "sing_tol") == 1e-4


@needs_franka
@pytest.mark.parametrize("controller", ["tracking", "trajectory"])
def test_ctrl_c_lets_the_arm_brake_before_control_ends(sandbox, controller):
    arm = Arm("fr3")
    given = {"controller": controller, "speed_scale": 0.3, **NO_ROBOT}
    launch = ros2_launch(sandbox, "franka.launch.py", **given)
    wait_for_start_up(sandbox, launch)
    replay = Replay(sandbox, arm, joint_states="franka/joint_states")
    states = sandbox.record(JointState, "franka/joint_states", 5000)
    sandbox.wait_for(lambda: states, "joint states")
    replay.send(moved(arm.fk(READY), y=0.55))
    sandbox.wait_for(lambda: arm.fk(replay.q)[1, 3] > 0.05, "the arm to gather speed")
    for process in [psutil.Process(launch.popen.pid), *psutil.Process(launch.popen.pid).children()]:
        process.send_signal(signal.SIGINT)  # as a terminal does
    sandbox.wait_for(lambda: not launch.running, "the launch to end")
    q = np.array([in_order(arm.joint_names, state.name, state.position) for state in states])
    assert arm.fk(q[-1])[1, 3] < 0.4 and (q[-100:] == q[-1]).all()
    assert not re.search(
        r"(ik_server|tracker|manager|launcher)-\d+\] Traceback|escalat", launch.log
    )


@pytest.mark.parametrize("controller", ["tracking_controller", ""], ids=["tracking", "trajectory"])
def test_ones_own_bring_up_on_a_simulators_clock_and_its_own_topic(sandbox, tmp_path, controller):
    clock, start = sandbox.node.create_publisher(Clock, "/clock", 1), time.monotonic()

    def tick_at_half_speed():
        clock.publish(Clock(clock=Time(seconds=1 + (time.monotonic() - start) / 2).to_msg()))

    sandbox.node.create_timer(0.004, tick_at_half_speed)
    parameters = {"use_sim_time": True, "tracking_controller": controller}
    sandbox.start_node("sim_arm", parameters, ros_args=["-r", "joint_states:=own/joint_states"])
    file = tmp_path / "mine.yaml"
    file.write_text(f"/**: {{ros__parameters: {{tracking_controller: '{controller}'}}}}")
    given = {"joint_states_topic": "own/joint_states", "use_sim_time": "true", "params_file": file}
    ros2_launch(sandbox, "pose_tracker.launch.py", **given)
    arm = Arm("fr3")
    Replay(sandbox, arm, joint_states="own/joint_states").move_to(moved(arm.fk(READY), y=0.2))


@needs_franka
@pytest.mark.parametrize(("protocol", "advice"), [(5, "is a Panda"), (9, "update it to 5.9.0")])
def test_a_robot_that_libfranka_cannot_talk_to_gets_a_sentence(sandbox, protocol, advice):
    """The real libfranka, and a server that only answers its greeting as such a robot does."""
    with socket.create_server(("127.0.0.1", 1337)) as server:
        server.settimeout(60)
        launch = ros2_launch(
            sandbox, "franka.launch.py", robot_ip="127.0.0.1", load_gripper="false"
        )
        with server.accept()[0] as connection:
            command, number, _ = struct.unpack("<III", connection.recv(64)[:12])
            connection.sendall(struct.pack("<IIIBH", command, number, 15, 1, protocol))
            launch.wait()
    assert advice in launch.log
