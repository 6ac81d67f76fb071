"""Decides from the robot's feedback whether commands may be sent."""

from __future__ import annotations

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.motion.streaming.command_spline import KNOT_NS, CommandSpline
from geofik_ros.motion.streaming.trajectory import SECOND_NS

# Stamps of joint states are not trusted, since joint_state_publisher restamps old values.
# A state is compared with everything that was commanded this long before it arrived.
_FEEDBACK_LAG_NS = 100_000_000
# An arm is at rest once no joint has moved this far for this long.
_REST_RADIUS = 0.002
_REST_NS = 100_000_000
# The controller samples the very spline that it was sent, so its reference has no real error.
_REFERENCE_TOLERANCE, _VELOCITY_TOLERANCE = 1e-4, 0.01  # rad, rad/s
_UNUSABLE_MEMORY_NS = 2 * SECOND_NS


class Watchdog:
    """Watches the measured joints and, where the controller reports it, its reference.

    Attributes:
        measured: The latest joint positions in rad, if there were any.
    """

    def __init__(
        self, joint_state_timeout: float, max_deviation: float, controller_timeout: float | None
    ) -> None:
        """Set the thresholds.

        Args:
            joint_state_timeout: The longest silence of the joint states, in s.
            max_deviation: The furthest that a joint may be from its command, in rad.
            controller_timeout: How old the controller's last report may be, in s, if a message
                is to be sent; None if it never reports.
        """
        self.joint_state_timeout = joint_state_timeout
        self._max_deviation = max_deviation
        self._controller_timeout = controller_timeout
        self.forget()

    def forget(self) -> None:
        """Drop all feedback, for when its times or its joints no longer apply."""
        self.measured: Array | None = None
        self._measured_ns = 0
        self._resting_at: Array | None = None
        self._resting_since_ns = 0
        self._reference: Array | None = None
        self._reference_velocity: Array | None = None
        self._reference_ns = 0
        self._unusable, self._unusable_ns = "", 0

    def observe_joints(self, q: Array, now_ns: int) -> None:
        """Take note of measured joint positions that have just arrived."""
        if (
            self._resting_at is None
            or self._joint_states_are_stale(now_ns)
            or np.abs(q - self._resting_at).max() > _REST_RADIUS
        ):
            self._resting_at, self._resting_since_ns = q, now_ns
        self.measured, self._measured_ns = q, now_ns

    def observe_unusable(self, why: str, now_ns: int) -> None:
        """Take note that joint states have arrived which say nothing about the arm."""
        self._unusable, self._unusable_ns = why, now_ns

    def observe_reference(self, q: Array, stamp_ns: int, qd: Array | None = None) -> None:
        """Take note of the state that the controller desired at a time on its own clock."""
        self._reference, self._reference_velocity, self._reference_ns = q, qd, stamp_ns

    def has_rested(self, since_ns: int) -> bool:
        """Whether the joint states that came after a time show an arm that stands still."""
        return self._measured_ns - max(self._resting_since_ns, since_ns) >= _REST_NS

    def silence(self, now_ns: int) -> str | None:
        """Say which feedback is missing or stale, if any is."""
        if self.measured is None or self._joint_states_are_stale(now_ns):
            # Another arm's state that came along with our last one is not to blame.
            after = (self._unusable_ns - self._measured_ns) / SECOND_NS
            came_later = self.measured is None or after > self.joint_state_timeout / 2
            if self._unusable and came_later and now_ns - self._unusable_ns < _UNUSABLE_MEMORY_NS:
                return f"joint states arrive, but {self._unusable}"
            if self.measured is None:
                return "no joint state yet"
            return f"joint states are stale: none for over {self.joint_state_timeout:g} s"
        if self._controller_timeout is None:
            return None
        if self._reference is None:
            return "no report from the controller yet: is it active?"
        timeout = max(self._controller_timeout, self.joint_state_timeout)
        if abs(now_ns - self._reference_ns) > timeout * SECOND_NS:
            return (
                f"no report from the controller within {timeout:.3g} s: "
                "it is inactive or cut off, or its clock differs"
            )
        return None

    def hears_controller(self, now_ns: int, since_ns: int) -> bool:
        """Whether a report from after a time shows that a message would get through now."""
        if self._controller_timeout is None:
            return True
        is_recent = abs(now_ns - self._reference_ns) <= self._controller_timeout * SECOND_NS
        return is_recent and self._reference_ns >= since_ns

    def deviation(self, sent: CommandSpline) -> str | None:
        """Say how the arm departs from what was sent, if it does."""
        if self.measured is None:
            return None
        excess = sent.excess(self.measured, self._measured_ns - _FEEDBACK_LAG_NS, self._measured_ns)
        if excess.max() <= self._max_deviation:
            return None
        return (
            f"joint {excess.argmax() + 1} deviates {excess.max():.3f} rad from its command: "
            "a reflex, contact, hand guiding or the user stop?"
        )

    def holding_position(self, sent: CommandSpline) -> Array:
        """Return where to hold an arm that deviates: where it is measured, if that is credible.

        No arm leaps away from its commands, but a second source of joint states can seem to.
        """
        assert self.measured is not None
        reach = 3 * self._max_deviation
        return np.clip(self.measured, sent.committed.min(0) - reach, sent.committed.max(0) + reach)

    def disagreement(self, sent: CommandSpline) -> str | None:
        """Say how the arm or the controller departs from what was sent, if either does."""
        return self.deviation(sent) or self.takeover(sent)

    def takeover(self, sent: CommandSpline) -> str | None:
        """Say so if the controller runs something else than what was sent."""
        if self._reference is not None and self._reference_ns - KNOT_NS > sent.start_ns:
            around_ns = self._reference_ns - KNOT_NS, self._reference_ns + KNOT_NS
            excess = sent.excess(self._reference, *around_ns).max() / _REFERENCE_TOLERANCE
            if (qd := self._reference_velocity) is not None:  # it shows a lost message much sooner
                excess = max(excess, sent.excess(qd, *around_ns, 1).max() / _VELOCITY_TOLERANCE)
            if excess > 1:
                return (
                    "the controller is not running what was sent: messages were lost, "
                    "or something else commands it"
                )
        return None

    def _joint_states_are_stale(self, now_ns: int) -> bool:
        return now_ns - self._measured_ns > self.joint_state_timeout * SECOND_NS
