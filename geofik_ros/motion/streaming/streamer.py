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
from geofik_ros.motion.limits import PD_INSET, PD_SPEED_SCALE, SIDES, drivable_limits
from geofik_ros.motion.streaming.command_spline import KNOT_NS, KNOT_SPACING, CommandSpline
from geofik_ros.motion.streaming.retreat import Retreat
from geofik_ros.motion.streaming.sender import Sender
from geofik_ros.motion.streaming.trajectory import SECOND_NS, Trajectory
from geofik_ros.motion.streaming.watchdog import Watchdog
from geofik_ros.motion.tracker import Tracker
from geofik_ros.motion.tracker.state import FOLLOWING
from geofik_ros.motion.tracker_state import Status, TrackerState

# This share of the delay is kept for a message to reach the controller, clock offset included.
TRANSIT_SHARE = 0.25
# A target may wait this long for the arm to come to rest before it counts as old.
_TARGET_LIFE_NS = SECOND_NS
_TELLING_NS = 10_000_000  # into a stop, from when it differs clearly from an earlier one

# Sends a trajectory unless the clock has passed the given time, and says whether it did.
Send = Callable[[Trajectory, int], bool]


class _Target(NamedTuple):
    arrival_ns: int
    pose: Array
    stamp: float


def longest_gap(delay: float) -> float:
    """Return the longest time between two messages, in s, that a delay bridges without braking."""
    return (1 - TRANSIT_SHARE) * delay - 2 * KNOT_SPACING


