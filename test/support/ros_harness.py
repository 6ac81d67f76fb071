"""Helpers for tests that talk to real node processes in a Sandbox."""

from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from std_msgs.msg import String

from geofik_ros.ros.common.arm_node import LATCHED


def call_once(sandbox, service_type, name, request):
    client = sandbox.client(service_type, name)
    response = sandbox.call(client, request)
    sandbox.node.destroy_client(client)
    return response


def set_parameter(sandbox, node_name, name, value):
    """Do what `ros2 param set` does, and return the SetParametersResult."""
    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return call_once(sandbox, SetParameters, f"{node_name}/set_parameters", request).results[0]


def get_parameter(sandbox, node_name, name):
    request = GetParameters.Request(names=[name])
    response = call_once(sandbox, GetParameters, f"{node_name}/get_parameters", request)
    return parameter_value_to_python(response.values[0])


def connected_publisher(sandbox, message_type, topic, qos=10):
    """Return a publisher, once it has a subscriber."""
    publisher = sandbox.node.create_publisher(message_type, topic, qos)
    sandbox.wait_for(publisher.get_subscription_count, f"a subscriber of {topic}")
    return publisher


def publish_description(sandbox, urdf, topic="robot_description"):
    """Latch a URDF, as robot_state_publisher does."""
    sandbox.node.create_publisher(String, topic, LATCHED).publish(String(data=urdf))


def wait_for_log(sandbox, process, text):
    sandbox.wait_for(lambda: text in process.log, f"{text!r} in the log")


def assert_stops_quietly(process):
    assert process.running, process.log
    assert process.stop() == 0, process.log
    assert "Traceback" not in process.log, process.log
