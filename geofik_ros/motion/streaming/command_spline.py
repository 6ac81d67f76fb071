"""What one message to the controller holds: the recent past, a committed stretch, then a stop.

The tracker's positions are the control points of a cubic B-spline. The spline's velocity,
acceleration and jerk are weighted means of the tracker's, so they keep its limits, and the
controller's quintic pieces reproduce it exactly. Quintics through the tracker's own states would
overshoot wherever the jerk switches between two of them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.motion.streaming.trajectory import SECOND_NS, Trajectory

KNOT_NS = 5_000_000
KNOT_SPACING = KNOT_NS / SECOND_NS

_KEPT_KNOTS = 200  # the longest command delay, and the past that the watchdogs compare with
# A first point in the past keeps the controller from starting over at the measured state.
_SENT_PAST_NS = 20_000_000


@dataclass(frozen=True)
class CommandSpline:
    """Joint positions at the knots of a fixed time grid. Knot k lies at k * KNOT_NS.

    Attributes:
        last_knot: The knot of the last committed position.
        committed: (n, 7) positions up to that knot, in rad.
        stop: (m, 7) the positions that follow, down to rest, unless a later horizon replaces them.
    """

    last_knot: int
    committed: Array
    stop: Array

    @classmethod
    def resting(cls, q: Array, knot: int) -> CommandSpline:
        """Return a horizon that begins just before `knot` and stays at `q`."""
        return cls(knot, np.array([q, q, q]), q[None])

    @property
    def start_ns(self) -> int:
        """The earliest time that it covers."""
        return (self.last_knot - len(self.committed) + 2) * KNOT_NS

    @property
    def deadline_ns(self) -> int:
        """Until this time, every horizon that is derived from this one gives the same motion."""
        return (self.last_knot - 1) * KNOT_NS

    @property
    def end_ns(self) -> int:
        """The time from which it is at rest."""
        return (self.last_knot + len(self.stop) + 1) * KNOT_NS

    def extended(self, q: Array, stop: Array) -> CommandSpline:
        """Commit the rows of `q` in place of the old stop."""
        kept = self.committed[-_KEPT_KNOTS:]
        return CommandSpline(self.last_knot + len(q), np.concatenate([kept, q]), stop)

    def stopping_until(self, knot: int) -> CommandSpline:
        """Commit the stop up to `knot`: the same motion, with a later deadline."""
        count = knot - self.last_knot
        taken = np.minimum(np.arange(count), len(self.stop) - 1)
        return self.extended(self.stop[taken], self.stop[min(count, len(self.stop) - 1) :])

    def trajectory(self, now_ns: int) -> Trajectory:
        """Return the spline's points, from a little before `now_ns` until it is at rest."""
        first_ns = min(max(now_ns - _SENT_PAST_NS, self.start_ns), self.end_ns)
        skipped = (first_ns - self.start_ns) // KNOT_NS
        rest = self.stop[-1:]
        control = np.concatenate([self.committed, self.stop, rest, rest])[skipped:]
        before, at, after = control[:-2], control[1:-1], control[2:]
        bend = (after - at) - (at - before)
        return Trajectory(
            times_ns=self.start_ns + (skipped + np.arange(len(at), dtype=np.int64)) * KNOT_NS,
            q=at + bend / 6,
            qd=(after - before) / (2 * KNOT_SPACING),
            qdd=bend / KNOT_SPACING**2,
        )

    def excess(self, q: Array, from_ns: int, to_ns: int, derivative: int = 0) -> Array:
        """Return how far positions, or velocities, lie outside what it covers between two times."""
        times_ns = np.arange(from_ns, to_ns + 1, KNOT_NS)
        covered = self.trajectory(from_ns).sample(times_ns)[derivative]
        return np.abs(q - np.clip(q, covered.min(axis=0), covered.max(axis=0)))
