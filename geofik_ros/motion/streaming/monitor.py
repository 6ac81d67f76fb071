"""Says how a stream is really going, from the measured arm and not from the plan."""

from __future__ import annotations

import enum
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from geofik_ros.closest import miss
from geofik_ros.geometry import Array
from geofik_ros.motion.streaming.sender import Sender
from geofik_ros.motion.streaming.trajectory import SECOND_NS
from geofik_ros.motion.tracker.state import FOLLOWING
from geofik_ros.motion.tracker.target_buffer import LONGEST_INTERVAL
from geofik_ros.motion.tracker_state import Status, TrackerState
from geofik_ros.poses import separation

# s before the moment that is due. The age of a joint state is not known, so the tip is compared
# with a short stretch of the targets.
_AGES = np.arange(-0.02, 0.06, 0.002)
_GRACE = 0.5  # s for which the tip may be off, as after a step in the stream
_LATENESS_MEMORY = 2.0  # s for which a late tick is reported


class Level(enum.IntEnum):
    """How bad things are, numbered as in diagnostic_msgs."""

    OK = 0
    WARN = 1
    ERROR = 2


class Verdict(NamedTuple):
    """How things stand: one word for programs, and a sentence for people."""

    level: Level
    word: str
    message: str


class Monitor:
    """Judges a Sender.

    Attributes:
        max_error: The metres that the measured tip may be off, a radian counting as in `miss`.
        tip: The measured pose of the tip in link0, if there is a recent one.
        due: The target pose that the tip should have had by then, while targets are followed.
    """

    def __init__(self, sender: Sender, max_error: float) -> None:
        self.max_error = max_error
        self.tip: Array | None = None
        self.due: Array | None = None
        self._sender = sender
        self._late_ticks = 0
        self._late_times: deque[float] = deque()
        self._off_since = math.inf

    @property
    def error(self) -> tuple[float, float] | None:
        """The distance in m and the angle in rad from `tip` to `due`."""
        if self.tip is None or self.due is None:
            return None
        distance, angle = separation(self.tip, self.due)
        return float(distance), float(angle)

    def judge(self, now_ns: int) -> Verdict:
        """Measure, and say how things stand. Call it after each tick."""
        sender, now = self._sender, now_ns / SECOND_NS
        silence, measured = sender.watchdog.silence(now_ns), sender.watchdog.measured
        self.tip = None if silence or measured is None else sender.tracker.arm.fk(measured)
        self.due = None
        self._count_late_ticks(now)
        if sender.is_streaming and not sender.followed:
            return Verdict(Level.OK, FOLLOWING.status.value, FOLLOWING.message)
        if sender.is_streaming and self.tip is not None:
            stretch = sender.followed[-1][1][None]
            if self._is_in_stream(now):
                stretch = self._targets_at(now - sender.lag - _AGES)
            misses = miss(self.tip, stretch)
            self.due = stretch[misses.argmin()]
            return self._judge_stream(sender.present(), now, misses.min() > self.max_error)

        self._off_since = math.inf
        if not sender.enabled:
            return Verdict(Level.OK, "disabled", "disabled")
        if silence:
            return Verdict(Level.ERROR, "no_feedback", silence)
        if sender.is_latched:
            return Verdict(Level.ERROR, "stopped", f"stopped until ~/enable: {sender.fault}")
        if sender.fault:
            message = f"waiting for a new target after a stop: {sender.fault}"
            return Verdict(Level.WARN, "stopped", message)
        return Verdict(Level.OK, "waiting", "waiting for a target, and for the arm to be at rest")

    def _judge_stream(self, state: TrackerState, now: float, is_off: bool) -> Verdict:
        has_reached = state.status is Status.REACHED
        # On the way to a single target, the tip is meant to be far from it.
        is_judged = has_reached or self._is_in_stream(now)
        self._off_since = min(self._off_since, now) if is_off and is_judged else math.inf
        word = "off_target" if has_reached and is_off else state.status.value
        if state.status.falls_short:
            return Verdict(Level.WARN, word, state.message)
        if self._sender.is_pushing:
            word, cause = "pushing", "something holds the arm, which yields at its max_force"
        elif self._late_times:
            late = f"{len(self._late_times)} times in {_LATENESS_MEMORY:g} s"
            cause = f"the node was late {late}, and {self._sender.late_advice}"
        elif word == "off_target" or now - self._off_since > _GRACE:
            cause = self._why_off(state)
        else:
            return Verdict(Level.OK, word, state.message)
        distance, angle = self.error or (math.nan, math.nan)
        off = f"{1e3 * distance:.0f} mm and {math.degrees(angle):.1f}°"
        return Verdict(Level.WARN, word, f"the tip is {off} from its target: {cause}")

    def _why_off(self, state: TrackerState) -> str:
        assert self.due is not None
        if state.status is Status.RECONFIGURING:
            return state.message
        if miss(state.arm.fk(state.q), self.due) < self.max_error / 2:
            return "the arm does not follow its commands. Is it blocked, or its load not set?"
        scale = self._sender.tracker.speed_scale
        return f"the targets are further or faster than the arm can go at speed_scale {scale:g}"

    def _is_in_stream(self, now: float) -> bool:
        followed = self._sender.followed
        return len(followed) > 1 and now - followed[-2][0] < 2 * LONGEST_INTERVAL

    def _count_late_ticks(self, now: float) -> None:
        self._late_times.extend([now] * (self._sender.late_ticks - self._late_ticks))
        self._late_ticks = self._sender.late_ticks
        while self._late_times and not 0 <= now - self._late_times[0] < _LATENESS_MEMORY:
            self._late_times.popleft()

    def _targets_at(self, times: Array) -> Array:
        """Return the (n, 4, 4) poses at times: along a stream, or held until the next one."""
        followed = self._sender.followed
        known = np.array([arrival for arrival, _ in followed])
        before = np.maximum(np.searchsorted(known, times, side="right") - 1, 0)
        after = np.minimum(before + 1, len(known) - 1)
        span = known[after] - known[before]
        is_stream = (span > 0) & (span < LONGEST_INTERVAL)
        done = np.maximum(times - known[before], 0.0) / np.where(is_stream, span, np.inf)
        first = before.min()
        poses = np.array([followed[index][1] for index in range(first, after.max() + 1)])
        start, end = poses[before - first], poses[after - first]
        return start + done[:, None, None] * (end - start)
