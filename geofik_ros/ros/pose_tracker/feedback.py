"""Reads the robot's topics once a tick, and tells the watchdog what they say."""

from collections.abc import Sequence

from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import JointState

from geofik_ros.errors import InvalidInput
from geofik_ros.motion.streaming.watchdog import Watchdog
from geofik_ros.ros.common.inbox import Inbox, best_effort
from geofik_ros.ros.common.joint_states import in_order

_JOINT_STATE_DEPTH = 10  # a gripper or a second arm may publish on the same topic


class Feedback:
    """The joint states and, if a topic is given, the controller's reports."""

    def __init__(self, node: Node, watchdog: Watchdog, controller_state_topic: str) -> None:
        """Subscribe. Raises InvalidInput if the reports cannot be read here."""
        self._watchdog = watchdog
        self._joint_states = Inbox(
            node, JointState, "joint_states", best_effort(_JOINT_STATE_DEPTH)
        )
        self._reports = _report_inbox(node, controller_state_topic)

    def read(self, joint_names: Sequence[str], now_ns: int) -> None:
        """Pass on the newest feedback about these joints. Raises InvalidInput if malformed."""
        for report in self._reports.newest_first() if self._reports else ():
            reference = in_order(joint_names, report.joint_names, report.reference.positions)
            if reference is not None:
                stamp_ns = Time.from_msg(report.header.stamp).nanoseconds
                self._watchdog.observe_reference(reference, stamp_ns)

        malformed = None
        for state in self._joint_states.newest_first():
            try:
                q = in_order(joint_names, state.name, state.position)
            except InvalidInput as error:
                malformed = error  # one broken publisher must not hide a sound one
                continue
            if q is not None:
                self._watchdog.observe_joints(q, now_ns)
                break
        if malformed:
            raise malformed


def _report_inbox(node: Node, topic: str) -> Inbox | None:
    if not topic:
        return None
    try:
        from control_msgs.msg import JointTrajectoryControllerState
    except ImportError as error:
        raise InvalidInput("parameter controller_state_topic needs control_msgs") from error
    return Inbox(node, JointTrajectoryControllerState, topic, best_effort(1))
