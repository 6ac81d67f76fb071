"""Runs a node's subscriptions and timers without rclpy's executor, which is slow to wake.

It rebuilds its wait set in Python each time, and that costs more than planning for a target.
"""

import time

from rclpy.executors import Executor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

_LONGEST_WAIT_NS = 100_000_000  # so that a signal is noticed
_EXECUTOR_PERIOD = 1.0  # seconds; what else it runs, such as QoS warnings, is in no hurry


class QuickSpin:
    """Leaves services and everything else to the executor."""

    def __init__(self, node: Node, executor: Executor) -> None:
        """The executor must have the node. Callbacks must be plain functions of the message."""
        self._node, self._executor = node, executor
        self._gather()

    def spin_once(self) -> None:
        """Wait a little for anything to be ready, and run it."""
        wait_set = self._wait_set
        wait_set.clear_entities()
        for add, handle in self._entries:
            add(handle)
        wait_set.wait(_LONGEST_WAIT_NS)

        ready = wait_set.get_ready_entities("subscription")
        for each in (self._subscriptions[pointer] for pointer in ready):
            if taken := each.handle.take_message(each.msg_type, each.raw):
                each.callback(taken[0])
        for timer in self._timers:
            if timer.is_ready():
                timer.handle.call_timer()
                timer.callback()
        if wait_set.get_ready_entities("service") or time.monotonic() > self._executor_due:
            self._executor.spin_once(timeout_sec=0.0)
            self._gather()  # a service may have added a subscription, as use_sim_time does

    def _gather(self) -> None:
        node = self._node
        subscriptions = [it for it in node.subscriptions if it.callback_group.can_execute(it)]
        self._subscriptions = {each.handle.pointer: each for each in subscriptions}
        self._timers, services = list(node.timers), list(node.services)
        sizes = len(subscriptions), 0, len(self._timers), 0, len(services), 0
        wait_set = self._wait_set = rclpy_implementation.WaitSet(*sizes, node.context.handle)
        self._entries = [
            *((wait_set.add_subscription, each.handle) for each in subscriptions),
            *((wait_set.add_timer, each.handle) for each in self._timers),
            *((wait_set.add_service, each.handle) for each in services),
        ]
        self._executor_due = time.monotonic() + _EXECUTOR_PERIOD
