"""Decides where the joints go for each pose target, whatever then moves them."""

from __future__ import annotations

import abc
import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros._native import control
from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import READY, Array, frozen
from geofik_ros.inputs import as_angles, as_joints, as_number, as_pose
from geofik_ros.motion.limits import START_TOLERANCE
from geofik_ros.motion.tracker.allowed_joints import AllowedJoints
from geofik_ros.motion.tracker.contacts import Contacts
from geofik_ros.motion.tracker.jerk_limiter import JerkLimiter, at_rest
from geofik_ros.motion.tracker.redundancy import Redundancy, make_redundancy
from geofik_ros.motion.tracker.reference import EXACT, Reference
from geofik_ros.motion.tracker.state import Report
from geofik_ros.motion.tracker.straight_line import require_open
from geofik_ros.motion.tracker.target_buffer import TargetBuffer
from geofik_ros.motion.tracker_state import Status, TrackerState
from geofik_ros.selection import Collides, require_collides

DEFAULT_MAX_MISS = 0.15  # m; operators lean 7 cm out of reach, and wrong frames are further off


class Planner(abc.ABC):
    """The targets and the settings of `Tracker`, which describes the arguments."""

    _joints: Array
    _state: TrackerState
    _stamp: float  # the newest one, and when it arrived
    _stamp_arrival: float

    def __init__(
        self,
        arm: Arm,
        start: ArrayLike,
        cycle: float,
        *,
        redundancy: str = "nearest",
        speed_scale: float = 1.0,
        allow_reconfiguration: bool = False,
        collides: Collides | None = None,
        best_effort: bool = False,
        max_miss: float = DEFAULT_MAX_MISS,
        rest_posture: ArrayLike = READY,
    ) -> None:
        self.arm = arm
        self._cycle = cycle
        self._limiter = JerkLimiter(arm, self._cycle)
        self._contacts = _contacts_of(collides)
        lower, upper = self._limiter.walls

        self._mode = redundancy
        self._value: Any = None  # as plain numbers, to tell a repeat
        self._prefer_emergency = False
        self._rest_posture = self._as_posture(rest_posture)
        self._best_effort = _as_flag(best_effort, "best_effort")
        self._reference = Reference(
            AllowedJoints(arm, lower, upper, self._contacts),
            self._make_redundancy(redundancy, None),
            TargetBuffer(
                as_joints(start, "start"), self._cycle, self._limiter.lead, arm.tip_in_flange
            ),
            self._limiter.speeds,
        )
        self.speed_scale = speed_scale
        self.allow_reconfiguration = allow_reconfiguration
        self.max_miss = max_miss
        self.reset(start)

    @property
    @abc.abstractmethod
    def time(self) -> float:
        """Seconds on the clock by which targets arrive."""

    @property
    def state(self) -> TrackerState:
        """The latest command. A target or a setting that has come since takes back `REACHED`."""
        if self._state.status is Status.REACHED and self._reference.is_busy:
            return self._describe(self._state.time, self._joints, self._reference.report())
        return self._state

    @property
    def target(self) -> Array | None:
        """The newest target, or None after `stop` or `reset`."""
        return None if self._reference.target is None else self._reference.target.copy()

    @property
    def delay(self) -> float:
        """The lag in s behind a stream of targets. It adapts to the stream's rate and jitter."""
        return self._reference.playback.delay

    @property
    def collides(self) -> Collides | None:
        """The collision check. It may be set, and a `Scene` may be changed, between steps."""
        return self._contacts.collides if self._contacts else None

    @collides.setter
    def collides(self, collides: Collides | None) -> None:
        self._contacts = _contacts_of(collides)
        self._reference.workspace = replace(self._reference.workspace, collides=self._contacts)
        if self._contacts:
            self._contacts.note(self._joints[0])

    @property
    def redundancy(self) -> str:
        """The redundancy mode."""
        return self._mode

    @property
    def speed_scale(self) -> float:
        """The share of the arm's speed and acceleration to use. It may be set while moving."""
        return self._speed_scale

    @speed_scale.setter
    def speed_scale(self, share: float) -> None:
        self._speed_scale = in_range(share, "speed_scale", 0.001, 1.0)
        self._limiter.scale(self._speed_scale)

    @property
    def allow_reconfiguration(self) -> bool:
        """Whether the arm may move to another branch. Forbidding it stops such a move."""
        return self._reference.may_reconfigure

    @allow_reconfiguration.setter
    def allow_reconfiguration(self, allowed: bool) -> None:
        reference = self._reference
        reference.may_reconfigure = _as_flag(allowed, "allow_reconfiguration")
        status = reference.report().status
        if status is (Status.OTHER_BRANCH if allowed else Status.RECONFIGURING):
            reference.halt(Status.OTHER_BRANCH, "the target lies on another branch")
            reference.retry(self.time)
        elif allowed and status is Status.BEST_EFFORT:
            reference.reconsider(self.time)

    @property
    def best_effort(self) -> bool:
        """Whether a target that cannot be met is followed as closely as the arm can."""
        return self._best_effort

    @best_effort.setter
    def best_effort(self, wanted: bool) -> None:
        self._best_effort = _as_flag(wanted, "best_effort")
        self._pass_on_max_miss()

    @property
    def max_miss(self) -> float:
        """The metres by which best effort may miss a target, a radian counting as 0.15 m."""
        return self._max_miss

    @max_miss.setter
    def max_miss(self, metres: float) -> None:
        self._max_miss = in_range(metres, "max_miss", 0.0, 10.0)
        self._pass_on_max_miss()

    @property
    def rest_posture(self) -> Array:
        """The joint positions in rad that the posture leans toward while a stream moves."""
        return self._rest_posture

    @rest_posture.setter
    def rest_posture(self, q: ArrayLike) -> None:
        self._rest_posture = self._as_posture(q)
        if self._mode == "nearest":
            self._renew_redundancy()

    @property
    def prefer_emergency_values(self) -> bool:
        """Whether "nearest" slides to the arm's emergency q1 or q7 at a singular target."""
        return self._prefer_emergency

    @prefer_emergency_values.setter
    def prefer_emergency_values(self, preferred: bool) -> None:
        self._prefer_emergency = _as_flag(preferred, "prefer_emergency_values")
        if self._mode == "nearest":
            self._renew_redundancy()

    def set_target(self, pose: ArrayLike, stamp: float | None = None) -> bool:
        """Follow a pose, which arrives now and holds until the next one.

        Args:
            pose: The 4×4 pose of the tip in link0.
            stamp: When it was taken, in seconds on any clock. Stamps put targets in order, and
                keep the jitter of their arrival out of the motion.

        Returns:
            False if the target was dropped because a newer one has already arrived.

        Raises:
            InvalidInput: If the pose or the stamp is invalid. The previous target then holds.
        """
        target = as_pose(pose)
        if stamp is not None:
            stamp = as_number(stamp, "stamp")
            if stamp < self._stamp and self.time - self._stamp_arrival < control.STAMP_MEMORY:
                return False
            self._stamp, self._stamp_arrival = stamp, self.time
        self._reference.set_target(target, self.time, stamp)
        return True

    def set_redundancy(self, mode: str, value: ArrayLike | None = None) -> None:
        """Switch the redundancy mode, or stream its value. The arm moves over without a jump.

        Args:
            mode: One of `REDUNDANCY_MODES`.
            value: For "q4", "q6", "q7" and "swivel" an angle in rad; None holds the present one.
                For "manipulability" the ellipsoid J Jᵀ to follow, 3×3 for the translation or 6×6;
                None maximises its volume.

        Raises:
            InvalidInput: If the mode or the value is invalid. Nothing changes then.
        """
        redundancy = self._make_redundancy(mode, value)
        setting = mode, np.asarray(value).tolist()
        if setting != (self._mode, self._value):
            self._mode, self._value = setting
            self._reference.set_redundancy(redundancy, self.time)

    def keep_within(self, walls: Array) -> None:
        """Plan inside (2, 7) lower and upper positions, as well as the arm's limits."""
        lower, upper = np.clip(self._limiter.walls, *walls)
        self._reference.workspace = replace(self._reference.workspace, lower=lower, upper=upper)

    def stop(self) -> None:
        """Forget the target, and brake smoothly over the next steps."""
        self._reference.stop()
        self._stamp, self._stamp_arrival = -math.inf, -math.inf

    def reset(self, q: ArrayLike) -> None:
        """Forget the target and start again at rest at q, such as a measured position.

        The clock and the settings stay, but a held angle becomes that of q.

        Raises:
            InvalidInput: If q is invalid, or over 0.05 rad outside the limits.
        """
        start = as_joints(q, "start")
        excess = np.maximum(self.arm.lower - start, start - self.arm.upper)
        joint = int(excess.argmax())
        if excess[joint] > START_TOLERANCE:
            raise InvalidInput(
                f"joint {joint + 1} starts at {start[joint]:.4f} rad, outside its limits of "
                f"{self.arm.lower[joint]:.4f} to {self.arm.upper[joint]:.4f}"
            )
        self.stop()
        self._renew_redundancy()
        if self._contacts:
            self._contacts.forget()
            self._contacts.note(start)
        self._restart(at_rest(start))

    def _as_posture(self, q: ArrayLike) -> Array:
        return frozen(as_angles(as_joints(q, "rest_posture"), "rest_posture"))

    def _make_redundancy(self, mode: str, value: ArrayLike | None) -> Redundancy:
        return make_redundancy(self.arm, mode, value, self._prefer_emergency, self._rest_posture)

    def _renew_redundancy(self) -> None:
        self._reference.set_redundancy(self._make_redundancy(self._mode, self._value), self.time)

    def _pass_on_max_miss(self) -> None:
        max_miss = self._max_miss if self._best_effort else None
        if max_miss != self._reference.max_miss:
            self._reference.max_miss = max_miss
            self._reference.reconsider(self.time)

    @abc.abstractmethod
    def _restart(self, joints: Array) -> None:
        """Go on from rows of positions, velocities and accelerations."""

    def _describe(self, time: float, joints: Array, report: Report) -> TrackerState:
        q, qd, qdd = joints.copy()  # the caller may write to them
        return TrackerState(time, q, qd, qdd, *report[:2], self.arm, *report[2:])

    def _advance(self, joints: Array) -> tuple[Array | None, Array | None]:
        """Plan if that is due, and return the reference's position and velocity."""
        if self._contacts and (self._contacts.are_present or self._contacts.are_outdated):
            self._contacts.note(joints[0])
        return self._reference.update(self.time, joints[0], self._limiter.top_speed)

    def _require_free(self, path: Array) -> None:
        """Raise Blocked if going through (n, 7) positions from the present ones hits something."""
        if self._contacts is None or not self._contacts(path).any():
            return
        self._contacts.note(path[0])  # the arm may have grazed something between two checks
        require_open(self._reference.workspace, path, "the arm stopped short of a collision")


def _contacts_of(collides: Collides | None) -> Contacts | None:
    require_collides(collides)
    return None if collides is None else Contacts(collides)


def is_at(aim: Array | None, velocity: Array | None, q: Array) -> bool:
    """Return whether q is on a reference that has come to rest."""
    return aim is not None and velocity is None and bool(np.abs(aim - q).max() < EXACT)


def _as_flag(value: bool, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise InvalidInput(f"{name} must be True or False, not {value!r}")
    return bool(value)


def in_range(value: float, name: str, lowest: float, highest: float) -> float:
    """Return a number, or raise InvalidInput if it is none or lies outside the range."""
    number = as_number(value, name)
    if not lowest <= number <= highest:
        raise InvalidInput(f"{name} must be from {lowest:g} to {highest:g}, but is {number:g}")
    return number
