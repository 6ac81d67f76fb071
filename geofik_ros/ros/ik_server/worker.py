"""A thread for one service's slow work, so that the node's other callbacks go on meanwhile."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.task import Future


class Worker:
    """Does one job at a time.

    Attributes:
        group: The service's callback group. Further requests wait in DDS's queue.
        is_busy: Whether a reply is still owed.
    """

    def __init__(self, node: Node) -> None:
        self.group = MutuallyExclusiveCallbackGroup()
        self.is_busy = False
        self._node = node
        self._thread = ThreadPoolExecutor(1)

    async def run(self, job: Callable[[], Any]) -> Any:
        """Return the result of a job, or raise what it raised."""
        executor = self._node.executor
        finished = Future(executor=executor)

        def report(_: object) -> None:
            finished.set_result(True)
            executor.wake()  # Older executors look at a waiting callback only when woken.

        self.is_busy = True
        running = self._thread.submit(job)
        running.add_done_callback(report)
        await finished
        self.is_busy = False
        return running.result()

    def finish(self) -> None:
        """Wait for the job, which must notice by itself that the process is ending."""
        self._thread.shutdown()
