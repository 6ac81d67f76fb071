"""Reads the robot's topics once a tick, and tells the watchdog what they say."""

from collections.abc import Sequence

from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import JointState

from geofik_ros.errors import InvalidInput
from geofik_ros.motion.streaming.trajectory import SECOND_NS
from geofik_ros.motion.streaming.watchdog import Watchdog
from geofik_ros.ros.common.inbox import Inbox, best_effort
from geofik_ros.ros.common.joint_states import in_order, mismatch
from geofik_ros.ros.common.messages import require_recent

_JOINT_STATE_DEPTH = 10  # a gripper or a second arm may publish on the same topic
_SLOWEST = 1e-5  # rad/s; a real arm's speeds are noisier than this even at rest
# Humble's broadcaster after a reflex, and joint_state_publisher after any end of its source.
_FROZEN = "they are frozen: has the robot had a reflex or a user stop? Recover it"


class Feedback:
    """The joint states and, if a topic is given, the controller's reports."""

    def __init__(self, node: Node, watchdog: Watchdog, controller_state_topic: str) -> None:
        """Subscribe. Raises InvalidInput if the reports cannot be read here."""
        self._watchdog, self._clock = watchdog, node.get_clock()
        self._joint_states = Inbox(
            node, JointState, "joint_states", best_effort(_JOINT_STATE_DEPTH)
        )
        self._values: object = None
        self._reports = _report_inbox(node, controller_state_topic)

    def read(
        self,
        joint_names: Sequence[str],
        now_ns: int,
        max_age: float = 0.0,
        with_reports: bool = True,
    ) -> None:
        """Pass on the newest feedback about these joints. Raises InvalidInput if malformed."""
        for report in self._reports.newest_first() if self._reports and with_reports else ():
            reference = in_order(joint_names, report.joint_names, report.reference.positions)
            if reference is not None:
                stamp_ns = Time.from_msg(report.header.stamp).nanoseconds
                qd = report.reference.velocities
                velocities = in_order(joint_names, report.joint_names, qd) if qd else None
                self._watchdog.observe_reference(reference, stamp_ns, velocities)

        refusal: InvalidInput | None = None
        other_names: Sequence[str] | None = None
        for state in self._joint_states.newest_first():
            try:
                q = in_order(joint_names, state.name, state.position)
                if q is None:
                    other_names = max(other_names or [], state.name, key=len)  # not the gripper's
                    continue
                now = self._clock.now().nanoseconds / SECOND_NS
                require_recent("its stamp", state.header.stamp, now, max_age)
            except InvalidInput as error:
                refusal = error  # one broken publisher must not hide a sound one
                continue
            if self._is_frozen(state):
                self._watchdog.observe_unusable(_FROZEN, now_ns)
            else:
                self._watchdog.observe_joints(q, now_ns)
            break
        else:
            if refusal:
                self._watchdog.observe_unusable(f"one was ignored: {refusal}", now_ns)
            elif other_names is not None:
                self._watchdog.observe_unusable(mismatch(joint_names, other_names), now_ns)
        if refusal:
            raise refusal

    def _is_frozen(self, state: JointState) -> bool:
        """Return whether a state is a copy of the last one, although it says that joints move."""
        before, self._values = self._values, (state.position, state.velocity)
        return before == self._values and any(abs(speed) > _SLOWEST for speed in state.velocity)


def _report_inbox(node: Node, topic: str) -> Inbox | None:
    if not topic:
        return None
    try:
        from control_msgs.msg import JointTrajectoryControllerState
    except ImportError as error:
        raise InvalidInput("parameter controller_state_topic needs control_msgs") from error
    return Inbox(node, JointTrajectoryControllerState, topic, best_effort(1))
