"""What all three nodes promise: checked parameters, and a quiet end."""

import math
import signal

import pytest
from rcl_interfaces.srv import DescribeParameters, SetParametersAtomically
from rclpy.parameter import Parameter
from ros_harness import (
    assert_stops_quietly,
    call_once,
    get_parameter,
    set_parameter,
    wait_for_log,
)
from workspace import ROOT

from geofik_ros.ros.common.parameters import declarations
from geofik_ros.ros.settings.arm import ArmSettings

NODES = ["ik_server", "pose_tracker", "sim_arm"]
CONFIG = ROOT / "config" / "geofik.yaml"


@pytest.fixture(scope="module", params=NODES)
def node(request, module_sandbox):
    """The name of a node that runs on the shipped parameter file, with one override."""
    process = module_sandbox.start_node(
        request.param, {"emergency_q7": 1}, ros_args=["--params-file", str(CONFIG)]
    )
    yield f"/{request.param}"
    assert_stops_quietly(process)


def test_a_whole_number_is_a_real_one(module_sandbox, node):
    assert repr(get_parameter(module_sandbox, node, "emergency_q7")) == "1.0"
    assert set_parameter(module_sandbox, node, "emergency_q1", 0).successful
    assert repr(get_parameter(module_sandbox, node, "emergency_q1")) == "0.0"


def test_an_exponent_that_ros2_param_set_sends_as_text(module_sandbox, node):
    assert set_parameter(module_sandbox, node, "sing_tol", "1e-6").successful
    assert get_parameter(module_sandbox, node, "sing_tol") == 1e-6


def test_descriptions_and_ranges_are_published(module_sandbox, node):
    request = DescribeParameters.Request(names=["sing_tol"])
    reply = call_once(module_sandbox, DescribeParameters, f"{node}/describe_parameters", request)
    declared, (described,) = declarations(ArmSettings)["sing_tol"], reply.descriptors
    assert described.description == declared.description
    assert [(r.from_value, r.to_value) for r in described.floating_point_range] == [declared.within]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("emergency_q1", 90),
        ("emergency_q1", math.nan),
        ("emergency_q1", True),
        ("sing_tol", -1.0),
        ("sing_tol", "small"),
        ("sing_tol", [1e-5]),
        ("sing_tol", None),
        ("prefer_emergency_values", 1),
        ("tip", "nose"),
        ("robot_type", "panda"),
    ],
)
def test_a_bad_change_is_refused_by_name_and_changes_nothing(module_sandbox, node, name, value):
    before = get_parameter(module_sandbox, node, name)
    result = set_parameter(module_sandbox, node, name, value)
    assert not result.successful
    assert name in result.reason
    assert get_parameter(module_sandbox, node, name) == before


def test_one_bad_value_refuses_a_whole_atomic_change(module_sandbox, node):
    changes = [Parameter("floor_height", value=-0.5), Parameter("tip", value="nose")]
    request = SetParametersAtomically.Request(parameters=[c.to_parameter_msg() for c in changes])
    service = f"{node}/set_parameters_atomically"
    reply = call_once(module_sandbox, SetParametersAtomically, service, request)
    assert not reply.result.successful
    assert get_parameter(module_sandbox, node, "floor_height") == 0.0


@pytest.mark.parametrize(
    ("executable", "name", "value"),
    [
        ("ik_server", "robot_type", "ur5"),
        ("ik_server", "tip", "nose"),
        ("ik_server", "validity_service", "no spaces"),
        ("pose_tracker", "sing_tol", -1),
        ("sim_arm", "start_positions", [0.0, 0.0]),
    ],
)
def test_a_bad_value_stops_start_up_by_name(module_sandbox, executable, name, value):
    process = module_sandbox.start_node(executable, {name: value}, "/bad")
    assert process.wait() == 2
    assert f"parameter {name}" in process.log
    assert "Traceback" not in process.log


@pytest.mark.parametrize("executable", NODES)
def test_a_misspelt_key_is_reported_with_the_likely_one(module_sandbox, executable, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text(
        "/**:\n  ros__parameters: {emergancy_q1: 0.5, use_sim_time: false, tip: hand}\n"
    )
    process = module_sandbox.start_node(executable, {}, "/typo", ["--params-file", str(file)])
    wait_for_log(module_sandbox, process, "emergancy_q1 is unknown, and is ignored. Did you mean")
    assert_stops_quietly(process)
    assert "mean emergency_q1?" in process.log and process.log.count("unknown") == 1


def test_a_missing_parameter_file_stops_start_up(module_sandbox):
    process = module_sandbox.start_node("ik_server", ros_args=["--params-file", "absent.yaml"])
    assert process.wait() == 2
    assert "absent.yaml" in process.log
    assert "Traceback" not in process.log


@pytest.mark.parametrize("signals", [[signal.SIGINT] * 2, [signal.SIGTERM]])
def test_signals_end_a_node_that_is_still_waiting(module_sandbox, signals):
    process = module_sandbox.start_node("ik_server", {"wait_for_description": True}, "/waiting")
    wait_for_log(module_sandbox, process, "waiting for a description")
    for number in signals:
        process.popen.send_signal(number)
    assert process.wait() == 0
    assert "Traceback" not in process.log
