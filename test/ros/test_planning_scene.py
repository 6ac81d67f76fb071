"""How ik_server bears a slow, silent or absent validity service.

What a real move_group makes of our questions is in test_against_move_group.py.
"""

import signal
import sys
import time

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from moveit_msgs.srv import GetPositionIK, GetStateValidity
from numpy.testing import assert_allclose
from ros_harness import set_parameter
from served_arm import BENT, ServedArm, assert_says, named_state, points_of, shifted, solution_of

from geofik_ros import Arm
from geofik_ros.ros.common.requests import ik_request

ARM = Arm("fr3")
POSE = ARM.fk(BENT)


class Judge:
    """A validity service that goes by `rule`, and keeps the states that it is asked about."""

    def __init__(self, sandbox):
        self.rule, self.asked = None, []
        sandbox.node.create_service(GetStateValidity, "/judge", self.answer)

    def answer(self, request, response):
        self.asked.append(request.robot_state)
        response.valid = bool(self.rule(np.array(request.robot_state.joint_state.position[:7])))
        return response


@pytest.fixture(scope="module")
def judge(module_sandbox):
    return Judge(module_sandbox)


@pytest.fixture(scope="module")
def server(module_sandbox, judge):
    return ServedArm.start(module_sandbox, ARM, validity_service="judge", validity_timeout=60)


def test_the_nearest_valid_candidate_wins(server, judge):
    judge.rule = lambda q: q[0] > BENT[0] + 0.2
    expected = next(filter(judge.rule, ARM.candidates(POSE, BENT)))
    assert_allclose(solution_of(server.ik(POSE, avoid_collisions=True)), expected, atol=1e-6)


def test_only_joints_that_move_group_knows_are_passed_on(server, judge):
    judge.rule = lambda q: True
    state = named_state([*ARM.joint_names, "fr3_finger_joint1", "stranger"], [*BENT, 0.03, 1.0])
    solution_of(server.ik(POSE, robot_state=state, avoid_collisions=True))
    assert judge.asked[-1].joint_state.name == [*ARM.joint_names, "fr3_finger_joint1"]
    assert not judge.asked[-1].is_diff
    solution_of(server.ik(POSE, robot_state=named_state([], []), avoid_collisions=True))
    assert judge.asked[-1].is_diff


def test_a_timeout_under_a_second_ends_the_search(server, judge):
    judge.rule = lambda q: time.sleep(0.02)
    reply = server.ik(POSE, avoid_collisions=True, timeout=Duration(nanosec=10_000_000))
    assert_says(reply, -31, "timed out after 0.01 s and 1 candidates")


def test_a_path_ends_before_the_first_invalid_state(server, judge):
    judge.rule = lambda q: ARM.fk(q)[2, 3] > POSE[2, 3] - 0.1
    reply = server.path([shifted(POSE, z=-0.2)], avoid_collisions=True)
    assert_says(reply, 1, "planning scene")
    assert 0.47 < reply.fraction <= 0.5
    assert all(map(judge.rule, points_of(reply)))


def test_a_service_that_waits_for_us_is_no_deadlock(server, judge):
    assert set_parameter(server.sandbox, "/ik_server", "validity_timeout", 0.2).successful
    judge.rule = lambda q: True
    future = server.ik_client.call_async(ik_request(ARM, POSE, BENT, avoid_collisions=True))
    # The judge runs only while the sandbox spins, so it is silent until ik_server gives up.
    deadline = time.monotonic() + 60
    while "did not answer" not in server.process.log and time.monotonic() < deadline:
        time.sleep(0.05)
    server.sandbox.wait_for(future.done, "the refusal")
    assert_says(future.result(), -22, "/judge did not answer")

    assert set_parameter(server.sandbox, "/ik_server", "validity_timeout", 60).successful
    judge.rule = lambda q: q[0] > BENT[0] + 0.2
    assert judge.rule(solution_of(server.ik(POSE, avoid_collisions=True)))


def test_an_absent_service_fails_only_the_requests_that_need_it(module_sandbox):
    server = ServedArm.start(
        module_sandbox, ARM, "/alone", validity_service="nobody", validity_timeout=0.1
    )
    assert_says(server.ik(POSE, avoid_collisions=True), -22, "/alone/nobody")
    assert_allclose(solution_of(server.ik(POSE)), BENT, atol=1e-8)


@pytest.mark.parametrize("service", ["/judge", "nobody"], ids=["silent", "absent"])
def test_ctrl_c_ends_a_wait_for_the_service_also_with_humbles_shutdown(sandbox, service):
    """Humble's executor waits for a running callback, while the context's lock is held."""
    program = """
import rclpy.executors
shutdown = rclpy.executors.Executor.shutdown
def as_on_humble(self, timeout_sec=None):
    self._work_tracker.wait(timeout_sec)
    return shutdown(self, timeout_sec)
rclpy.executors.Executor.shutdown = as_on_humble
from geofik_ros.ros.ik_server import main
main()
"""
    Judge(sandbox)  # It answers only while the sandbox spins.
    arguments = ["--ros-args", "-p", f"validity_service:={service}", "-p", "validity_timeout:=60"]
    process = sandbox.start([sys.executable, "-c", program, *arguments])
    client = sandbox.client(GetPositionIK, "compute_ik")
    sandbox.call(client, ik_request(ARM, POSE, BENT))
    client.call_async(ik_request(ARM, POSE, BENT, avoid_collisions=True))
    time.sleep(1.0)
    process.popen.send_signal(signal.SIGINT)
    assert process.wait(timeout=30) == 0
    assert "did not answer" in process.log and "Traceback" not in process.log
