"""The plugin from a colcon install, in our own C++ tests and in MoveIt's generic ones."""

from dataclasses import replace

import pytest
import yaml
from moveit_harness import PLUGIN, build_program, find_robot
from workspace import package_prefix

from geofik_ros.geometry import READY
from geofik_ros.ros.common.sandbox import Sandbox

pytestmark = pytest.mark.skipif(not package_prefix("moveit_core"), reason="MoveIt is not installed")


@pytest.fixture(params=["panda", "fr3"])
def robot(request):
    return find_robot(request.param) or pytest.skip(
        f"there is no description of the {request.param}"
    )


@pytest.fixture(scope="module")
def plugin_test(tmp_path_factory):
    return build_program("plugin_test", tmp_path_factory.mktemp("plugin_test"))


def run_to_the_end(*command):
    with Sandbox() as sandbox:
        process = sandbox.start([str(word) for word in command])
        assert process.wait(timeout=600) == 0, process.log[-20_000:]
        return process.log


def test_the_plugin_keeps_its_contract(installed, plugin_test, robot):
    log = run_to_the_end(plugin_test, robot.urdf, robot.name)
    assert "[  PASSED  ]" in log
    # A refusal is only logged, so its reason is checked here.
    assert "has 6 moving joints" in log
    assert f"{robot.name}_joint3 is not where a Franka arm has it" in log
    assert "sing_tol must be" in log


def test_moveits_generic_test_passes(installed, robot, full, tmp_path):
    assert_generic_test_passes(robot, full, tmp_path)


@pytest.mark.parametrize("name", ["panda_2", "panda_4", "panda_6"])
def test_it_also_passes_with_a_calibrated_arm(installed, shared_data, name, full, tmp_path):
    urdf = shared_data / "calibrated" / f"{name}.urdf"
    assert_generic_test_passes(replace(find_robot("panda"), urdf=urdf), full, tmp_path)


def assert_generic_test_passes(robot, full, tmp_path):
    prefix = package_prefix("moveit_kinematics")
    program = prefix and prefix / "lib" / "moveit_kinematics" / "test_kinematics_plugin"
    if not (program and program.exists()):
        pytest.skip("MoveIt installs its generic test only when it is built with testing on")
    counts = ("fk", "ik", "ik_cb", "ik_multiple", "nearest_ik")
    steps = [[0.1, 0, 0, 0, 0, 0], [0, -0.1, 0, 0, 0, 0], [0, 0, 0.1, 0.2, -0.2, 0.3]]
    parameters = {
        "robot_description": robot.urdf.read_text(),
        "robot_description_semantic": robot.srdf.read_text(),
        "ik_plugin_name": PLUGIN,
        "group": f"{robot.name}_arm",
        "root_link": f"{robot.name}_link0",
        "tip_link": f"{robot.name}_link8",
        "joint_names": robot.joints,
        "ik_timeout": 0.005,
        "tolerance": 1e-5,
        "seed": READY.tolist(),
        "consistency_limits": [0.6] * 7,
        **{f"num_{name}_tests": 10_000 if full else 500 for name in counts},
        "unit_test_poses": {
            "size": len(steps),
            **{
                f"pose_{index}": {"pose": [float(x) for x in step], "type": "relative"}
                for index, step in enumerate(steps)
            },
        },
    }
    path = tmp_path / "parameters.yaml"
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": parameters}}))
    assert "[  PASSED  ] 8 tests." in run_to_the_end(program, "--ros-args", "--params-file", path)
