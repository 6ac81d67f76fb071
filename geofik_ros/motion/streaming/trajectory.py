"""A joint trajectory, sampled the way joint_trajectory_controller samples it.

Times are whole nanoseconds. As float seconds, today's date is only good to 0.2 µs, and that
much noise in a moving arm's position is already half of its jerk limit.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geofik_ros.geometry import Array

SECOND_NS = 1_000_000_000
CYCLE_NS = 1_000_000  # the robot's control cycle


@dataclass(frozen=True)
class Trajectory:
    """Timed points, joined by polynomials of the highest degree that their data allows.

    Attributes:
        times_ns: (n,) strictly rising times.
        q: (n, 7) positions in rad.
        qd: (n, 7) velocities in rad/s; NaN where a point has none, which makes its pieces linear.
        qdd: (n, 7) accelerations in rad/s²; NaN where a point has none, which makes them cubic.
    """

    times_ns: NDArray[np.int64]
    q: Array
    qd: Array
    qdd: Array

    def sample(self, times_ns: ArrayLike) -> tuple[Array, Array]:
        """Return positions and velocities, each (m, 7), at m times; both end points are held."""
        times = np.clip(np.atleast_1d(times_ns), self.times_ns[0], self.times_ns[-1])
        start = np.searchsorted(self.times_ns, times, side="right") - 1
        end = np.minimum(start + 1, len(self.times_ns) - 1)
        span_ns = np.maximum(self.times_ns[end] - self.times_ns[start], 1)[:, None]
        s = (times - self.times_ns[start])[:, None] / span_ns
        span = span_ns / SECOND_NS

        # Each degree corrects the one below it, so a missing derivative just drops its term.
        rise = self.q[end] - self.q[start]
        slope_0 = self.qd[start] * span - rise
        slope_1 = self.qd[end] * span - rise
        bend_0 = self.qdd[start] * span**2 / 2 + 2 * slope_0 + slope_1
        bend_1 = self.qdd[end] * span**2 / 2 - slope_0 - 2 * slope_1
        bump, bump_rate = s * (1 - s), 1 - 2 * s
        cubic = slope_0 * (1 - s) - slope_1 * s
        quintic = bend_0 * (1 - s) + bend_1 * s

        q = self.q[start] + rise * s + _or_zero(bump * cubic) + _or_zero(bump**2 * quintic)
        rate = (
            rise
            + _or_zero(bump_rate * cubic - bump * (slope_0 + slope_1))
            + _or_zero(2 * bump * bump_rate * quintic + bump**2 * (bend_1 - bend_0))
        )
        return q, rate / span


def _or_zero(term: Array) -> Array:
    return np.where(np.isnan(term), 0.0, term)
