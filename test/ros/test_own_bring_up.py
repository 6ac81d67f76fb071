"""pose_tracker and our controller on ros2_control's mock hardware, with no Franka package."""

import re

import numpy as np
import pytest
import yaml
from ros_harness import publish_description, wait_for_log
from tracker_harness import follow_laps, needs, ros2_launch
from tracking import moved
from urdf_samples import arm_xml, robot_xml
from workspace import ROOT, package_prefix

from geofik_ros import Arm
from geofik_ros.geometry import READY
from geofik_ros.ros.demo.replay import Replay

ARM = Arm("fr3")
JOINT = """<joint name="{}"><command_interface name="position"/><state_interface name="velocity"/>
  <state_interface name="position"><param name="initial_value">{}</param></state_interface>
</joint>"""
HARDWARE = f"""<ros2_control name="mock" type="system">
  <hardware><plugin>mock_components/GenericSystem</plugin></hardware>
  {"".join(map(JOINT.format, ARM.joint_names, READY.tolist()))}</ros2_control></robot>"""

pytestmark = [
    needs("ros2launch", "controller_manager", "joint_state_broadcaster"),
    pytest.mark.usefixtures("installed", "quiet_machine"),
]


def manuals_file(title, folder):
    """Saves a file that the manual prints."""
    page = (ROOT / "docs" / "franka.md").read_text()
    (folder / title).write_text(re.search(rf'(?s)title="{title}"\n(.*?)```', page)[1])
    return folder / title


def test_the_manuals_own_bring_up_follows_poses(sandbox, tmp_path):
    programs = package_prefix("controller_manager") / "lib" / "controller_manager"
    file = manuals_file("my_robot.yaml", tmp_path)
    settings = yaml.safe_load(file.read_text())
    settings["tracking_controller"]["ros__parameters"]["command_interface"] = "position"
    settings["pose_tracker"]["ros__parameters"] |= {"speed_scale": 1.0, "tip": "hand_tcp"}
    file.write_text(yaml.safe_dump(settings))

    publish_description(sandbox, robot_xml(arm_xml("fr3_")).replace("</robot>", HARDWARE))
    on_humble = ["-r", "~/robot_description:=/robot_description"]
    manager = [str(programs / "ros2_control_node"), "--ros-args", "--params-file", str(file)]
    sandbox.start([*manager, *on_humble])
    controllers = ["joint_state_broadcaster", "tracking_controller"]
    spawner = sandbox.start([str(programs / "spawner"), *controllers, "--param-file", str(file)])
    assert spawner.wait() == 0, spawner.log
    tracker = ros2_launch(sandbox, "pose_tracker.launch.py", params_file=file)
    wait_for_log(sandbox, tracker, "using robot_description")

    replay, target = Replay(sandbox, ARM), moved(ARM.fk(READY), y=0.2)
    replay.move_to(target)
    np.testing.assert_allclose(ARM.fk(replay.q), target, atol=1e-3)
    assert follow_laps(replay, ARM).rms < 0.002
