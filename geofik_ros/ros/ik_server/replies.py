"""What every reply has in common: an error code, and the reason in the message and the log."""

import re
import time
import traceback
from collections.abc import Sized
from typing import Any

from moveit_msgs.msg import MoveItErrorCodes
from rclpy.node import Node
from rclpy.qos import QoSProfile

from geofik_ros.errors import GeofikError
from geofik_ros.ros.common.arm_node import WARNING_PERIOD
from geofik_ros.ros.common.frames import UnknownFrame

# The default queue of 10 silently drops most of a burst of calls. Clients need more too: Fast DDS
# hands each of them every client's replies, which push its own out.
SERVICE_QOS = QoSProfile(depth=1000)
MAX_ITEMS = 1000  # of the joints, links or constraints in one request
_MAX_MESSAGE = 1000  # characters, since a message quotes names from the request
_HAS_MESSAGE = "message" in MoveItErrorCodes.get_fields_and_field_types()  # not on Humble


class Refusal(GeofikError):
    """A request that fails with a particular MoveIt error code."""

    def __init__(self, code: int, message: str) -> None:
        super().__init__(message)
        self.code = code


def require_at_most(limit: int, items: Sized, what: str) -> None:
    """Refuse a request that is too large."""
    if len(items) > limit:
        raise Refusal(
            MoveItErrorCodes.FAILURE, f"the request has {len(items)} {what}; the limit is {limit}"
        )


class Reporter:
    """Writes the outcome of one service's requests into their replies and the node's log."""

    def __init__(self, node: Node, service: str, failure_code: int) -> None:
        """`failure_code` is for the errors that carry no code of their own."""
        self._logger = node.get_logger()
        self._source = node.get_fully_qualified_name()
        self._service = service
        self._failure_code = failure_code
        self._recent: set[str] = set()
        self._forget_at = 0.0

    def succeed(self, error_code: Any, notes: list[str]) -> None:
        """Report success, with a note on each thing asked for and not done."""
        error_code.val = MoveItErrorCodes.SUCCESS
        if notes:
            self._say(error_code, "; ".join(notes))

    def fail(self, error_code: Any, error: Exception) -> None:
        """Report the error that is being handled."""
        if isinstance(error, Refusal):
            error_code.val = error.code
        elif isinstance(error, UnknownFrame):
            error_code.val = MoveItErrorCodes.FRAME_TRANSFORM_FAILURE
        elif isinstance(error, GeofikError):
            error_code.val = self._failure_code
        else:
            error_code.val = MoveItErrorCodes.FAILURE
            self._logger.error(f"{self._service} has a bug:\n{traceback.format_exc()}")
        self._say(error_code, str(error))

    def _say(self, error_code: Any, message: str) -> None:
        message = message[:_MAX_MESSAGE]
        if _HAS_MESSAGE:
            error_code.message, error_code.source = message, self._source
        # rclpy's own throttle would let one client's failures hide every other kind.
        if (now := time.monotonic()) > self._forget_at:
            self._recent.clear()
            self._forget_at = now + WARNING_PERIOD
        if (kind := re.sub(r"[-\d.]+", "", message)) not in self._recent:
            self._recent.add(kind)
            self._logger.warning(f"{self._service}: {message}")
