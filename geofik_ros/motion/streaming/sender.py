"""What the two ways to the robot have in common: when targets are taken, and why they are not."""

from __future__ import annotations

import abc
from collections import deque
from collections.abc import Callable
from typing import Protocol

from geofik_ros.geometry import Array
from geofik_ros.motion.streaming.trajectory import SECOND_NS
from geofik_ros.motion.tracker.planner import Planner
from geofik_ros.motion.tracker_state import TrackerState

# After a long stall, old targets pour out of the middleware's queues as if they were new.
_BACKLOG_NS = 100_000_000
_TARGET_MEMORY = 1.5  # s; more than the longest lag


class Watch(Protocol):
    """Knows the robot's feedback."""

    @property
    def measured(self) -> Array | None:
        """The latest joint positions in rad, if there were any."""

    def silence(self, now_ns: int) -> str | None:
        """Say why the arm cannot be commanded, if it cannot."""

    def forget(self) -> None:
        """Drop all feedback, for when its times or its joints no longer apply."""


class Sender(abc.ABC):
    """Gets a tracker's motion to a controller. It has no clock: every call is told the time.

    Attributes:
        tracker: Holds the targets and the settings.
        watchdog: Give it the robot's feedback before each tick.
        is_streaming: Whether targets are being followed.
        fault: What ended the last stream or kept it from starting, until the next one starts.
        is_latched: Whether the arm has deviated, so that targets are ignored until it is enabled.
        late_ticks: How often a tick came so late that the motion suffered.
        late_advice: What that did, and what helps.
        followed: The arrival in s and the pose of the stream's recent targets, without repeats.
        on_stop: Is told the cause of each stop that the sender decides on.
    """

    tracker: Planner
    watchdog: Watch
    late_advice: str

    def __init__(self) -> None:
        self.is_streaming = False
        self.fault: str | None = None
        self.is_latched = False
        self.late_ticks = 0
        self.followed: deque[tuple[float, Array]] = deque()
        self.on_stop: Callable[[str], None] = lambda cause: None
        self._enabled = True
        self._deaf_until_ns = 0

    @property
    def enabled(self) -> bool:
        """Whether targets are taken. Disabling lets the arm brake, and enabling ends a latch."""
        return self._enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._enabled = enabled
        if enabled and self.is_latched:
            self.is_latched, self.fault = False, None
        elif not enabled and not self.is_latched:
            self.stop()

    @property
    def is_pushing(self) -> bool:
        """Whether the arm yields to something that holds it."""
        return False

    @property
    @abc.abstractmethod
    def lag(self) -> float:
        """The seconds from a stream's target to the command that reaches it."""

    @abc.abstractmethod
    def present(self) -> TrackerState:
        """Return the state that was commanded at the last tick of a stream."""

    def stop(self, fault: str | None = None) -> None:
        """Forget all targets, and let the arm brake."""
        if fault and self._has_work():
            self.on_stop(fault)
        self.is_streaming = False
        self.fault = self.fault if self.is_latched else fault

    def lose_time(self, now_ns: int, fault: str) -> None:
        """Stop because the caller has not run for a long time, or its clock went back."""
        self._interrupt(fault)
        self.watchdog.forget()
        self._deaf_until_ns = now_ns + _BACKLOG_NS

    def _has_work(self) -> bool:
        return self.is_streaming

    def _interrupt(self, fault: str) -> None:
        """Stop. With nothing under way, the cause of the last stop stands."""
        self.stop(fault if self._has_work() else self.fault)

    def _takes_targets(self, now_ns: int) -> bool:
        is_deaf = not self._enabled or self.is_latched or now_ns < self._deaf_until_ns
        return not (is_deaf or self.watchdog.silence(now_ns))

    def _begin(self) -> None:
        self.followed.clear()
        self.is_streaming, self.fault = True, None

    def _follow(self, pose: Array, arrival_ns: int, stamp: float) -> None:
        if not self.tracker.set_target(pose, stamp):
            return
        followed, arrival = self.followed, arrival_ns / SECOND_NS
        if not followed or (pose != followed[-1][1]).any():
            followed.append((arrival, pose))
        while len(followed) > 1 and followed[1][0] < arrival - _TARGET_MEMORY:
            followed.popleft()
