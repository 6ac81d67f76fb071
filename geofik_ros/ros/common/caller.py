"""Calls that a callback can wait on."""

import time
from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.client import Client
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node


class Caller:
    """Has a node and an executor of its own, since the owner's is busy with that very callback.

    Attributes:
        node: Make the clients on this.
    """

    def __init__(self, owner: Node, name: str, gives_up: Callable[[], bool] = bool) -> None:
        """Any wait ends early once `gives_up` returns true."""
        self.node = rclpy.create_node(
            f"_{owner.get_name()}_{name}",
            namespace=owner.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._gives_up = gives_up
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)

    def wait_for(self, condition: Callable[[], object], deadline: float) -> bool:
        """Return whether a condition came true before a time of `time.monotonic`."""
        while not condition():
            left = deadline - time.monotonic()
            if left <= 0 or self._gives_up():
                return False
            self._executor.spin_once(timeout_sec=min(left, 0.02))
        return True

    def call(self, client: Client, request: Any, timeout: float) -> Any:
        """Return a service's response, or None if there is none within `timeout` seconds."""
        deadline = time.monotonic() + timeout
        if not self.wait_for(client.service_is_ready, deadline):
            return None
        future = client.call_async(request)
        if self.wait_for(future.done, deadline):
            return future.result()
        client.remove_pending_request(future)
        return None
