"""Clients that were not written for us: the documented command, pymoveit2, and a crowd."""

import re
import shlex
import subprocess
import sys

import pytest
import yaml
from numpy.testing import assert_allclose
from ros_harness import assert_stops_quietly, wait_for_log
from served_arm import BENT, ServedArm, solution_of
from workspace import ROOT, package_prefix

from geofik_ros import Arm
from geofik_ros.poses import quaternion_from_pose
from geofik_ros.ros.common.messages import pose_from_message
from geofik_ros.ros.common.sandbox import Sandbox

needs_ros2_command = pytest.mark.skipif(
    not all(map(package_prefix, ["ros2launch", "ros2service"])), reason="ros2cli is not installed"
)


def printed_commands(page, start):
    """The page's shell commands that begin with these words, as argument lists."""
    text = (ROOT / page).read_text().replace("\\\n", "")
    pattern = rf"""^{start}(?:[^\n"']|"[^"]*"|'[^']*')*"""
    return [shlex.split(line, comments=True) for line in re.findall(pattern, text, re.MULTILINE)]


@needs_ros2_command
@pytest.mark.parametrize("page", ["README.md", "docs/services.md"])
def test_the_printed_service_call_works_against_the_default_launch(page, installed):
    (launch,) = printed_commands(page, "ros2 launch geofik_ros ik_server")
    (call,) = printed_commands(page, "ros2 service call /compute_ik")
    with Sandbox() as sandbox:
        server = sandbox.start(launch)
        wait_for_log(sandbox, server, "serving")
        caller = sandbox.start(call)
        assert caller.wait() == 0, caller.log
        response = caller.log.partition("response:")[2]
        assert_stops_quietly(server)
    assert re.search(r"\bval=1\b", response), response
    q = yaml.safe_load(re.search(r"position=(\[.*?\])", response)[1])[:7]
    asked = yaml.safe_load(call[-1])["ik_request"]["pose_stamped"]["pose"]["position"]
    assert_allclose(Arm("fr3").fk(list(map(float, q)))[:3, 3], [*map(asked.get, "xyz")], atol=1e-9)


@needs_ros2_command
def test_launch_takes_a_namespace_and_a_parameter_file(installed, tmp_path):
    parameters = tmp_path / "panda.yaml"
    parameters.write_text("/**:\n  ros__parameters:\n    robot_type: panda\n")
    launch = ["ros2", "launch", "geofik_ros", "ik_server.launch.py"]
    with Sandbox() as sandbox:
        sandbox.start([*launch, "namespace:=left", f"params_file:={parameters}"])
        server = ServedArm(sandbox, Arm("panda"), "/left")
        assert_allclose(solution_of(server.ik(server.arm.fk(BENT))), BENT, atol=1e-8)


def test_pymoveit2_with_its_own_panda_preset(sandbox):
    pymoveit2 = pytest.importorskip("pymoveit2", reason="pymoveit2 is not installed")
    panda, arm = pymoveit2.robots.panda, Arm("panda")
    ServedArm.start(sandbox, arm, robot_type="panda")
    client = pymoveit2.MoveIt2(
        sandbox.node,
        panda.joint_names(),
        panda.base_link_name(),
        panda.end_effector_name(),
        panda.MOVE_GROUP_ARM,
    )

    def reply_to(call):
        future = sandbox.wait_for(call, "the service")
        sandbox.wait_for(future.done, "the reply")
        return future

    pose = arm.fk(BENT)
    stamped = client.get_compute_fk_result(reply_to(lambda: client.compute_fk_async(list(BENT))))
    assert_allclose(pose_from_message(stamped.pose), pose, atol=1e-9)
    xyz, xyzw = pose[:3, 3].tolist(), quaternion_from_pose(pose).tolist()
    state = client.get_compute_ik_result(reply_to(lambda: client.compute_ik_async(xyz, xyzw)))
    assert state.name[:7] == panda.joint_names()
    assert_allclose(arm.fk(state.position[:7]), pose, atol=1e-9)


def test_clients_at_once_each_get_their_own_answer(full):
    counts = [] if full else ["--clients=3", "--calls=300"]
    script = ROOT / "benchmarks" / "service_load.py"
    result = subprocess.run([sys.executable, script, *counts], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
