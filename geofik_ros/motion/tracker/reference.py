"""Turns pose targets into a joint reference that stays on one branch."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from geofik_ros._native import control
from geofik_ros.errors import NoSolution
from geofik_ros.geometry import Array
from geofik_ros.motion.limits import PACE_SHARE, SELF_MOTION_SHARE
from geofik_ros.motion.tracker.allowed_joints import AllowedJoints
from geofik_ros.motion.tracker.best_effort import keep_pace, obstacle, slide_toward
from geofik_ros.motion.tracker.redundancy import Redundancy
from geofik_ros.motion.tracker.state import (
    FOLLOWING,
    REACHED,
    RECONFIGURING,
    Goal,
    Halted,
    Pursuing,
    Report,
    State,
)
from geofik_ros.motion.tracker.straight_line import LONGEST_STEP, Route, find_route
from geofik_ros.motion.tracker.target_buffer import LONGEST_INTERVAL, Mode, TargetBuffer
from geofik_ros.motion.tracker_state import Blocked, Status
from geofik_ros.poses import pose_distance, separation

NEARLY_THERE = 0.01  # rad from the last target that could be followed, where the arm gives up
SELF_MOTION_INTERVAL = 0.0299  # s between improvements of the redundancy at a fixed target
RESUME_SHARE = 0.9  # of max_miss; a target that wavers about it must not start and stop the arm
EXACT = 1e-6  # m and rad of a miss that is none


class Reference:
    """Plans a route to each target, and gives it to the target buffer.

    Attributes:
        target: The newest pose, or None.
        workspace: The configurations that routes may use.
        may_reconfigure: Whether a route may change branch.
        max_miss: The metres by which best effort may miss a target; None turns it off.
    """

    def __init__(
        self,
        workspace: AllowedJoints,
        redundancy: Redundancy,
        playback: TargetBuffer,
        speeds: Callable[[Array], Array] | None = None,
    ) -> None:
        """`speeds` gives the (2, 7) rad/s at which joints may go down and up from a position."""
        self._speeds = speeds
        self.may_reconfigure = False
        self.max_miss: float | None = None
        self.playback = playback
        self.workspace = workspace
        self._redundancy = redundancy
        self._pose_arrival = -math.inf
        self._request_arrival = -math.inf  # of the last pose or redundancy value that was acted on
        self.stop()

    @property
    def has_news(self) -> bool:
        """Whether a target or a setting waits for the next `update`."""
        return self._pending is not None

    @property
    def is_busy(self) -> bool:
        """Whether the reference is still going to change without a new target."""
        state = self._state
        is_final = isinstance(state, Pursuing) and state.goal.is_final
        return self.has_news or not (is_final and self.playback.mode is Mode.PLAYING)

    def report(self, has_arrived: bool = False) -> Report:
        """Say how things stand, given whether the arm is at rest on a reference that is too."""
        state = self._state
        if isinstance(state, Halted):
            return state.report
        if state.reconfigures and self.playback.mode is Mode.MOVING_JOINTS:
            return RECONFIGURING
        report = state.goal.report
        if state.refusal:
            message = f"going to the last target that it can follow; then {state.refusal.message}"
            return report._replace(message=message)
        if not has_arrived or self.is_busy:
            return report
        if report.status is Status.POSE_ONLY:
            return report._replace(status=Status.REDUNDANCY)
        return REACHED if report is FOLLOWING else report

    def stop(self) -> None:
        """Forget the target."""
        self.target: Array | None = None
        self._pending: tuple[float, float | None] | None = None
        self.halt(Status.IDLE, "there is no target")

    def halt(self, status: Status, message: str) -> None:
        """Give up the reference until the next target, or the next try."""
        self._state: State = Halted(Report(status, message))
        self.playback.halt()

    def interrupt(self, rewound: bool) -> None:
        """Plan afresh from where the arm is: with a stream's next target, or else at once."""
        if not isinstance(self._state, Halted):
            self.halt(FOLLOWING.status, FOLLOWING.message)
        if rewound:  # the times that are remembered lie in the future
            self._pose_arrival, self._pending = -math.inf, None
        if rewound or not self.playback.cadence.count:
            self._request_arrival = -math.inf

    def set_target(self, pose: Array, now: float, stamp: float | None) -> None:
        """Take a pose. A repeat is no news, so a slow policy may be republished at a high rate."""
        if self.target is None or (pose != self.target).any():
            self.target, self._pose_arrival, self._pending = pose, now, (now, stamp)

    def set_redundancy(self, redundancy: Redundancy, now: float) -> None:
        """Change the redundancy. While poses stream in, it takes effect with the next one."""
        self._redundancy = redundancy
        self.reconsider(now)

    def reconsider(self, now: float) -> None:
        """Plan again after a change of settings: with a stream's next target, or else at once."""
        if not isinstance(self._state, Halted):
            self._state = replace(self._state, goal=replace(self._state.goal, is_final=False))
        if now - self._pose_arrival > LONGEST_INTERVAL:
            self.retry(now)

    def retry(self, now: float) -> None:
        """Plan for the present target again."""
        if self.target is not None and self._pending is None:
            self._pending = (now, None)

    def update(self, now: float, q: Array, top_speed: Array) -> tuple[Array | None, Array | None]:
        """Return the reference position and velocity for an arm at q; None means at rest."""
        if self._is_due(now):
            self._plan(now, q, top_speed)

        aim, velocity = self.playback.aim(now, q, top_speed)
        refusal = self._state.refusal if isinstance(self._state, Pursuing) else None
        if refusal and velocity is None and np.abs(self.playback.end - q).max() < NEARLY_THERE:
            self.halt(refusal.status, refusal.message)
            return None, None
        return aim, velocity

    def _is_due(self, now: float) -> bool:
        """Return whether there is something to plan, and if so, give it its time."""
        cadence, state = self.playback.cadence, self._state
        is_quiet = now - self._request_arrival > LONGEST_INTERVAL
        if is_quiet and isinstance(state, Halted):
            self.retry(now)  # the way may be open from where the arm has stopped
        if self._pending is not None:
            (arrival, stamp), self._pending = self._pending, None
            if arrival - self._request_arrival > LONGEST_INTERVAL:
                cadence.restart()  # whatever came in between was our own ticks
            self._request_arrival = arrival
            cadence.tick(arrival, stamp)
            return True
        if isinstance(state, Halted) or state.goal.is_final or state.refusal or not is_quiet:
            return False
        if self.playback.mode is Mode.PLAYING and now - cadence.time > SELF_MOTION_INTERVAL:
            if cadence.time <= self._request_arrival + LONGEST_INTERVAL:
                cadence.restart()
            cadence.tick(now, None)
            return True
        return False

    def _plan(self, now: float, q: Array, top_speed: Array) -> None:
        """Extend the reference to the target, or replace it if the arm has fallen behind."""
        assert self.target is not None
        state, playback, mode = self._state, self.playback, self.playback.mode
        keeps_up = playback.keeps_up(q)
        # A joint move goes on while its goal only drifts, lest it be stranded half way.
        is_moving_on = mode is Mode.MOVING_JOINTS and self._drift() < 2 * control.LEASH
        if keeps_up or is_moving_on:
            origin = playback.end
        else:
            origin = playback.latest if mode is Mode.TRAVELLING else q

        workspace = self.workspace.around(origin)
        try:
            route = self._find_route(workspace, origin, top_speed, playback.can_extend(q))
        except Blocked as blocked:
            if isinstance(state, Pursuing) and keeps_up:
                self._state = Pursuing(state.goal, refusal=Report(blocked.status, str(blocked)))
            else:
                self.halt(blocked.status, str(blocked))
            return
        waypoints = route.waypoints
        if route.closest is None:
            waypoints[-1], goal = self._improve(workspace, waypoints[-1], top_speed)
        else:
            goal = self._fall_short(workspace, route.closest)
        is_joint_move = route.is_joint_move or is_moving_on
        playback.take(waypoints[-1:] if is_joint_move else [origin, *waypoints], now, q, top_speed)
        was_reconfiguring = is_moving_on and isinstance(state, Pursuing) and state.reconfigures
        self._state = Pursuing(goal, route.reconfigures or was_reconfiguring)

    def _drift(self) -> float:
        assert self.target is not None
        return pose_distance(self.workspace.arm.fk(self.playback.end), self.target)

    def _find_route(
        self, workspace: AllowedJoints, q: Array, top_speed: Array, is_playing: bool
    ) -> Route:
        assert self.target is not None
        redundancy, pose, max_miss = self._redundancy, self.target, self.max_miss
        if max_miss is not None and is_playing:
            speeds = top_speed if self._speeds is None else self._speeds(q)
            max_step = PACE_SHARE * speeds * self.playback.since_end
            if route := keep_pace(workspace, redundancy, q, pose, max_step, max_miss):
                return route
        try:
            is_single = not self.playback.cadence.count
            return find_route(workspace, redundancy, q, pose, self.may_reconfigure, is_single)
        except Blocked as refusal:
            if max_miss is None:
                raise
            share = RESUME_SHARE if self.report().status.blocked else 1.0
            return slide_toward(workspace, q, pose, share * max_miss, refusal)

    def _improve(self, workspace: AllowedJoints, q: Array, top_speed: Array) -> tuple[Array, Goal]:
        """Return the target's solution q, moved along the self-motion for one interval."""
        assert self.target is not None
        interval = self.playback.cadence.interval
        if not interval:
            return q, Goal(is_final=not self._redundancy.has_preference)
        reach = min(SELF_MOTION_SHARE * top_speed.min() * interval, LONGEST_STEP)
        try:
            better = self._redundancy.improve(workspace.short_of_straight(q), self.target, q, reach)
        except NoSolution:  # a collision is in the way of what is only a preference
            better = None
        except Blocked as blocked:
            return q, Goal(Report(Status.POSE_ONLY, str(blocked)))
        return (q, Goal()) if better is None else (better, Goal(is_final=False))

    def _fall_short(self, workspace: AllowedJoints, closest: Array) -> Goal:
        """Return the goal of a best effort, which gets no nearer the target than `closest`."""
        assert self.target is not None
        distance, angle = map(float, separation(workspace.arm.fk(closest), self.target))
        if max(distance, angle) < EXACT:
            return Goal(is_final=False)
        message = (
            f"following as closely as it can, {1e3 * distance:.1f} mm and "
            f"{math.degrees(angle):.1f}° from the target: {obstacle(workspace, closest)}"
        )
        # A stream's step may have been cut short, and only a single target tries other branches.
        is_final = not self.playback.cadence.count
        return Goal(Report(Status.BEST_EFFORT, message, distance, angle), is_final)
