"""The two ways to the robot: each joins a Sender to its controller's topics."""

from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectory

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion import Tracker
from geofik_ros.motion.streaming.command_spline import KNOT_SPACING
from geofik_ros.motion.streaming.route_sender import ControllerWatch, RouteSender
from geofik_ros.motion.streaming.streamer import Streamer
from geofik_ros.motion.streaming.watchdog import Watchdog
from geofik_ros.motion.tracker.route_planner import RoutePlanner
from geofik_ros.ros.common.controller_messages import RouteWriter, report_from_message
from geofik_ros.ros.common.inbox import Inbox, best_effort
from geofik_ros.ros.pose_tracker.feedback import Feedback
from geofik_ros.ros.pose_tracker.output import CommandTopics, Output
from geofik_ros.ros.settings.pose_tracker import TrackerSettings


class TrajectoryLink:
    """To joint_trajectory_controller, or to a forward controller. It works at every tick.

    Attributes:
        has_controller: Whether anything took the commands at the last tick.
    """

    needs_every_tick = True

    def __init__(self, node: Node, settings: TrackerSettings, arm: Arm) -> None:
        """Subscribe and advertise."""
        watchdog = Watchdog(
            settings.joint_state_timeout, settings.max_deviation, settings.controller_timeout
        )
        self.sender = Streamer(_tracker(arm), watchdog, settings.command_delay)
        self.has_controller = False
        self._feedback = Feedback(node, watchdog, settings.controller_state_topic)
        self._output = Output(node, settings)

    def rebuild(self, arm: Arm) -> None:
        """Plan afresh, for this arm."""
        self.sender.tracker = _tracker(arm)

    def time_ns(self) -> int:
        """Return the time on the clock that the commands follow."""
        return self._output.stream_time_ns()

    def note_gap(self, gap_ns: int) -> None:
        """Take note of the time since the feedback was last read."""
        self._output.note_gap(gap_ns)

    def read(self, now_ns: int, max_age: float) -> None:
        """Pass on the newest feedback. Raises InvalidInput if it is malformed."""
        # Discovery may bring the controller's reports before it can hear us.
        is_heard = self._output.has_controller
        self._feedback.read(self.sender.tracker.arm.joint_names, now_ns, max_age, is_heard)

    def tick(self, now_ns: int) -> None:
        """Send what is due."""
        sender, arm, had_controller = self.sender, self.sender.tracker.arm, self.has_controller
        self.has_controller = self._output.has_controller
        if self.has_controller and not had_controller and sender.is_streaming:
            sender.stop("the controller appeared in the middle of a motion")
        if command := sender.tick(now_ns, partial(self._output.send, arm)):
            self._output.publish_command(arm, *command, now_ns)


class RouteLink:
    """As `TrajectoryLink`, to geofik_ros/TrackingController. It works once for each target."""

    def __init__(self, node: Node, settings: TrackerSettings, arm: Arm) -> None:
        """Subscribe and advertise."""
        controller = settings.tracking_controller
        self._clock = node.get_clock()
        self._routes = node.create_publisher(JointTrajectory, f"{controller}/route", 1)
        self._reports = Inbox(node, JointTrajectory, f"{controller}/state", best_effort(1))
        self._command_topics = CommandTopics(node)
        self._report_stamp: Any = None
        writer = RouteWriter()
        self.sender = RouteSender(
            RoutePlanner(arm, _any_start(arm)),
            ControllerWatch(settings.longest_stall),
            lambda route: self._routes.publish(writer.write(route, self._arm.joint_names)),
        )

    @property
    def has_controller(self) -> bool:
        """Whether anything takes the routes."""
        return bool(self._routes.get_subscription_count())

    @property
    def needs_every_tick(self) -> bool:
        """Whether anyone listens to the commands."""
        return self._command_topics.has_listeners

    @property
    def _arm(self) -> Arm:
        return self.sender.tracker.arm

    def rebuild(self, arm: Arm) -> None:
        """Plan afresh, for this arm."""
        self.sender.tracker = RoutePlanner(arm, _any_start(arm))

    def time_ns(self) -> int:
        """Return the time on the clock that the commands follow."""
        return int(self._clock.now().nanoseconds)

    def note_gap(self, gap_ns: int) -> None:
        """Do nothing, as the controller goes on by itself."""

    def read(self, now_ns: int, max_age: float) -> None:
        """Pass on the newest report. Its stamp is not judged, as no clocks need to agree."""
        for message in self._reports.newest_first():
            try:
                report = report_from_message(message, self._arm.joint_names)
            except InvalidInput as error:
                self.sender.watchdog.observe_unusable(str(error))
            else:
                self.sender.watchdog.observe(report, now_ns)
                self._report_stamp = message.header.stamp

    def tick(self, now_ns: int) -> None:
        """Go on with what is unfinished, and pass on the controller's command."""
        self.sender.tick(now_ns)
        report, stamp = self.sender.watchdog.report, self._report_stamp
        if report and stamp and (self.sender.is_streaming or report.command[1].any()):
            stamp_ns = Time.from_msg(stamp).nanoseconds
            self._command_topics.publish(self._arm, report.command[0], report.command[1], stamp_ns)
        self._report_stamp = None


def _tracker(arm: Arm) -> Tracker:
    return Tracker(arm, _any_start(arm), KNOT_SPACING)


def _any_start(arm: Arm) -> Array:
    """Each motion starts from the robot's own position."""
    return (arm.lower + arm.upper) / 2
