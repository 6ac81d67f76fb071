"""The pose_tracker node: target poses in, joint commands for a controller out."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from std_msgs.msg import Float64, Float64MultiArray
from std_srvs.srv import SetBool

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.inputs import as_pose
from geofik_ros.motion.streaming.monitor import Monitor
from geofik_ros.motion.streaming.trajectory import SECOND_NS
from geofik_ros.motion.tracker.planner import Planner
from geofik_ros.motion.tracker.target_buffer import LONGEST_INTERVAL
from geofik_ros.ros.common.arm_node import ArmNode, same_joints
from geofik_ros.ros.common.frames import Frames
from geofik_ros.ros.common.inbox import best_effort
from geofik_ros.ros.common.messages import (
    pose_from_message,
    require_recent,
    require_unit,
    to_seconds,
)
from geofik_ros.ros.common.run import run
from geofik_ros.ros.pose_tracker.links import RouteLink, TrajectoryLink
from geofik_ros.ros.pose_tracker.obstacles import Obstacles
from geofik_ros.ros.pose_tracker.reporting import Reporting
from geofik_ros.ros.settings.pose_tracker import TrackerSettings

_IDLE_PERIOD_NS = 50_000_000  # between ticks while no target comes, and nobody listens
_REPORT_PERIOD_NS = 100_000_000  # likewise, while targets do come
_FRESH_NS = 45_000_000  # the age up to which the controller's report will do for planning


class PoseTracker(ArmNode[TrackerSettings]):
    """Connects a Sender to the topics. All decisions about motion are the Sender's."""

    may_refuse_parameters = False

    def __init__(self) -> None:
        """Set up. Nothing is commanded before there is a joint state, and then a target."""
        super().__init__("pose_tracker", TrackerSettings)
        settings = self.settings
        link_type = RouteLink if settings.tracking_controller else TrajectoryLink
        self._link: RouteLink | TrajectoryLink = link_type(self, settings, self.arm)
        self._sender = self._link.sender
        _adjust(self._sender.tracker, settings)
        self._frames = Frames(self, on_demand=isinstance(self._link, RouteLink))
        self._obstacles = Obstacles(self, self._frames, self._sender)
        self._monitor = Monitor(self._sender, settings.max_tracking_error)
        self._reporting = Reporting(self, self._monitor)
        self._sender.on_stop = self._reporting.log_stop
        self._last_read_ns = self._last_target_ns = 0
        self._target_stamp = 0.0

        newest = best_effort(1)
        self._targets = self.create_subscription(
            PoseStamped, "~/target_pose", self._target_callback, newest
        )
        self.create_subscription(Float64, "~/redundancy_value", self._angle_callback, newest)
        self.create_subscription(
            Float64MultiArray, "~/manipulability_reference", self._ellipsoid_callback, newest
        )
        self.create_service(SetBool, "~/enable", self._enable_callback)
        self._timer = self.create_timer(1 / settings.command_rate, self._tick)
        self._is_target_driven = False

    def reconfigure(self, settings: TrackerSettings, arm: Arm) -> None:
        """Take on new settings in motion; but stop first if targets would mean something else."""
        is_same = _geometry(settings, arm) == _geometry(self.settings, self.arm)
        if not (is_same and same_joints(arm, self.arm)):
            self._obstacles.rebuild(settings, arm)
            self._link.rebuild(arm)
            self._obstacles.pass_on()
            self._log_if_streaming("its tip, its limits or its collision settings have changed")
            self._sender.stop()
            if arm.joint_names != self.arm.joint_names:
                self._sender.watchdog.forget()
        _adjust(self._sender.tracker, settings)
        self._monitor.max_error = settings.max_tracking_error

    def finish(self) -> None:
        """Brake at once, rather than when the controller notices the silence."""
        self._sender.stop()

    def _log_if_streaming(self, cause: str) -> None:
        if self._sender.is_streaming:
            self._reporting.log_stop(cause)

    def _tick(self) -> None:
        now_ns = self._read_feedback()
        if self._link.time_ns() - now_ns > SECOND_NS / self.settings.command_rate:
            now_ns = self._read_feedback()  # a stall in between would look like a deviation
        self._work(now_ns)

    def _work(self, now_ns: int) -> None:
        self._link.tick(now_ns)
        self._report(now_ns)
        # With our controller, ticks at command_rate serve only those who listen to the outputs.
        self._is_target_driven = not (self._link.needs_every_tick or self._reporting.has_listeners)
        period_ns = round(SECOND_NS / self.settings.command_rate)
        if self._is_target_driven:
            is_fed = now_ns - self._last_target_ns < _IDLE_PERIOD_NS
            period_ns = _REPORT_PERIOD_NS if is_fed else _IDLE_PERIOD_NS
        if period_ns != self._timer.timer_period_ns:
            self._timer.timer_period_ns = period_ns

    def _read_feedback(self) -> int:
        """Bring the watchdog up to date, and return the time on the stream's clock."""
        clock_ns = self.get_clock().now().nanoseconds
        gap_ns = clock_ns - (self._last_read_ns or clock_ns)
        self._last_read_ns = clock_ns
        self._link.note_gap(gap_ns)
        now_ns = self._link.time_ns()
        if not 0 <= gap_ns <= self.settings.longest_stall * SECOND_NS:
            fault = f"the node stalled, or its clock jumped, by {gap_ns / SECOND_NS:.2f} s"
            self._sender.lose_time(now_ns, fault)
        with self._reporting.ignoring_bad("joint state"):
            self._link.read(now_ns, self.settings.max_input_age)
        self._obstacles.pass_on()
        return now_ns

    def _target_callback(self, message: PoseStamped) -> None:
        watchdog, now_ns = self._sender.watchdog, self._link.time_ns()
        is_stale = self._is_target_driven and now_ns - self._last_read_ns > _FRESH_NS
        if is_stale or watchdog.silence(now_ns):
            now_ns = self._read_feedback()  # what it lacks may be waiting for the next tick
        with self._reporting.ignoring_bad("target"):
            tip_in_frame = pose_from_message(message.pose)
            require_unit(message.pose.orientation)
            now, max_age = (
                self.get_clock().now().nanoseconds / SECOND_NS,
                self.settings.max_input_age,
            )
            require_recent("its stamp", message.header.stamp, now, max_age)
            q = self._sender.tracker.state.q if watchdog.measured is None else watchdog.measured
            frame_in_link0 = self._frames.frame_in_link0(
                message.header.frame_id, self.arm.description, q, max_age=max_age
            )
            tip_in_link0 = as_pose(frame_in_link0 @ tip_in_frame)
            stamp = to_seconds(message.header.stamp) or now_ns / SECOND_NS
            if self._sender.set_target(tip_in_link0, now_ns, stamp):
                self._target_stamp = stamp
        is_first = now_ns - self._last_target_ns > LONGEST_INTERVAL * SECOND_NS
        self._last_target_ns = now_ns
        if is_first and self._is_target_driven:
            self._work(now_ns)  # so that "reached" is taken back at once

    def _angle_callback(self, message: Float64) -> None:
        with self._reporting.ignoring_bad("redundancy value"):
            self._sender.tracker.set_redundancy(self.settings.redundancy, message.data)

    def _ellipsoid_callback(self, message: Float64MultiArray) -> None:
        with self._reporting.ignoring_bad("manipulability reference"):
            if self.settings.redundancy != "manipulability":
                raise InvalidInput(f"the parameter redundancy is {self.settings.redundancy}")
            if len(message.data) not in (0, 9, 36):
                raise InvalidInput(f"it needs 9 or 36 values, or none, not {len(message.data)}")
            size = math.isqrt(len(message.data))
            ellipsoid = np.reshape(message.data, (size, size)) if size else None
            self._sender.tracker.set_redundancy("manipulability", ellipsoid)

    def _enable_callback(
        self, request: SetBool.Request, response: SetBool.Response
    ) -> SetBool.Response:
        if not request.data:
            self._log_if_streaming("tracking was disabled")
        self._sender.enabled = request.data
        response.success = True
        response.message = "enabled" if request.data else "disabled: the arm brakes and stays put"
        return response

    def _report(self, now_ns: int) -> None:
        values = {
            "redundancy": self.settings.redundancy,
            "speed_scale": self.settings.speed_scale,
            "lag": f"{self._sender.lag:.4f}",
            "late_ticks": self._sender.late_ticks,
            "controller_connected": self._link.has_controller,
            "target_publishers": self.count_publishers(self._targets.topic_name),
            "target_stamp": self._target_stamp,
            **self._obstacles.values,
        }
        self._reporting.report(now_ns, self.arm.description.base_link, values)


