"""The tracker's launch files through `ros2 launch`, and ros2_control on mock hardware."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from ros_harness import call_once, get_parameter, set_parameter, wait_for_log
from sensor_msgs.msg import JointState
from tracker_harness import (
    follow_laps,
    needs,
    ros2_launch,
    wait_for_rest,
    wait_for_state,
)
from tracking import moved
from visualization_msgs.msg import MarkerArray

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.demo.replay import Replay

RVIZ_CONFIG = Path(__file__).parents[2] / "config" / "demo.rviz"
needs_franka = needs("franka_bringup", "controller_manager", "joint_trajectory_controller")
# Never anything else: Franka's own default is an address on the LAN.
NO_ROBOT = {"use_fake_hardware": "true", "robot_ip": "127.0.0.1"}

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
def test_a_path_through_franka_ros2_and_the_real_controller(sandbox, tmp_path, arguments, arm):
    hasty = tmp_path / "hasty.yaml"
    hasty.write_text("/**:\n  ros__parameters:\n    speed_scale: 1\n")
    launch = ros2_launch(sandbox, "franka.launch.py", **NO_ROBOT, **arguments, params_file=hasty)
    namespace = f"/{arguments['namespace']}" if arguments else ""
    assert get_parameter(sandbox, f"{namespace}/pose_tracker", "speed_scale") == 0.2
    assert set_parameter(sandbox, f"{namespace}/pose_tracker", "speed_scale", 1.0).successful
    replay = Replay(sandbox, arm, namespace, "franka/joint_states")

    error = follow_laps(replay, arm)
    assert error.rms < 0.003 and error.rms_angle < 0.003 and error.lag < 0.2
    complaints = [line for line in launch.log.splitlines() if "ERROR" in line]
    assert not [line for line in complaints if "arm_controller" in line]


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
    ros2_launch(sandbox, "franka.launch.py", **NO_ROBOT)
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
