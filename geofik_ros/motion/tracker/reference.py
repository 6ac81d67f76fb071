"""Turns pose targets into a joint reference that stays on one branch."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.motion.limits import SELF_MOTION_SHARE
from geofik_ros.motion.tracker.allowed_joints import AllowedJoints
from geofik_ros.motion.tracker.redundancy import Redundancy
from geofik_ros.motion.tracker.straight_line import LONGEST_STEP, Route, find_route, pose_distance
from geofik_ros.motion.tracker.target_buffer import LONGEST_INTERVAL, TargetBuffer
from geofik_ros.motion.tracker_state import Blocked, Status

LEASH = 0.25  # rad per joint by which the aim runs ahead on a long move; more would cut corners
SELF_MOTION_INTERVAL = 0.0299  # s between improvements of the redundancy at a fixed target


class Reference:
    """Keeps the reference: a stream played back, or a long move's waypoints taken one by one.

    Attributes:
        target: The newest pose, or None.
        status: FOLLOWING, RECONFIGURING, IDLE or why the target is blocked.
        message: The status as a sentence.
    """

    def __init__(
        self, workspace: AllowedJoints, redundancy: Redundancy, playback: TargetBuffer
    ) -> None:
        self.may_reconfigure = False
        self.playback = playback
        self._workspace = workspace
        self._redundancy = redundancy
        self._waypoints: deque[Array] = deque()
        self._aim: Array | None = None  # None while the arm is to stand wherever it stops
        self._joint_move: Route | None = None
        self._pose_arrival = -math.inf
        self._request_arrival = -math.inf  # of the last pose or redundancy value that was acted on
        self._improving = False
        self._stalled = False  # short of the target's pose
        self.stop()

    @property
    def is_busy(self) -> bool:
        """Whether the reference is still going to change without a new target."""
        return self._improving or bool(self._waypoints)

    def stop(self) -> None:
        """Forget the target."""
        self.target: Array | None = None
        self._pending: tuple[float, float | None] | None = None
        self.halt(Status.IDLE, "there is no target")

    def halt(self, status: Status, message: str) -> None:
        """Give up the reference until the next target."""
        self.status, self.message = status, message
        self._aim, self._joint_move, self._improving = None, None, False
        self._stalled = status.blocked
        self._waypoints.clear()

    def interrupt(self, rewound: bool) -> None:
        """Plan afresh from where the arm is: with a stream's next target, or else at once."""
        self.halt(self.status, self.message)
        self._stalled = self.target is not None
        if rewound:  # the times that are remembered lie in the future
            self._pose_arrival = self._request_arrival = -math.inf
            self._pending = None

    def set_target(self, pose: Array, now: float, stamp: float | None) -> None:
        """Take a pose. A repeat is no news, so a slow policy may be republished at a high rate."""
        if self.target is None or (pose != self.target).any():
            self.target, self._pose_arrival, self._pending = pose, now, (now, stamp)

    def set_redundancy(self, redundancy: Redundancy, now: float) -> None:
        """Change the redundancy. While poses stream in, it takes effect with the next one."""
        self._redundancy = redundancy
        self._improving = self.target is not None
        if now - self._pose_arrival > LONGEST_INTERVAL:
            self.retry(now)

    def retry(self, now: float) -> None:
        """Plan for the present target again."""
        if self.target is not None and self._pending is None:
            self._pending = (now, None)

    def update(self, now: float, q: Array, top_speed: Array) -> tuple[Array | None, Array | None]:
        """Return the reference position and velocity for an arm at q; None means at rest."""
        cadence = self.playback.cadence
        if self._stalled and now - self._request_arrival > LONGEST_INTERVAL:
            self.retry(now)  # the way may be open from where the arm has stopped
        if self._pending is not None:
            (arrival, stamp), self._pending = self._pending, None
            if arrival - self._request_arrival > LONGEST_INTERVAL:
                cadence.restart()  # whatever came in between was our own ticks
            self._request_arrival = arrival
            cadence.tick(arrival, stamp)
            self._plan(q, top_speed)
        elif (
            self._improving
            and not self._waypoints
            and now - self._request_arrival > LONGEST_INTERVAL
            and now - cadence.time > SELF_MOTION_INTERVAL
        ):
            if cadence.time <= self._request_arrival + LONGEST_INTERVAL:
                cadence.restart()
            cadence.tick(now, None)
            self._plan(q, top_speed)

        if self._aim is None:
            return None, None
        while self._waypoints and np.abs(self._waypoints[0] - q).max() < LEASH:
            self._waypoints.popleft()
        if self._waypoints:
            self._aim = self._waypoints[0]
            return self._aim, None
        if self._joint_move is not None:
            self._report(None)
        self._aim, velocity = self.playback.sample(now)
        return self._aim, velocity

    def _plan(self, q: Array, top_speed: Array) -> None:
        """Extend the reference to the target, or replace it if the arm has fallen behind."""
        assert self.target is not None
        playback, joint_move = self.playback, self._joint_move
        keeping_up = False
        if joint_move is not None:
            # A joint move goes on while its goal only drifts, lest it be stranded half way.
            drift = pose_distance(self._workspace.arm.fk(playback.end), self.target)
            origin, joint_move = (playback.end, joint_move) if drift < 2 * LEASH else (q, None)
        elif self._aim is None:
            origin = q
        else:
            keeping_up = not self._waypoints and np.abs(self._aim - q).max() < 2 * LEASH
            origin = playback.end if keeping_up else self._aim

        workspace = self._workspace.around(origin)
        try:
            route = find_route(
                workspace, self._redundancy, origin, self.target, self.may_reconfigure
            )
        except Blocked as blocked:
            if not keeping_up:
                self.halt(blocked.status, str(blocked))
            self.status, self.message = blocked.status, str(blocked)
            self._improving, self._stalled = False, True
            return
        self._report(route if route.is_joint_move else joint_move)
        waypoints = route.waypoints
        waypoints[-1] = self._improve(workspace, waypoints[-1], top_speed)

        duration = max(playback.since_end, playback.cadence.interval, 0.05)
        if (
            keeping_up
            and not route.is_joint_move
            and duration < LONGEST_INTERVAL
            and (np.abs(waypoints[-1] - origin) <= top_speed * duration).all()
        ):
            playback.extend(waypoints)
            return
        playback.hold(waypoints[-1])
        self._waypoints = deque(
            [origin, *waypoints] if self._joint_move is None else waypoints[-1:]
        )
        self._aim = origin

    def _improve(self, workspace: AllowedJoints, q: Array, top_speed: Array) -> Array:
        """Return the target's solution q, moved along the self-motion for one interval."""
        assert self.target is not None
        interval = self.playback.cadence.interval
        if not interval:
            self._improving = self._redundancy.has_preference
            return q
        reach = min(SELF_MOTION_SHARE * top_speed.min() * interval, LONGEST_STEP)
        try:
            improved = self._redundancy.improve(
                workspace.short_of_straight(q), self.target, q, reach
            )
        except Blocked as blocked:
            self.status, self.message, improved = blocked.status, str(blocked), None
        self._improving = improved is not None
        return q if improved is None else improved

    def _report(self, joint_move: Route | None) -> None:
        self._joint_move, self._stalled = joint_move, False
        if joint_move is not None and joint_move.reconfigures:
            self.status, self.message = Status.RECONFIGURING, "moving to another branch"
        else:
            self.status, self.message = Status.FOLLOWING, "following the target"
