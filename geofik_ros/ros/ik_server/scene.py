"""Asking move_group whether configurations are valid in its planning scene."""

import copy
import time
from collections.abc import Iterable, Iterator

import rclpy
from moveit_msgs.msg import MoveItErrorCodes, RobotState
from moveit_msgs.srv import GetStateValidity
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import JointState

from geofik_ros.description import Description
from geofik_ros.geometry import Array
from geofik_ros.ros.ik_server.replies import SERVICE_QOS, Refusal


class Scene:
    """A client of check_state_validity that a service callback can wait on.

    The server's executor is busy with that very callback, and would never deliver the reply. So
    the client has a node and an executor of its own, and no wait is without a deadline.
    """

    def __init__(self, server: Node, service: str) -> None:
        """Connect to `service`, which is resolved as a name of the server's."""
        self._name = server.resolve_service_name(service)
        self._node = rclpy.create_node(
            f"_{server.get_name()}_scene",
            namespace=server.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._client = self._node.create_client(
            GetStateValidity, self._name, qos_profile=SERVICE_QOS
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)

    def objections(
        self,
        configurations: Iterable[Array],
        description: Description,
        requested: RobotState,
        timeout: float,
    ) -> Iterator[tuple[Array, str | None]]:
        """Ask about each configuration in turn, and yield it with what is wrong, or None.

        Args:
            configurations: Joint angles of the arm in radians.
            description: The arm's description.
            requested: The client's state, whose fingers and attached objects are passed on.
            timeout: The longest wait for each reply, in seconds.

        Raises:
            Refusal: If the service does not answer.
        """
        given = requested.joint_state
        # move_group does not catch the exception that an unknown joint name throws.
        others = {
            name: position
            for name, position in zip(given.name, given.position, strict=True)
            if name in description.other_joints
        }
        state = copy.copy(requested)
        state.is_diff = requested.is_diff or not given.name
        state.joint_state = JointState(name=[*description.joint_names, *others])
        for q in configurations:
            state.joint_state.position = [*q.tolist(), *others.values()]
            reply = self._call(GetStateValidity.Request(robot_state=state), timeout)
            yield q, None if reply.valid else _objection(reply)

    def _call(self, request: GetStateValidity.Request, timeout: float) -> GetStateValidity.Response:
        deadline = time.monotonic() + timeout
        if self._client.wait_for_service(timeout):
            future = self._client.call_async(request)
            while not future.done() and (left := deadline - time.monotonic()) > 0:
                self._executor.spin_once(timeout_sec=left)
            if future.done():
                return future.result()
            self._client.remove_pending_request(future)
        raise Refusal(
            MoveItErrorCodes.COLLISION_CHECKING_UNAVAILABLE,
            f"{self._name} did not answer within validity_timeout ({timeout:g} s)",
        )


def _objection(reply: GetStateValidity.Response) -> str:
    if not reply.contacts:
        return "the planning scene rejects it"
    contact = reply.contacts[0]
    return f"{contact.contact_body_1} and {contact.contact_body_2} collide in the planning scene"
