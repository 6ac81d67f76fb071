"""When a node takes on a changed parameter."""

import pytest
import rclpy
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from geofik_ros import InvalidInput
from geofik_ros.ros.common.arm_node import ArmNode
from geofik_ros.ros.common.parameters import Parameters
from geofik_ros.ros.settings.arm import ArmSettings


@pytest.fixture
def context(sandbox):
    """The default context, in the sandbox's domain."""
    rclpy.init()
    yield
    rclpy.shutdown()


def test_a_change_that_another_callback_refuses_is_never_applied(context):
    node = rclpy.create_node("refusing")
    if not hasattr(node, "add_post_set_parameters_callback"):
        pytest.skip("this rclpy has no callback for parameters that were set")
    node.add_on_set_parameters_callback(
        lambda asked: SetParametersResult(successful=all(it.value != -0.5 for it in asked))
    )
    parameters, applied = Parameters(node, ArmSettings), []
    parameters.on_accepted = lambda settings: applied.append(settings.floor_height)
    for height, is_accepted in [(-0.2, True), (-0.5, False)]:
        [result] = node.set_parameters([Parameter("floor_height", value=height)])
        assert result.successful == is_accepted
        assert applied == [-0.2] and parameters.values.floor_height == -0.2


def test_a_change_is_applied_without_that_callback_too(context, monkeypatch):
    """As on Humble."""
    monkeypatch.delattr(Node, "add_post_set_parameters_callback", raising=False)
    node = Node("humble")
    parameters, applied = Parameters(node, ArmSettings), []
    parameters.on_accepted = lambda settings: applied.append(settings.floor_height)
    node.set_parameters([Parameter("floor_height", value=height) for height in (-1, "low")])
    assert applied == [-1.0] and parameters.values.floor_height == -1.0


def test_a_subclass_can_refuse_from_reconfigure(context):
    class HandOnly(ArmNode):
        def reconfigure(self, settings, arm):
            if settings.tip == "flange":
                raise InvalidInput("it needs the hand")

    node = HandOnly("hand_only", ArmSettings)
    results = node.set_parameters([Parameter("tip", value=tip) for tip in ("hand", "flange")])
    assert [result.reason for result in results] == ["", "it needs the hand"]
    assert node.arm.tip_link == "fr3_hand" and node.settings.tip == "hand"
