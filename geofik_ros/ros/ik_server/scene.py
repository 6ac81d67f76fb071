"""Asking move_group whether configurations are valid in its planning scene."""

import copy
import threading
from collections.abc import Iterable, Iterator

from moveit_msgs.msg import MoveItErrorCodes, RobotState
from moveit_msgs.srv import GetStateValidity
from rclpy.node import Node
from sensor_msgs.msg import JointState

from geofik_ros.description import Description
from geofik_ros.geometry import Array
from geofik_ros.ros.common.caller import Caller
from geofik_ros.ros.common.run import is_stopping
from geofik_ros.ros.ik_server.replies import SERVICE_QOS, Refusal


class Scene:
    """A client of check_state_validity that a service callback can wait on."""

    def __init__(self, server: Node, service: str) -> None:
        """Connect to `service`, which is resolved as a name of the server's."""
        self._name = server.resolve_service_name(service)
        self._caller = Caller(server, "scene", gives_up=is_stopping)
        self._one_at_a_time = threading.Lock()  # Paths are planned on a thread of their own.
        self._client = self._caller.node.create_client(
            GetStateValidity, self._name, qos_profile=SERVICE_QOS
        )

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
        with self._one_at_a_time:
            response = self._caller.call(self._client, request, timeout)
        if response is not None:
            return response
        raise Refusal(
            MoveItErrorCodes.COLLISION_CHECKING_UNAVAILABLE,
            f"{self._name} did not answer within validity_timeout ({timeout:g} s)",
        )


def _objection(reply: GetStateValidity.Response) -> str:
    if not reply.contacts:
        return "the planning scene rejects it"
    contact = reply.contacts[0]
    return f"{contact.contact_body_1} and {contact.contact_body_2} collide in the planning scene"
