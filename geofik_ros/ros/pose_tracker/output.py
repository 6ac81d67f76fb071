"""The topics that pose_tracker publishes its commands on, in either format."""

from array import array

from rclpy.node import Node
from rclpy.serialization import serialize_message
from rclpy.time import Time
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, MultiArrayDimension, MultiArrayLayout
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from geofik_ros.arm import Arm
from geofik_ros.geometry import Array
from geofik_ros.motion.streaming.command_spline import KNOT_SPACING
from geofik_ros.motion.streaming.streamer import longest_gap
from geofik_ros.motion.streaming.trajectory import SECOND_NS, Trajectory
from geofik_ros.ros.common.messages import to_duration
from geofik_ros.ros.settings.pose_tracker import TrackerSettings

_JACOBIAN_LAYOUT = MultiArrayLayout(
    dim=[
        MultiArrayDimension(label="twist (vx vy vz wx wy wz, in link0)", size=6, stride=42),
        MultiArrayDimension(label="joint (1 to 7)", size=7, stride=7),
    ]
)


class CommandTopics:
    """`~/joint_command` and `~/jacobian`, which are built only while someone listens."""

    def __init__(self, node: Node) -> None:
        """Advertise the topics."""
        self._joint_command = node.create_publisher(JointState, "~/joint_command", 10)
        self._jacobian = node.create_publisher(Float64MultiArray, "~/jacobian", 10)

    @property
    def has_listeners(self) -> bool:
        """Whether either topic has a subscriber."""
        return any(it.get_subscription_count() for it in (self._joint_command, self._jacobian))

    def publish(self, arm: Arm, q: Array, qd: Array, stamp_ns: int) -> None:
        """Publish what was commanded at a time."""
        if self._joint_command.get_subscription_count():
            command = JointState(name=arm.joint_names, position=q.tolist(), velocity=qd.tolist())
            command.header.stamp = Time(nanoseconds=stamp_ns).to_msg()
            self._joint_command.publish(command)
        if self._jacobian.get_subscription_count():
            jacobian = arm.jacobian(q).ravel().tolist()
            self._jacobian.publish(Float64MultiArray(layout=_JACOBIAN_LAYOUT, data=jacobian))


class Output:
    """Publishes to a trajectory or a forward controller, and on the `CommandTopics`."""

    def __init__(self, node: Node, settings: TrackerSettings) -> None:
        """Advertise the topics."""
        self._clock = node.get_clock()
        self._is_forward = settings.command_format == "forward"
        # With a depth of 1, the middleware never resends a message that has been superseded.
        self._controller = node.create_publisher(
            Float64MultiArray if self._is_forward else JointTrajectory, settings.command_topic, 1
        )
        self._command_topics = CommandTopics(node)
        self._longest_gap_ns = round(longest_gap(settings.command_delay) * SECOND_NS)
        self._period_ns = round(SECOND_NS / settings.command_rate)
        self._paused_ns = 0
        self._points: list[JointTrajectoryPoint] = []

    @property
    def has_controller(self) -> bool:
        """Whether anything listens on the command topic."""
        return bool(self._controller.get_subscription_count())

    def stream_time_ns(self) -> int:
        """Return the time on the clock that the commands follow."""
        return int(self._clock.now().nanoseconds) - self._paused_ns

    def note_gap(self, gap_ns: int) -> None:
        """Take note of the time since the last tick.

        A forward controller stands still while no message comes, so the stream's clock must too.
        """
        if self._is_forward and gap_ns > min(2 * self._period_ns, self._longest_gap_ns):
            self._paused_ns += gap_ns - self._period_ns

    def send(self, arm: Arm, trajectory: Trajectory, latest_ns: int) -> bool:
        """Give the controller a trajectory, unless the clock is past `latest_ns` by then."""
        if self._is_forward:
            return True
        message = JointTrajectory(joint_names=arm.joint_names, points=self._fill(trajectory))
        message.header.stamp = Time(nanoseconds=int(trajectory.times_ns[0])).to_msg()
        # Encoded first, so that next to nothing lies between reading the clock and sending.
        data = serialize_message(message)
        if self.stream_time_ns() > latest_ns:
            return False
        self._controller.publish(data)
        return True

    def publish_command(self, arm: Arm, q: Array, qd: Array, stream_time_ns: int) -> None:
        """Publish what is commanded at this moment."""
        if self._is_forward:
            self._controller.publish(Float64MultiArray(data=q.tolist()))
        self._command_topics.publish(arm, q, qd, stream_time_ns + self._paused_ns)

    def _fill(self, trajectory: Trajectory) -> list[JointTrajectoryPoint]:
        """Return the points of a horizon. They are reused, since building them is slow."""
        for index in range(len(self._points), len(trajectory.q)):
            after = to_duration(index * KNOT_SPACING)
            self._points.append(JointTrajectoryPoint(time_from_start=after))
        rows = zip(self._points, trajectory.q, trajectory.qd, trajectory.qdd, strict=False)
        for point, q, qd, qdd in rows:
            point.positions = array("d", q.tobytes())
            point.velocities = array("d", qd.tobytes())
            point.accelerations = array("d", qdd.tobytes())
        return self._points[: len(trajectory.q)]
