"""A node's entry in /diagnostics."""

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

REPEAT_PERIOD = 1.0  # seconds
_SHORTEST_PERIOD = 0.1  # for a message whose figures keep changing


class Diagnostics:
    """Publishes a status when it changes, and once a second while it does not."""

    def __init__(self, node: Node) -> None:
        """Advertise the topic."""
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._state = self._message = ""
        self._published_at = -REPEAT_PERIOD

    def report(
        self, level: bytes, state: str, message: str, hardware: str, values: Mapping[str, object]
    ) -> None:
        """Report the present status; call it as often as convenient.

        Args:
            level: A level of DiagnosticStatus.
            state: One word for programs, published as the value `state`.
            message: A sentence for people.
            hardware: What the status is about.
            values: Further figures.
        """
        period = REPEAT_PERIOD if message == self._message else _SHORTEST_PERIOD
        if state == self._state and time.monotonic() < self._published_at + period:
            return
        self._state, self._message, self._published_at = state, message, time.monotonic()
        pairs = {"state": state, **values}
        status = DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            message=message,
            hardware_id=hardware,
            values=[KeyValue(key=key, value=str(value)) for key, value in pairs.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)