def _adjust(tracker: Planner, settings: TrackerSettings) -> None:
    """Apply the settings that may change in motion."""
    if settings.redundancy != tracker.redundancy:
        tracker.set_redundancy(settings.redundancy)
    tracker.speed_scale = settings.speed_scale
    tracker.allow_reconfiguration = settings.allow_reconfiguration
    tracker.prefer_emergency_values = settings.prefer_emergency_values
    tracker.best_effort, tracker.max_miss = settings.best_effort, settings.max_miss
    tracker.rest_posture = np.array(settings.rest_posture)


def _geometry(settings: TrackerSettings, arm: Arm) -> tuple[object, ...]:
    """Return what a Tracker is built on besides the joints, in a form that compares."""
    links = arm.description.links
    return (
        {name: (mount.parent, mount.link_in_parent.tolist()) for name, mount in links.items()},
        arm.tip_in_flange.tolist(),
        np.asarray(arm.description.origins).tolist(),
        (settings.sing_tol, settings.emergency_q1, settings.emergency_q7),
        (settings.avoid_self_collision, settings.check_floor, settings.floor_height),
        (settings.tracking_margin, [repr(shape) for shape in arm.description.shapes]),
    )


def main() -> None:
    """Run the node."""
    run(PoseTracker, quick=True)
