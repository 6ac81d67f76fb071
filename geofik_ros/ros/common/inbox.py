"""A subscription that is read on demand, so that a 1 kHz topic never wakes the executor."""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message


def best_effort(depth: int) -> QoSProfile:
    """Return a subscription's QoS that matches reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class _NeverExecuted(MutuallyExclusiveCallbackGroup):
    def can_execute(self, entity: Any) -> bool:
        return False


class Inbox:
    """Holds the newest messages of a topic, as many as the QoS depth, until they are taken."""

    def __init__(self, node: Node, message_type: Any, topic: str, qos: QoSProfile) -> None:
        """Subscribe."""
        self._subscription = node.create_subscription(
            message_type, topic, lambda _: None, qos, callback_group=_NeverExecuted(), raw=True
        )
        self._type = message_type
        self._depth = qos.depth

    def newest_first(self) -> Iterator[Any]:
        """Empty the inbox. Only the messages that the caller goes on to read are decoded."""
        return (deserialize_message(data, self._type) for data, _ in reversed(self._take_all()))

    def oldest_first(self) -> list[tuple[Any, int]]:
        """Empty the inbox. Each message comes with the system time in ns when it was published."""
        return [
            (deserialize_message(data, self._type), info["source_timestamp"])
            for data, info in self._take_all()
        ]

    def _take_all(self) -> list[Any]:
        taken: list[Any] = []
        with self._subscription.handle:
            while len(taken) < self._depth and (
                item := self._subscription.handle.take_message(self._type, True)
            ):
                taken.append(item)
        return taken
