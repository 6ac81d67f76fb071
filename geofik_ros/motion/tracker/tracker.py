"""Follows a stream of poses with joint commands that obey every limit."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.arm import Arm
from geofik_ros.geometry import READY, Array
from geofik_ros.motion.tracker.jerk_limiter import Motion
from geofik_ros.motion.tracker.planner import DEFAULT_MAX_MISS, Planner, in_range, is_at
from geofik_ros.motion.tracker_state import Blocked, Status, TrackerState
from geofik_ros.selection import Collides

PLANNING_CYCLE = 0.01  # s; the steps in between only sample the plan


class Tracker(Planner):
    """Turns pose targets into smooth joint commands, one for each call of `step`.

    Whatever the targets do, the commands obey the arm's position, velocity, acceleration and jerk
    limits. The tracker has no clock but its steps. Use it from one thread.

    Args:
        arm: The arm, with its limits and its tip.
        start: (7,) joint positions in rad, at rest.
        period: Seconds per step, from 0.0001 to 0.05.
        redundancy: One of `REDUNDANCY_MODES`; see `set_redundancy`.
        speed_scale: The share of the arm's speed and acceleration to use, from 0.001 to 1.
        allow_reconfiguration: Whether it may move to another branch to reach a target.
        collides: Maps (n, 7) configurations to n truth values, true for those to keep out of.
        best_effort: Whether a target that cannot be met is followed as closely as the arm can.
        max_miss: The metres by which best effort may miss, a radian counting as 0.15 m. Further
            targets block the arm, since they are likely in the wrong frame.
        rest_posture: (7,) joint positions in rad that a moving arm's posture leans toward.

    Raises:
        InvalidInput: If an argument is invalid.
    """

    _motion: Motion
    _step_in_cycle: int

    def __init__(
        self,
        arm: Arm,
        start: ArrayLike,
        period: float = 0.001,
        *,
        redundancy: str = "nearest",
        speed_scale: float = 1.0,
        allow_reconfiguration: bool = False,
        collides: Collides | None = None,
        best_effort: bool = False,
        max_miss: float = DEFAULT_MAX_MISS,
        rest_posture: ArrayLike = READY,
    ) -> None:
        self.period = in_range(period, "period", 1e-4, 0.05)
        self._steps = 0
        self._epoch = 0.0  # the time from which the steps count
        self._steps_per_cycle = math.ceil(PLANNING_CYCLE / self.period - 1e-9)
        super().__init__(
            arm,
            start,
            self._steps_per_cycle * self.period,
            redundancy=redundancy,
            speed_scale=speed_scale,
            allow_reconfiguration=allow_reconfiguration,
            collides=collides,
            best_effort=best_effort,
            max_miss=max_miss,
            rest_posture=rest_posture,
        )

    @property
    def time(self) -> float:
        """Seconds on the step clock."""
        return self._epoch + self._steps * self.period

    def step(self) -> TrackerState:
        """Advance by one period and return the command for that time."""
        if self._step_in_cycle == self._steps_per_cycle or self._report_is_outdated():
            self._plan()
        self._step_in_cycle += 1
        self._steps += 1
        self._joints = self._motion.at(self._step_in_cycle * self.period)
        self._state = self._describe(self.time, self._joints, self._report)
        return self._state

    def braking_tail(self, state: TrackerState, spacing: float = 0.01) -> list[TrackerState]:
        """Return the quickest stop from any state that `step` returned. The tracker is unchanged.

        Args:
            state: Where the stop begins.
            spacing: Seconds between the returned states.

        Returns:
            The states after `state`, the last one exactly at rest; none if it is at rest.
        """
        spacing = in_range(spacing, "spacing", 1e-4, 1.0)
        joints = np.array([state.q, state.qd, state.qdd])
        if not joints[1:].any():
            return []
        stop = self._limiter.brake(joints)
        times = (
            spacing * (index + 1) for index in range(int(stop.rest_after / spacing + 1e-9) + 1)
        )
        return [self._describe(state.time + time, stop.at(time), self._report) for time in times]

    def resume_from(self, state: TrackerState) -> None:
        """Go on toward the target from a state of a braking tail, taking its time as well."""
        self._reference.interrupt(rewound=state.time < self.time - self.period / 2)
        self._steps, self._epoch = 0, state.time
        self._restart(np.array([state.q, state.qd, state.qdd]))

    def _restart(self, joints: Array) -> None:
        self._joints = joints
        self._step_in_cycle = self._steps_per_cycle
        self._report = self._reference.report()
        self._state = self._describe(self.time, joints, self._report)

    def _report_is_outdated(self) -> bool:
        """Return whether the cycle must end early, lest an old verdict pass for a new target's."""
        status = self._report.status
        if status is Status.REACHED:
            return self._reference.is_busy
        return self._reference.has_news and (status is Status.IDLE or status.blocked)

    def _plan(self) -> None:
        """Plan the next cycle."""
        reference, limiter, joints = self._reference, self._limiter, self._joints
        aim, velocity = self._advance(joints)
        if aim is None:
            motion = limiter.slow_down(joints)
        else:
            walls = limiter.walls_for(max(joints[0, 3], aim[3]))
            motion = limiter.follow(joints, aim, velocity, walls, reference.playback)
        try:
            if self._contacts and math.isinf(motion.rest_after):
                self._require_free(limiter.way_to_rest(joints[0], motion.at(self._cycle)))
        except Blocked as blocked:
            motion = limiter.brake(joints)
            if aim is not None:
                reference.halt(blocked.status, str(blocked))
        self._motion, self._step_in_cycle = motion, 0
        self._report = reference.report(motion.rest_after == 0 and is_at(aim, velocity, joints[0]))
