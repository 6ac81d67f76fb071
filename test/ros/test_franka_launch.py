"""The tracker's launch files through `ros2 launch`, and ros2_control on mock hardware."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from ros_harness import call_once, get_parameter, set_parameter
from tracker_harness import (
    PATIENT,
    follow_a_lap,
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

pytestmark = [needs("ros2launch"), pytest.mark.usefixtures("installed")]


def test_the_tracker_alone_with_a_namespace_and_a_parameter_file(sandbox, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("/**:\n  ros__parameters:\n    speed_scale: 0.5\n")
    ros2_launch(sandbox, "pose_tracker.launch.py", namespace="left", params_file=file)
    assert get_parameter(sandbox, "/left/pose_tracker", "speed_scale") == 0.5


def test_the_demo_moves_the_arm_and_feeds_every_rviz_display(sandbox):
    launch = ros2_launch(sandbox, "demo.launch.py", namespace="sim")
    types = {
        "rviz_default_plugins/MarkerArray": MarkerArray,
        "rviz_default_plugins/Pose": PoseStamped,
    }
    rviz = yaml.safe_load(RVIZ_CONFIG.read_text())["Visualization Manager"]
    arm, targets = (
        sandbox.record(types[display["Class"]], f"/sim/{display['Topic']['Value']}")
        for display in rviz["Displays"]
        if "Topic" in display
    )
    replay = Replay(sandbox, Arm("fr3"), "/sim")
    sandbox.wait_for(lambda: np.abs(replay.q - READY).max() > 0.1, "the arm to move")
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
    launch = ros2_launch(
        sandbox, "franka.launch.py", **NO_ROBOT, **PATIENT, **arguments, params_file=hasty
    )
    namespace = f"/{arguments['namespace']}" if arguments else ""
    assert get_parameter(sandbox, f"{namespace}/pose_tracker", "speed_scale") == 0.2
    assert set_parameter(sandbox, f"{namespace}/pose_tracker", "speed_scale", 1.0).successful
    replay = Replay(sandbox, arm, namespace, "franka/joint_states")

    error = follow_a_lap(replay, arm)
    print(f"\n{error}; {replay.late_ticks} late ticks")
    assert error.rms_off_path < 0.002 or replay.late_ticks  # a starved node has to brake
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
    ros2_launch(sandbox, "franka.launch.py", **NO_ROBOT, **PATIENT)
    replay = Replay(sandbox, arm, joint_states="franka/joint_states")
    wait_for_state(sandbox, replay, "following", goal)
    switch(deactivate_controllers=["arm_controller"])
    assert "controller" in wait_for_state(sandbox, replay, "no_feedback", goal)
    wait_for_rest(sandbox, replay)
    stopped_at = replay.q

    switch(activate_controllers=["arm_controller"])
    wait_for_state(sandbox, replay, "stopped")
    wait_for_rest(sandbox, replay)
    assert np.array_equal(replay.q, stopped_at)
    replay.move_to(goal)
