"""Runs a Tracker ahead of the clock and streams its motion to a trajectory controller.

The controller switches to each message the moment that it arrives. So a message repeats what
earlier ones committed to, and is only sent while it can still arrive before they begin to brake.
"""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.motion.streaming.command_spline import KNOT_NS, KNOT_SPACING, CommandSpline
from geofik_ros.motion.streaming.trajectory import SECOND_NS, Trajectory
from geofik_ros.motion.streaming.watchdog import Watchdog
from geofik_ros.motion.tracker import Tracker
from geofik_ros.motion.tracker_state import TrackerState

# This share of the delay is kept for a message to reach the controller, clock offset included.
TRANSIT_SHARE = 0.25
# A target may wait this long for the arm to come to rest before it counts as old.
_TARGET_LIFE_NS = SECOND_NS
# After a long stall, old targets pour out of the middleware's queues as if they were new.
_BACKLOG_NS = 100_000_000

# Sends a trajectory unless the clock has passed the given time, and says whether it did.
Send = Callable[[Trajectory, int], bool]


class _Target(NamedTuple):
    arrival_ns: int
    pose: Array
    stamp: float


def longest_gap(delay: float) -> float:
    """Return the longest time between two messages, in s, that a delay bridges without braking."""
    return (1 - TRANSIT_SHARE) * delay - 2 * KNOT_SPACING


class Streamer:
    """Decides when to send which horizon. It has no clock: every call is told the time.

    Attributes:
        tracker: The tracker, whose period must be KNOT_SPACING.
        watchdog: Give it the robot's feedback before each tick.
        is_streaming: Whether targets are being followed.
        fault: What ended the last stream or kept it from starting, until the next one starts.
        late_ticks: How often a tick came too late to replace the last message's stop.
    """

    def __init__(self, tracker: Tracker, watchdog: Watchdog, delay: float) -> None:
        """Carry out each target `delay` seconds after it arrives."""
        self.tracker = tracker
        self.watchdog = watchdog
        self.is_streaming = False
        self.fault: str | None = None
        self.late_ticks = 0
        self._delay_ns = round(delay * SECOND_NS)
        self._transit_ns = round(TRANSIT_SHARE * self._delay_ns)
        self._enabled = True
        self._deaf_until_ns = 0
        self._ended_ns = 0  # when the last stream had come to rest
        self._targets: deque[_Target] = deque()
        self._sent: CommandSpline | None = None
        self._sent_states: list[TrackerState] = []  # at its last committed knot, then in its stop
        self._unsent: list[TrackerState] = []  # steps that follow the last committed knot

    @property
    def enabled(self) -> bool:
        """Whether targets are taken. Disabling lets the arm brake."""
        return self._enabled

    @enabled.setter
    def enabled(self, enabled: bool) -> None:
        self._enabled = enabled
        if not enabled:
            self.stop()

    def stop(self, fault: str | None = None) -> None:
        """Forget all targets and send no more, so that the last message's stop plays out."""
        self.is_streaming = False
        self.fault = fault
        self._targets.clear()
        self._unsent.clear()

    def lose_time(self, now_ns: int, fault: str) -> None:
        """Stop because the caller has not run for a long time, or its clock went back."""
        self.stop(fault if self.is_streaming else self.fault)
        self.watchdog.forget()
        self._ended_ns = self._deaf_until_ns = now_ns + _BACKLOG_NS
        if self._sent and self._sent.deadline_ns > now_ns + self._delay_ns:
            self._sent = None

    def set_target(self, pose: Array, now_ns: int, stamp: float) -> None:
        """Take a checked 4x4 tip pose in link0, unless the arm cannot be commanded just now."""
        if not self._enabled or now_ns < self._deaf_until_ns or self.watchdog.silence(now_ns):
            return
        if not self.is_streaming:
            self._targets.clear()
        self._targets.append(_Target(now_ns, pose, stamp))

    def tick(self, now_ns: int, send: Send) -> tuple[Array, Array] | None:
        """Send the next message, if one is safe.

        Returns:
            The commanded positions and velocities at `now_ns`, or None while there is no command.
        """
        silence = self.watchdog.silence(now_ns)
        if silence:
            self.stop(silence if self.is_streaming else self.fault)
        elif self._sent is None:
            self._start(now_ns, send)
        elif self.is_streaming:
            self._continue(self._sent, now_ns, send)

        if self._sent is None:
            return None
        q, qd = self._sent.trajectory(now_ns).sample(now_ns)
        if not self.is_streaming and now_ns >= self._sent.end_ns:
            self._sent, self._ended_ns = None, now_ns
        return q[0], qd[0]

    def _start(self, now_ns: int, send: Send) -> None:
        if self._targets and now_ns - self._targets[0].arrival_ns > _TARGET_LIFE_NS:
            self._targets.clear()
        measured = self.watchdog.measured
        if measured is None or not self._targets or not self.watchdog.has_rested(self._ended_ns):
            return
        try:
            self.tracker.reset(measured)
        except InvalidInput as error:
            self.stop(f"cannot start from the measured state: {error}")
            return
        # Its first point lies ahead, so the controller finds its own way there.
        resting = CommandSpline.resting(measured, self._last_knot(now_ns))
        if send(resting.trajectory(now_ns), resting.deadline_ns - self._transit_ns):
            self._sent, self._sent_states = resting, [self.tracker.state]
            self.is_streaming, self.fault = True, None

    def _continue(self, sent: CommandSpline, now_ns: int, send: Send) -> None:
        if disagreement := self.watchdog.disagreement(sent):
            self.stop(disagreement)
            return
        last_knot = self._last_knot(now_ns)
        if now_ns > sent.deadline_ns - self._transit_ns:
            self._join_stop(sent, last_knot)
        elif last_knot > sent.last_knot:
            knots = range(sent.last_knot + len(self._unsent), last_knot)
            self._unsent += [self._step(knot) for knot in knots]
            last = self._unsent[-1]
            stop = self.tracker.braking_tail(last, KNOT_SPACING) or [last]
            horizon = sent.extended(_positions(self._unsent), _positions(stop))
            # If this is refused, the next tick is late too, and joins the stop.
            if send(horizon.trajectory(now_ns), sent.deadline_ns - self._transit_ns):
                self._sent, self._sent_states, self._unsent = horizon, [last, *stop], []

    def _join_stop(self, sent: CommandSpline, knot: int) -> None:
        """Go on from where the stop that the controller has already begun will be at `knot`."""
        self.late_ticks += 1
        self._sent = sent.stopping_until(knot)
        committed = self._sent_states[0]
        if not (committed.qd.any() or committed.qdd.any()):
            # From rest, the unsent steps are as good later. Planning them again might take too
            # long again, and the arm would never set off.
            return
        count = knot - sent.last_knot
        joined, *rest = self._sent_states[count:] or self._sent_states[-1:]
        joined = dataclasses.replace(joined, time=committed.time + count * KNOT_SPACING)
        self._sent_states, self._unsent = [joined, *rest], []
        self.tracker.resume_from(joined)

    def _step(self, from_knot: int) -> TrackerState:
        while self._targets and self._last_knot(self._targets[0].arrival_ns) <= from_knot:
            target = self._targets.popleft()
            self.tracker.set_target(target.pose, target.stamp)
        return self.tracker.step()

    def _last_knot(self, now_ns: int) -> int:
        return (now_ns + self._delay_ns) // KNOT_NS


def _positions(states: list[TrackerState]) -> Array:
    return np.array([state.q for state in states])
