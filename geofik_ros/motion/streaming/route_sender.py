"""Sends one route for each target to geofik_ros/TrackingController, which keeps the limits."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.control_loop import Activity, ControllerReport, RouteMessage
from geofik_ros.motion.streaming.sender import Sender
from geofik_ros.motion.streaming.trajectory import SECOND_NS
from geofik_ros.motion.tracker.route_planner import RoutePlanner
from geofik_ros.motion.tracker_state import TrackerState

_HEARTBEAT = 0.05  # s after which a message is repeated, which also makes up for a lost one
_SHORTEST_GAP = 0.006  # s between two routes, however fast the targets come
_PATIENCE = 0.3  # s for which the controller may stay idle with a route
_LATE = 0.15  # s between two ticks
_OBSTACLES = {
    Activity.ROBOT_STOPPED: "the robot has stopped: a reflex or the user stop? Recover it",
    Activity.DISABLED: "the controller is disabled",
    Activity.FOLLOWING_JOINTS: "the controller is following another sender's joint targets",
}


class ControllerWatch:
    """Holds the controller's latest report."""

    def __init__(self, timeout: float) -> None:
        """Take the longest silence in s."""
        self._timeout = timeout
        self.forget()

    @property
    def measured(self) -> Array | None:
        """The latest joint positions in rad, if there were any."""
        return self.report.measured if self.report else None

    def forget(self) -> None:
        """Drop all feedback, for when its times or its joints no longer apply."""
        self.report: ControllerReport | None = None
        self._reported_ns = 0
        self._unusable = ""

    def observe(self, report: ControllerReport, now_ns: int) -> None:
        """Take note of a report that has just arrived."""
        self.report, self._reported_ns, self._unusable = report, now_ns, ""

    def observe_unusable(self, why: str) -> None:
        """Take note of a report that says nothing about this arm."""
        self._unusable = why

    def silence(self, now_ns: int) -> str | None:
        """Say why the arm cannot be commanded, if it cannot."""
        if self.report and now_ns - self._reported_ns <= self._timeout * SECOND_NS:
            return _OBSTACLES.get(self.report.activity)
        if self._unusable:
            return f"the controller's reports arrive, but {self._unusable}"
        if not self.report:
            return "no report from the controller yet: is it active?"
        return (
            f"no report from the controller for over {self._timeout:g} s: it is inactive or cut "
            "off, or the robot has had a reflex"
        )


class RouteSender(Sender):
    """Plans when a target arrives, and repeats the route for as long as it is to be followed."""

    tracker: RoutePlanner
    watchdog: ControllerWatch
    late_advice = "the arm was held up each time. Free a core for it"

    def __init__(
        self, tracker: RoutePlanner, watchdog: ControllerWatch, send: Callable[[RouteMessage], None]
    ) -> None:
        super().__init__()
        self.tracker, self.watchdog, self._send = tracker, watchdog, send
        self._sent = RouteMessage(np.empty((0, 7)))
        self._now = self._clock_offset = self._planned_at = self._followed_at = 0.0
        self._stamp, self._sent_at, self._routed_at = 0.0, -math.inf, -math.inf

    @property
    def is_pushing(self) -> bool:
        """Whether the arm yields to something that holds it."""
        return bool(self.watchdog.report and self.watchdog.report.activity is Activity.PUSHING)

    @property
    def lag(self) -> float:
        """The seconds from a stream's target to the command that reaches it."""
        return self.tracker.delay

    def present(self) -> TrackerState:
        """Return the state that the controller last reported, with the status."""
        return self.tracker.state

    def stop(self, fault: str | None = None) -> None:
        """Forget the target and send a stop. Should that be lost, the silence stops the arm."""
        was_streaming = self.is_streaming
        super().stop(fault)
        self.tracker.stop()
        if was_streaming:
            self._send_route(self._planned_at)

    def set_target(self, pose: Array, now_ns: int, stamp: float) -> bool:
        """Take a checked 4x4 tip pose in link0; return False if the arm cannot be commanded."""
        report = self.watchdog.report
        if not (report and self._takes_targets(now_ns)):
            return False
        now = self._set_clock(now_ns)
        if not self.is_streaming:
            try:
                self.tracker.reset(report.command[0])
            except InvalidInput as error:
                self._refuse(f"cannot start from the controller's state: {error}")
                return False
            self.tracker.keep_within(report.walls)
            self._planned_at = self._followed_at = now
            self._begin()
        self._follow(pose, now_ns, stamp)
        if now - self._routed_at >= _SHORTEST_GAP or not len(self._sent.route):
            self._plan(report, now)
        return True

    def tick(self, now_ns: int) -> None:
        """Stop if the controller is gone, go on with what is unfinished, and show life."""
        now = self._set_clock(now_ns)
        if silence := self.watchdog.silence(now_ns):
            self._interrupt(silence)
        elif self.is_streaming and self.watchdog.report:
            self._plan(self.watchdog.report, now)

    def _set_clock(self, now_ns: int) -> float:
        """Return the planner's time, which goes on when a simulator's clock starts again."""
        now = now_ns / SECOND_NS + self._clock_offset
        if now < self._now - _LATE:
            self._clock_offset += self._now + _PATIENCE - now
        self.tracker.time = self._now = max(now_ns / SECOND_NS + self._clock_offset, self._now)
        return self._now

    def _refuse(self, fault: str) -> None:
        if fault != self.fault:
            self.on_stop(fault)
        self.fault = fault

    def _plan(self, report: ControllerReport, now: float) -> None:
        self.late_ticks += now - self._planned_at > _LATE
        self._planned_at = now
        if report.activity is not Activity.IDLE or not len(self._sent.route):
            self._followed_at = now
        elif now - self._followed_at > _PATIENCE:
            self.tracker.plan_afresh()
        self.tracker.advance(report.command)
        if self._is_news() or now - self._sent_at >= _HEARTBEAT:
            self.tracker.check_ahead()
            self._send_route(now)

    def _is_news(self) -> bool:
        route, sent = self.tracker.route, self._sent.route
        return route is not sent and bool(len(route) or len(sent))

    def _send_route(self, now: float) -> None:
        if self._is_news():
            time = self.tracker.route_time if len(self.tracker.route) else now
            self._stamp, self._routed_at = max(time, self._stamp + 1e-5), now
        self._sent = RouteMessage(self.tracker.route, self._stamp, self.tracker.top_speed)
        self._sent_at = now
        self._send(self._sent)
