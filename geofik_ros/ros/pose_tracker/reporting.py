"""Tells users how tracking goes: /diagnostics, the log, and the measured pose and error."""

import contextlib
import math
import time
from collections.abc import Iterator, Mapping

from geometry_msgs.msg import PoseStamped, TwistStamped, Vector3
from rclpy.node import Node
from std_msgs.msg import Header

from geofik_ros.errors import InvalidInput
from geofik_ros.motion.streaming.monitor import Level, Monitor, Verdict
from geofik_ros.poses import displacement
from geofik_ros.ros.common.arm_node import WARNING_PERIOD
from geofik_ros.ros.common.diagnostics import Diagnostics
from geofik_ros.ros.common.messages import pose_to_message

_START_UP = 2.0  # s for which missing feedback is no news


class Reporting:
    """The node's voice."""

    def __init__(self, node: Node, monitor: Monitor) -> None:
        """Advertise the topics."""
        self._node, self._monitor = node, monitor
        self._diagnostics = Diagnostics(node)
        self._measured_pose = node.create_publisher(PoseStamped, "~/measured_pose", 10)
        self._tracking_error = node.create_publisher(TwistStamped, "~/tracking_error", 10)
        self._last_ignored = ""
        self._logged_at = {"no_feedback": time.monotonic() + _START_UP - WARNING_PERIOD}
        self._logged_message = ""

    @property
    def has_listeners(self) -> bool:
        """Whether the measured pose or the error has a subscriber."""
        return any(
            it.get_subscription_count() for it in (self._measured_pose, self._tracking_error)
        )

    def report(self, now_ns: int, link0: str, values: Mapping[str, object]) -> None:
        """Publish the monitor's verdict at a time on the stream's clock, with further figures."""
        verdict = self._monitor.judge(now_ns)
        self._log(verdict)
        distance, angle = self._monitor.error or (math.nan, math.nan)
        values = {
            **values,
            "position_error": f"{distance:.6f}",
            "orientation_error": f"{angle:.6f}",
            "last_ignored_input": self._last_ignored,
        }
        level, word, message = verdict
        self._diagnostics.report(bytes([level]), word, message, link0, values)
        self._publish_measurements(link0)

    def log_stop(self, cause: str) -> None:
        """Log that the arm is being stopped."""
        self._node.get_logger().warning(f"stopping the arm: {cause}")

    @contextlib.contextmanager
    def ignoring_bad(self, what: str) -> Iterator[None]:
        """Turn bad input into a warning, throttled for each kind so that none hides another."""
        try:
            yield
        except InvalidInput as error:
            self._last_ignored = f"ignoring a {what}: {error}"
            self._warn(what, self._last_ignored)

    def _log(self, verdict: Verdict) -> None:
        # The streamer has named the cause of "stopped" when it happened.
        if verdict.level is Level.OK or verdict.word == "stopped":
            self._logged_message = ""
        elif verdict.message != self._logged_message and self._warn(verdict.word, verdict.message):
            self._logged_message = verdict.message

    def _warn(self, kind: str, message: str) -> bool:
        if time.monotonic() < self._logged_at.get(kind, -math.inf) + WARNING_PERIOD:
            return False
        self._logged_at[kind] = time.monotonic()
        self._node.get_logger().warning(message)
        return True

    def _publish_measurements(self, link0: str) -> None:
        tip, due = self._monitor.tip, self._monitor.due
        wants_pose = self._measured_pose.get_subscription_count()
        wants_error = self._tracking_error.get_subscription_count()
        if tip is None or not (wants_pose or wants_error):
            return
        header = Header(stamp=self._node.get_clock().now().to_msg(), frame_id=link0)
        if wants_pose:
            self._measured_pose.publish(PoseStamped(header=header, pose=pose_to_message(tip)))
        if wants_error and due is not None:
            error = TwistStamped(header=header)
            error.twist.linear, error.twist.angular = (
                Vector3(x=x, y=y, z=z) for x, y, z in displacement(tip, due).reshape(2, 3).tolist()
            )
            self._tracking_error.publish(error)
