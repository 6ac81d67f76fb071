"""The joint reference and its timing. The work is in cpp/control's target_buffer.hpp."""

from __future__ import annotations

import enum
from typing import Any

import numpy as np

from geofik_ros._native import control
from geofik_ros.geometry import TIPS, Array

LONGEST_INTERVAL: float = control.LONGEST_INTERVAL  # s; targets further apart are no stream


class Mode(enum.IntEnum):
    """What the reference is, numbered as in C++."""

    HALTED = 0
    PLAYING = 1  # a stream, or the last stretch of a move
    TRAVELLING = 2  # a long move's waypoints, which are taken as the arm nears them
    MOVING_JOINTS = 3  # a far goal that the joints go straight to


class Cadence:
    """Learns the rate and the jitter of a stream, and gives each target its time."""

    def __init__(self, native_buffer: Any = None) -> None:
        self._native = native_buffer or TargetBuffer(np.zeros(7), 0.0, 0.0).native

    @property
    def time(self) -> float:
        """The newest target's time in s, on the tracker's clock."""
        return self._native.cadence()[0]

    @property
    def count(self) -> int:
        """How many intervals the present stream has had; 0 after a lone target."""
        return self._native.cadence()[1]

    @property
    def interval(self) -> float:
        """The mean time between targets in s."""
        return self._native.cadence()[2]

    @property
    def window(self) -> float:
        """The time in s over which velocities must be averaged to hide single targets."""
        return self._native.cadence()[3]

    @property
    def wait(self) -> float:
        """How long in s the next target usually takes."""
        return self._native.cadence()[4]

    def restart(self) -> None:
        """Make the next target the first of a new stream."""
        self._native.restart()

    def is_overdue(self, now: float) -> bool:
        """Return whether the next target should have arrived by now."""
        return self._native.is_overdue(now)

    def tick(self, arrival: float, stamp: float | None) -> None:
        """Note a target that arrived at a time in s, with the sender's stamp if it has one."""
        self._native.tick(arrival, stamp)


class TargetBuffer:
    """Plays timed waypoints back just late enough that the next one is there when needed.

    Attributes:
        cadence: The timing of the stream.
        route: The (n, 7) route that it took last; it has no rows while halted.
    """

    def __init__(
        self, q: Array, cycle: float, lead: float, tip_in_flange: Array = TIPS["flange"]
    ) -> None:
        """Hold q. It gives velocities `lead` s early, and may be sampled at any `cycle`."""
        self.native = control.target_buffer(q, lead, tip_in_flange[:3])
        self.cadence = Cadence(self.native)
        self.halt()

    @property
    def mode(self) -> Mode:
        """What the reference is."""
        return Mode(self.native.mode())

    @property
    def delay(self) -> float:
        """How far in s the reference is behind the targets."""
        return self.native.delay()

    @property
    def end(self) -> Array:
        """The newest waypoint."""
        return self.native.end()

    @property
    def latest(self) -> Array:
        """The latest reference position."""
        return self.native.latest()

    @property
    def since_end(self) -> float:
        """The time in s from the newest waypoint to the newest target."""
        return self.native.since_end()

    def keeps_up(self, q: Array) -> bool:
        """Return whether a stream is being played, and an arm at q is with it."""
        return self.native.keeps_up(q)

    def can_extend(self, q: Array) -> bool:
        """Return whether the newest target can be one more step of that stream."""
        return self.native.time_for_step(q) > 0

    def take(self, route: list[Array], now: float, q: Array, top_speed: Array) -> None:
        """Follow a route to the newest target: its origin and waypoints, or a joint move's goal."""
        self.route = np.array(route)
        if len(route) > control.LONGEST_ROUTE:  # only one of tiny steps is
            kept = np.linspace(0, len(route) - 1, control.LONGEST_ROUTE).round().astype(int)
            self.route = self.route[kept]
        self.native.take(self.route, now, q, top_speed)

    def halt(self) -> None:
        """Give up the reference."""
        self.route = np.empty((0, 7))
        self.native.halt()

    def aim(self, now: float, q: Array, top_speed: Array) -> tuple[Array | None, Array | None]:
        """Return the reference position and velocity for an arm at q; None means at rest."""
        return self.native.aim(now, q, top_speed)

    def hold(self, q: Array) -> None:
        """Drop all timed waypoints for q, which takes the newest target's time."""
        self.native.hold(q)

    def extend(self, route: list[Array]) -> None:
        """Add waypoints, evenly timed so that the last one has the newest target's time."""
        self.native.extend(route)

    def sample(self, now: float) -> tuple[Array, Array | None]:
        """Return the timed waypoints' position, and their velocity or None once at rest."""
        return self.native.sample(now)
