"""The ways in which the tracker spends the arm's seventh degree of freedom."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.arm import Arm
from geofik_ros.errors import InvalidInput, NoSolution, SwivelUndefined
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_angle
from geofik_ros.motion.manipulability import ManipulabilityCost, best_candidate
from geofik_ros.motion.tracker.allowed_joints import AllowedJoints
from geofik_ros.motion.tracker.posture import Posture
from geofik_ros.motion.tracker_state import Blocked, Status
from geofik_ros.poses import pose_distance

REDUNDANCY_MODES = ("nearest", "q4", "q6", "q7", "swivel", "manipulability")

SETTLED = 0.01  # rad from the best candidate; a few of their spacings, so that it cannot chatter


class Redundancy(Protocol):
    """Chooses among the solutions of a pose."""

    has_preference: bool  # whether `improve` ever does anything

    def seed(self, pose: Array, q: Array, progress: float) -> Array:
        """Return what to search from for a pose that is `progress` rad from that of q."""

    def follow(self, workspace: AllowedJoints, pose: Array, q: Array, progress: float) -> Array:
        """Return the solution that continues q, whose own pose is `progress` rad from this one.

        Raises:
            NoSolution: If the pose has none.
            Blocked: If it has none of the wanted kind.
        """

    def improve(
        self, workspace: AllowedJoints, pose: Array, q: Array, reach: float
    ) -> Array | None:
        """Return a better solution within `reach` rad of the solution q, or None if q is best.

        Raises:
            Blocked: If q is not what was asked for, and that cannot be moved toward.
        """


class Nearest:
    """The least joint motion, bent toward a good posture as the tip moves."""

    has_preference = False

    def __init__(self, posture: Posture | None = None) -> None:
        self._posture = posture

    def seed(self, pose: Array, q: Array, progress: float) -> Array:
        """Slide toward a better posture."""
        return q if self._posture is None else self._posture.seed(pose, q, progress)

    def follow(self, workspace: AllowedJoints, pose: Array, q: Array, progress: float) -> Array:
        """Solve from the seed."""
        return workspace.nearest(pose, self.seed(pose, q, progress))

    def improve(
        self, workspace: AllowedJoints, pose: Array, q: Array, reach: float
    ) -> Array | None:
        """Leave the arm still while the target is."""
        return None


class Toward(Nearest):
    """Arrives at a given solution, with the self-motion spread evenly over the way."""

    def __init__(self, goal: Array, goal_pose: Array) -> None:
        self._goal, self._goal_pose = goal, goal_pose

    def seed(self, pose: Array, q: Array, progress: float) -> Array:
        """Go the same share of the way in the joints as the tip does."""
        share = progress / (progress + pose_distance(pose, self._goal_pose))
        return q + share * (self._goal - q)


class PreferringEmergency(Nearest):
    """As `Nearest`, but slides a joint that a singular pose frees to its emergency value."""

    has_preference = True

    def improve(
        self, workspace: AllowedJoints, pose: Array, q: Array, reach: float
    ) -> Array | None:
        """Move q7 with the shoulder on axis 7, or q1 with the shoulder flat."""
        singularity = workspace.arm._singularity(q)
        if singularity is None:
            return None
        joint, emergency_value, _ = singularity
        lock = Locked(f"q{joint + 1}", emergency_value)
        try:
            return lock.improve(workspace, pose, q, reach)
        except Blocked:  # a limit is in the way, and this is only a preference
            return None


class MostManipulable(Nearest):
    """Moves along the self-motion toward the candidate with the best ellipsoid."""

    has_preference = True

    def __init__(self, reference: ArrayLike | None) -> None:
        super().__init__()
        self._cost = ManipulabilityCost(reference)

    def improve(
        self, workspace: AllowedJoints, pose: Array, q: Array, reach: float
    ) -> Array | None:
        """Ease toward the best candidate."""
        move = best_candidate(workspace, pose, q, self._cost) - q
        distance = float(np.linalg.norm(move))
        if distance < 2 * SETTLED:
            return None
        step = reach * min(5 * (distance - SETTLED), 1.0)
        improved = workspace.nearest(pose, q + min(step / distance, 1.0) * move)
        return improved if 1e-6 < np.abs(improved - q).max() <= 2 * reach else None


class Locked:
    """Keeps a joint or the swivel angle at a value, and moves there without a jump."""

    has_preference = True

    def __init__(self, name: str, value: float | None) -> None:
        self._name = name
        self._value = value

    def seed(self, pose: Array, q: Array, progress: float) -> Array:
        """Leave the posture to the held angle."""
        return q

    def follow(self, workspace: AllowedJoints, pose: Array, q: Array, progress: float) -> Array:
        """Solve with the angle moved toward its value, or failing that with it held."""
        present, gap = self._measure(workspace.arm, q)
        changes = {0.0, min(max(gap, -2 * progress), 2 * progress)}
        options = [self._solve(workspace, pose, q, present + change) for change in changes]
        found = [option for option in options if option is not None]
        if not found:
            workspace.nearest(pose, q)  # raises if the lock is not to blame
            raise Blocked(
                Status.REDUNDANCY, f"the target has no solution with {self._name} = {present:.3f}"
            )
        return min(found, key=lambda option: np.abs(option - q).max())

    def improve(
        self, workspace: AllowedJoints, pose: Array, q: Array, reach: float
    ) -> Array | None:
        """Move the angle toward its value as far as the other joints can keep up."""
        present, gap = self._measure(workspace.arm, q)
        if abs(gap) < 1e-9:
            return None
        change = min(max(gap, -reach), reach)
        for _ in range(8):
            moved = self._solve(workspace, pose, q, present + change)
            stride = math.inf if moved is None else np.abs(moved - q).max() / reach
            if moved is not None and stride <= 1.0 + 1e-9:
                if abs(self._measure(workspace.arm, moved)[1]) > abs(gap) - abs(change) / 2:
                    break  # the angle is at an extreme of the self-motion
                return moved
            change *= max(0.95 / stride, 0.3)
        raise Blocked(
            Status.REDUNDANCY,
            f"at this pose {self._name} cannot get from {present:.3f} to {present + gap:.3f}",
        )

    def _measure(self, arm: Arm, q: Array) -> tuple[float, float]:
        """Return the angle at q, and how far it is from the value. None becomes that angle."""
        try:
            present = float(arm.swivel(q) if self._name == "swivel" else q[int(self._name[1]) - 1])
        except SwivelUndefined as error:
            raise Blocked(Status.REDUNDANCY, str(error)) from None
        if self._value is None:
            self._value = present
        gap = self._value - present
        return present, math.remainder(gap, math.tau) if self._name == "swivel" else gap

    def _solve(self, workspace: AllowedJoints, pose: Array, q: Array, value: float) -> Array | None:
        value = math.remainder(value, math.tau) if self._name == "swivel" else value
        try:
            solutions = workspace.keep(workspace.arm.ik(pose, seed=q, **{self._name: value}))
        except (NoSolution, SwivelUndefined):
            return None
        if not len(solutions):
            return None
        closest = solutions[np.abs(solutions - q).max(axis=1).argmin()]
        return workspace.arm.nearest(pose, closest)  # exact even where `ik` snaps to a singularity


def make_redundancy(
    arm: Arm, mode: str, value: ArrayLike | None, prefer_emergency: bool, rest: Array | None = None
) -> Redundancy:
    """Return the redundancy of a mode; see `Tracker.set_redundancy`."""
    if not isinstance(mode, str) or mode not in REDUNDANCY_MODES:
        raise InvalidInput(
            f"unknown redundancy {mode!r}; choose from {', '.join(REDUNDANCY_MODES)}"
        )
    if mode == "manipulability":
        return MostManipulable(value)
    if mode == "nearest":
        if value is not None:
            raise InvalidInput("the redundancy 'nearest' takes no value")
        posture = None if rest is None else Posture(arm, rest)
        return PreferringEmergency(posture) if prefer_emergency else Nearest(posture)
    if value is None:
        return Locked(mode, None)
    angle = as_angle(value, mode)
    if mode != "swivel":
        lower, upper = arm.lower[int(mode[1]) - 1], arm.upper[int(mode[1]) - 1]
        if not lower <= angle <= upper:
            raise InvalidInput(f"{mode} must be from {lower:g} to {upper:g} rad, but is {angle:g}")
    return Locked(mode, angle)
