"""Plans the routes that a 1 kHz controller then follows."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from geofik_ros.arm import Arm
from geofik_ros.geometry import Array
from geofik_ros.motion.control_loop import DEFAULT_TIMEOUT
from geofik_ros.motion.tracker.planner import Planner, is_at
from geofik_ros.motion.tracker_state import Blocked

_FORESIGHT_CYCLE = 0.01  # s


class RoutePlanner(Planner):
    """A `Tracker` without the motion. It keeps a twin of the controller's target buffer."""

    def __init__(self, arm: Arm, start: ArrayLike, **settings: Any) -> None:
        """Take the keywords of `Tracker`."""
        self._time = 0.0
        super().__init__(arm, start, _FORESIGHT_CYCLE, **settings)

    @property
    def time(self) -> float:
        """Seconds on the caller's clock. Set it before anything that happens at a new time."""
        return self._time

    @time.setter
    def time(self, now: float) -> None:
        self._time = now

    @property
    def route(self) -> Array:
        """The (n, 7) route for the controller. It is the same object until it changes."""
        return self._reference.playback.route

    @property
    def route_time(self) -> float:
        """The time of the target that the route leads to, without the jitter of its arrival."""
        return self._reference.playback.cadence.time

    @property
    def top_speed(self) -> Array:
        """(7,) rad/s at the present speed scale."""
        return self._limiter.top_speed

    def advance(self, joints: Array) -> None:
        """Plan if that is due, given the controller's (3, 7) command."""
        aim, velocity = self._advance(joints)
        self._joints = joints
        self._has_arrived = not joints[1:].any() and is_at(aim, velocity, joints[0])
        self._state = self._describe(self.time, joints, self._reference.report(self._has_arrived))

    def check_ahead(self) -> None:
        """Turn the route into a stop if it would end in a collision, were it the last message."""
        if self._contacts is None or self._has_arrived or not len(self.route):
            return
        buffer, until = self._reference.playback, self.time + DEFAULT_TIMEOUT
        try:
            self._require_free(self._limiter.foresee(buffer, self._joints, self.time, until))
        except Blocked as blocked:
            self._reference.halt(blocked.status, str(blocked))
            self._state = self._describe(self.time, self._joints, self._reference.report())

    def plan_afresh(self) -> None:
        """Plan from where the arm is, as the controller has given up the route."""
        self._reference.interrupt(rewound=False)

    def _restart(self, joints: Array) -> None:
        self._joints, self._has_arrived = joints, False
        self._state = self._describe(self.time, joints, self._reference.report())