class Streamer(Sender):
    """Decides when to send which horizon. The tracker's period must be KNOT_SPACING."""

    tracker: Tracker
    watchdog: Watchdog
    late_advice = "the arm braked each time. Free a core for it, or raise command_delay"

    def __init__(self, tracker: Tracker, watchdog: Watchdog, delay: float) -> None:
        """Carry out each target `delay` seconds after it arrives."""
        super().__init__()
        self.tracker, self.watchdog = tracker, watchdog
        self._delay_ns = round(delay * SECOND_NS)
        self._transit_ns = round(TRANSIT_SHARE * self._delay_ns)
        self._withheld_until_ns = 0
        self._ended_ns = 0  # when the last stream had come to rest
        self._targets: deque[_Target] = deque()
        self._sent: CommandSpline | None = None
        self._sent_states: list[TrackerState] = []  # at its last committed knot, then in its stop
        self._unsent: list[TrackerState] = []  # steps that follow the last committed knot
        self._upcoming: deque[tuple[int, TrackerState]] = deque()  # by knot, from the present on
        self._retreat: Retreat | None = None

    @property
    def lag(self) -> float:
        """The seconds from a stream's target to the command that reaches it."""
        return self._delay_ns / SECOND_NS + self.tracker.delay

    def present(self) -> TrackerState:
        """Return the state that was commanded at the last tick of a stream.

        The tracker's own is ahead by the delay.
        """
        state = self._upcoming[0][1]
        if state.status is Status.IDLE or (state.status is Status.REACHED and not self._stays()):
            return dataclasses.replace(state, status=FOLLOWING.status, message=FOLLOWING.message)
        return state

    def _stays(self) -> bool:
        """Whether nothing that is planned or queued will move an arm that has reached a target."""
        target = self.tracker.target
        return (
            target is not None
            and all(state.status is Status.REACHED for _, state in self._upcoming)
            and self.tracker.state.status is Status.REACHED
            and all(np.allclose(queued.pose, target, 0, 1e-12) for queued in self._targets)
        )

    def stop(self, fault: str | None = None) -> None:
        """Forget all targets and send no more, so that the last message's stop plays out."""
        super().stop(fault)
        self._retreat = None
        self._targets.clear()
        self._unsent.clear()

    def lose_time(self, now_ns: int, fault: str) -> None:
        """Stop because the caller has not run for a long time, or its clock went back."""
        super().lose_time(now_ns, fault)
        self._ended_ns, self._withheld_until_ns = self._deaf_until_ns, 0
        if self._sent and self._sent.deadline_ns > now_ns + self._delay_ns:
            self._sent = None

    def set_target(self, pose: Array, now_ns: int, stamp: float) -> bool:
        """Take a checked 4x4 tip pose in link0; return False if the arm cannot be commanded."""
        if not self._takes_targets(now_ns):
            return False
        if not self.is_streaming:
            self._targets.clear()
        self._targets.append(_Target(now_ns, pose, stamp))
        return True

    def tick(self, now_ns: int, send: Send) -> tuple[Array, Array] | None:
        """Send the next message, if one is safe.

        Returns:
            The commanded positions and velocities at `now_ns`, or None while there is no command.
        """
        silence = self.watchdog.silence(now_ns)
        if silence:
            self._interrupt(silence)
        elif self._sent is None:
            self._start(now_ns, send)
        elif self.is_streaming or self._retreat:
            self._continue(self._sent, now_ns, send)

        if self._sent is None:
            return None
        while len(self._upcoming) > 1 and self._upcoming[1][0] * KNOT_NS <= now_ns:
            self._upcoming.popleft()
        q, qd = self._sent.trajectory(now_ns).sample(now_ns)
        if not (self.is_streaming or self._retreat) and now_ns >= self._sent.end_ns:
            self._sent, self._ended_ns = None, now_ns
        return q[0], qd[0]

    def _start(self, now_ns: int, send: Send) -> None:
        if self._targets and now_ns - self._targets[0].arrival_ns > _TARGET_LIFE_NS:
            self.stop("a target was dropped, as the arm did not come to rest within a second")
        measured = self.watchdog.measured
        if measured is None or not self._targets or not self.watchdog.has_rested(self._ended_ns):
            return
        try:
            self.tracker.reset(measured)
        except InvalidInput as error:
            self.stop(f"cannot start from the measured state: {error}")
            return
        self.tracker.keep_within(np.array(drivable_limits(self.tracker.arm)) - SIDES * PD_INSET)
        # Its first point lies ahead, so the controller finds its own way there.
        resting = CommandSpline.resting(measured, self._last_knot(now_ns))
        if send(resting.trajectory(now_ns), resting.deadline_ns - self._transit_ns):
            self._sent, self._sent_states = resting, [self.tracker.state]
            self._upcoming = deque([(resting.last_knot, self.tracker.state)])
            self._begin()

    def _continue(self, sent: CommandSpline, now_ns: int, send: Send) -> None:
        if takeover := self.watchdog.takeover(sent):
            self.stop(takeover)
            return
        if self.is_streaming and (deviation := self.watchdog.deviation(sent)):
            self.stop(f"{deviation} Holding it where it is")
            self.is_latched = True
            self._retreat = Retreat(self._sent_states[0], self.watchdog.holding_position(sent))
        if not self.watchdog.hears_controller(now_ns, self._withheld_until_ns):
            # The last messages may be lost. Only a report from within their stop can tell.
            self._withheld_until_ns = sent.deadline_ns + _TELLING_NS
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
                self._upcoming.extend(enumerate(self._unsent, sent.last_knot + 1))
                self._sent, self._sent_states, self._unsent = horizon, [last, *stop], []
                if self._retreat and self._retreat.ends_at(stop[-1].q):
                    self._retreat = None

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
        (self._retreat or self.tracker).resume_from(joined)

    def _step(self, from_knot: int) -> TrackerState:
        if self._retreat:
            return self._retreat.step()
        while self._targets and self._last_knot(self._targets[0].arrival_ns) <= from_knot:
            target = self._targets.popleft()
            self._follow(target.pose, target.arrival_ns, target.stamp)
        self.tracker.speed_scale = min(self.tracker.speed_scale, PD_SPEED_SCALE)
        return self.tracker.step()

    def _has_work(self) -> bool:
        return self.is_streaming or bool(self._targets)

    def _last_knot(self, now_ns: int) -> int:
        return (now_ns + self._delay_ns) // KNOT_NS


def _positions(states: list[TrackerState]) -> Array:
    return np.array([state.q for state in states])
