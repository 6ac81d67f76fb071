"""Turns joint waypoints that arrive at uneven times into a smooth reference, a little late."""

from __future__ import annotations

import math
from bisect import bisect_right

from geofik_ros.geometry import Array

LONGEST_INTERVAL = 0.26  # s; targets further apart than this are separate moves, not a stream
SHORTEST_WINDOW = 0.02  # s; averages out the noise of fast streams
LONGEST_ROUNDING = 0.1  # s; a slow stream's corners are rounded for no longer, as that cuts them
TRUSTED_AHEAD = 0.005  # s for which the last known velocity is assumed to last, to save lag
FORGETTING = 0.05  # weight of each new interval in the running means
DELAY_SETTLING = 0.4  # s
DELAY_SLEW = 0.15  # the playback speed stays this near to real time while the delay adapts


class Cadence:
    """Learns the rate and the jitter of a stream, and gives each target its time.

    Attributes:
        time: The newest target's time in s, on the tracker's clock.
        count: How many intervals the present stream has had; 0 after a lone target.
        interval: The mean time between targets in s.
    """

    def __init__(self) -> None:
        self.restart()

    def restart(self) -> None:
        """Make the next target the first of a new stream."""
        self.time = -math.inf
        self.count = 0
        self.interval = 0.0
        self._stamp: float | None = None
        self._jitter = 0.0  # mean error of an interval
        self._lateness = 0.0  # mean difference between a stamped target's time and its arrival

    @property
    def window(self) -> float:
        """The time in s over which velocities must be averaged to hide single targets."""
        return max(self.interval + 3 * self._jitter, SHORTEST_WINDOW)

    @property
    def rounding(self) -> float:
        """The time in s over which the corner at a target is rounded."""
        return self.window - max(self.interval - LONGEST_ROUNDING, 0.0)

    @property
    def wait(self) -> float:
        """How long in s the next target usually takes."""
        return self.interval + self._jitter + self._lateness

    def is_overdue(self, now: float) -> bool:
        """Return whether the next target should have arrived by now."""
        return now > self.time + 2 * self.wait - 0.9 * self.interval

    def tick(self, arrival: float, stamp: float | None) -> None:
        """Note a target that arrived at a time in s, with the sender's stamp if it has one."""
        time = arrival
        if stamp is not None and self._stamp is not None and stamp > self._stamp:
            by_stamp = self.time + (stamp - self._stamp)
            if abs(arrival - by_stamp) < LONGEST_INTERVAL:
                # The sender's spacing, drawn slowly to our clock since the two drift apart.
                time = by_stamp + FORGETTING * (arrival - by_stamp)
        time = max(time, self.time + 1e-4)
        interval = time - self.time
        if interval > LONGEST_INTERVAL:
            self.restart()
            self.time, self._stamp = arrival, stamp
            return
        self.time, self._stamp = time, stamp
        self.count += 1
        weight = max(1 / self.count, FORGETTING)
        if self.count > 1 / FORGETTING:
            interval = min(interval, 2 * self.interval)  # one gap is not a new rate
        self.interval += weight * (interval - self.interval)
        self._jitter += weight * (abs(interval - self.interval) - self._jitter)
        self._lateness += weight * (abs(arrival - time) - self._lateness)


class TargetBuffer:
    """Plays timed waypoints back just late enough that the next one is there when needed.

    Attributes:
        cadence: The timing of the stream.
        delay: How far in s the reference is behind the targets.
    """

    def __init__(self, q: Array, cycle: float, lead: float) -> None:
        """Hold q. `sample` is called every `cycle` s, and gives velocities `lead` s early."""
        self.cadence = Cadence()
        self.delay = 0.0
        self._cycle = cycle
        self._lead = lead
        self.hold(q)

    @property
    def end(self) -> Array:
        """The newest waypoint."""
        return self._waypoints[-1]

    @property
    def since_end(self) -> float:
        """The time in s from the newest waypoint to the newest target."""
        return self.cadence.time - self._times[-1] if self.cadence.count else math.inf

    def hold(self, q: Array) -> None:
        """Drop all waypoints for q, which takes the newest target's time."""
        self._times = [self.cadence.time]
        self._waypoints = [q]

    def extend(self, route: list[Array]) -> None:
        """Add waypoints, evenly timed so that the last one has the newest target's time."""
        if len(self._waypoints) == 1:
            self.delay = self._wanted_delay()
        start, spacing = self._times[-1], self.since_end / len(route)
        self._times += [start + spacing * (index + 1) for index in range(len(route))]
        self._waypoints += route
        stale = bisect_right(self._times, self._times[-1] - 2 * (self.delay + self.cadence.window))
        if stale > 1:
            del self._times[: stale - 1], self._waypoints[: stale - 1]

    def sample(self, now: float) -> tuple[Array, Array | None]:
        """Return the reference position, and its velocity or None once it has come to rest."""
        window = self.cadence.rounding
        if len(self._waypoints) == 1 or now - self.delay - window / 2 > self._times[-1]:
            return self.end, None
        slew = (self._wanted_delay() - self.delay) / DELAY_SETTLING
        slew = min(max(slew, -DELAY_SLEW), DELAY_SLEW)
        self.delay += slew * self._cycle
        time = now - self.delay

        spread = window / math.sqrt(12)  # the two-point Gauss rule for a mean over the window
        position = (self._at(time - spread) + self._at(time + spread)) / 2
        ahead = time + self._lead + window / 2
        if not self.cadence.is_overdue(now) and self.since_end < 1e-9:
            ahead = min(ahead, self._times[-1])
        return position, (self._at(ahead) - self._at(ahead - window)) * ((1 - slew) / window)

    def _wanted_delay(self) -> float:
        return self.cadence.wait + self.cadence.window / 2 + self._lead - TRUSTED_AHEAD

    def _at(self, time: float) -> Array:
        after = bisect_right(self._times, time)
        if after == 0:
            return self._waypoints[0]
        if after == len(self._times):
            return self.end
        start, end = self._waypoints[after - 1 : after + 1]
        fraction = (time - self._times[after - 1]) / (self._times[after] - self._times[after - 1])
        return start + fraction * (end - start)
