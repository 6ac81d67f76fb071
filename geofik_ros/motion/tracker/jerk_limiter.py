"""Jerk-limited joint motion toward a reference, from which the arm can always stop in time.

Each cycle picks a velocity, and Ruckig makes the motion that reaches it. Asking Ruckig for the
reference's position instead either lags (a target at rest) or backs up for a run-up (a moving one).

The limits do not depend on that choice being good. On Ruckig's way to a velocity, no joint is
faster than the larger of that velocity and the speed that it was already committed to. A cycle
runs only if braking at its end would keep that speed inside the limits. Otherwise the arm brakes
now, which the cycle before has shown to be safe.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from geofik_ros.arm import Arm
from geofik_ros.errors import MissingDependency
from geofik_ros.geometry import Array
from geofik_ros.motion.limits import (
    ACCELERATION_RAMP,
    ACCELERATION_SHARE,
    APPROACH_SHARE,
    ENVELOPE_MARGIN,
    SIDES,
    VELOCITY_SHARE,
    WALL_MARGIN,
    drivable_limits,
)
from geofik_ros.motion.tracker.allowed_joints import STRAIGHT_ELBOW
from geofik_ros.motion.tracker.overshoot import OvershootGuard

NEARLY_STILL = 0.01  # rad/s
ARRIVED = 1e-8  # rad


@dataclass(frozen=True)
class Motion:
    """A stretch of joint motion, which may end at rest."""

    trajectory: Any
    rest_after: float = math.inf

    def at(self, time: float) -> Array:
        """Return rows of positions, velocities and accelerations, `time` s after the start."""
        if time < self.rest_after:
            return np.array(self.trajectory.at_time(time))
        return at_rest(self.trajectory.at_time(self.rest_after)[0])


def at_rest(q: Array) -> Array:
    """Return the rows of positions, velocities and accelerations of an arm standing at q."""
    rows = np.zeros((3, 7))
    rows[0] = q
    return rows


def approach_speed(distance: Array, deceleration: Array, knee: Array) -> Array:
    """Return the speed from which to stop within a distance; it turns linear below the knee."""
    return np.sqrt(knee * knee + 2 * deceleration * np.maximum(distance, 0.0)) - knee


class JerkLimiter:
    """Plans one cycle of motion at a time. A joint state is the (3, 7) array of `Motion.at`.

    Attributes:
        lead: How many seconds ahead the reference velocity is wanted.
        walls: (2, 7) lower and upper positions in rad beyond which no joint may move outward.
    """

    def __init__(self, arm: Arm, cycle: float) -> None:
        try:
            import ruckig
        except ImportError as error:
            raise MissingDependency(
                "the tracker needs Ruckig, which only PyPI has: pip install ruckig"
            ) from error
        self._ruckig = ruckig
        self._cycle = cycle
        self.lead = 2 * cycle
        self._gain = 0.28 / self.lead  # 1/s; critical damping with the velocity's lag
        self._velocity = VELOCITY_SHARE * arm.model.velocity
        self._acceleration = ACCELERATION_SHARE * arm.model.acceleration
        self._jerk = np.minimum(self._acceleration / ACCELERATION_RAMP, arm.model.jerk / 2)
        self._reaction = cycle + 2 * self._acceleration / self._jerk  # s until it brakes fully
        self.walls = np.array(drivable_limits(arm))
        self._elbow_walls = self.walls.copy()
        self._elbow_walls[1, 3] = min(self.walls[1, 3], STRAIGHT_ELBOW)
        # From the walls, the robot's speed limit is an `approach_speed` with the offset as knee.
        self._offset, self._deceleration = np.zeros(7), self._acceleration
        if (envelope := arm.model.safe_envelope) is not None:
            self._offset = envelope.offset + ENVELOPE_MARGIN
            self._deceleration = np.minimum(envelope.deceleration, self._acceleration)
        self._knee = self._offset + self._deceleration * self._reaction

        self._generator = ruckig.Ruckig(7)
        self._steering = self._make_input(ruckig.Synchronization.Time)
        self._steering.minimum_duration = self.lead
        self._braking = self._make_input(ruckig.Synchronization.No)
        self.scale(1.0)

    def scale(self, share: float) -> None:
        """Use a share of the speed and of the acceleration. Braking keeps all of the latter."""
        self.top_speed = share * self._velocity
        self._usable_acceleration = share * self._acceleration
        self._slowing = APPROACH_SHARE * self._usable_acceleration
        self._wall_slowing = np.minimum(self._slowing, self._deceleration)
        # Start slowing well before `_can_stop` would refuse, since the velocity lags its target.
        self._wall_knee = self._offset + self._wall_slowing * (self._reaction + 4 * self.lead)

    def walls_for(self, q4: float) -> Array:
        """Return `walls`, with the straight elbow as one of them while q4 is short of it."""
        return self._elbow_walls if q4 < STRAIGHT_ELBOW else self.walls

    def speeds(self, q: Array, walls: Array) -> Array:
        """Return how fast in rad/s each joint at q may go down and up, as (2, 7)."""
        room = SIDES * (walls - q) - WALL_MARGIN
        return np.minimum(approach_speed(room, self._wall_slowing, self._wall_knee), self.top_speed)

    def brake(self, joints: Array) -> Motion:
        """Return the quickest stop."""
        trajectory = self._calculate(self._braking, joints)
        return Motion(trajectory, trajectory.duration)

    def slow_down(self, joints: Array) -> Motion:
        """Return the next cycle of a gentler stop, in which the joints keep their direction."""
        if np.abs(joints[1]).max() < NEARLY_STILL:
            return self.brake(joints)
        return self._steer(joints, np.zeros(7))

    def follow(
        self,
        joints: Array,
        aim: Array,
        velocity: Array | None,
        walls: Array,
        guard: OvershootGuard | None = None,
    ) -> Motion:
        """Return the next cycle's motion toward a reference.

        Args:
            joints: The present state.
            aim: The reference position in rad.
            velocity: Its velocity in rad/s, `lead` s from now; None if it is at rest.
            walls: (2, 7) positions to slow down for: `self.walls`, or narrower ones.
            guard: Slows the arm further, so that it could stop where the targets have been.
        """
        error = aim - joints[0]
        distance = np.abs(error)
        if velocity is None and distance.max() < ARRIVED:
            return self.slow_down(joints)
        # One gain and one scale for all joints keep the direction, and so the tip on its path.
        speeds = approach_speed(distance, self._slowing, self._slowing / self._gain)
        gain = ((speeds + self._gain * ARRIVED) / (distance + ARRIVED)).min()
        velocity = np.zeros(7) if velocity is None else velocity
        wanted = gain * error + velocity
        allowed = self.speeds(joints[0], walls)
        if guard is not None:
            # It must not press a joint into a wall, which would hold up all the others.
            room = np.maximum(allowed - SIDES * wanted, 0.0)
            wanted += np.clip(guard.straighten(joints[0], aim, velocity, gain), -room[0], room[1])
        if (SIDES * wanted > allowed).any():
            # The slack stops a joint that rests on its limit from holding up the others.
            wanted = wanted / max((SIDES * wanted / (allowed + 0.01)).max(), 1.0)
            wanted = np.clip(wanted, -allowed[0], allowed[1])
        if guard is not None:
            wanted = guard.restrain(joints[0], wanted, partial(self._rest_after, joints))
        return self._steer(joints, wanted)

    def _steer(self, joints: Array, velocity: Array) -> Motion:
        """Return the next cycle's motion toward a velocity in rad/s, or a stop if that is due."""
        # After a cut in the speed scale, its acceleration would take far too long to slow the arm.
        too_fast = (np.abs(joints[1]) > 1.1 * self.top_speed).any()
        if too_fast or not self._can_stop(joints, velocity):
            return self.brake(joints)
        # Left alone, Ruckig lets the joints with little to do finish early, which bends the path.
        times = np.abs(velocity - joints[1]) / self._usable_acceleration
        shares = np.minimum((times + self._cycle / 2) / max(times.max(), self._cycle / 2), 1.0)
        self._steering.max_acceleration = (shares * self._usable_acceleration).tolist()
        self._steering.target_velocity = velocity.tolist()
        try:
            return Motion(self._calculate(self._steering, joints))
        except self._ruckig.RuckigError:  # it can fail to synchronise joints, which braking skips
            return self.brake(joints)

    def _rest_after(self, joints: Array, velocities: Array) -> Array:
        """Estimate where `slow_down` would end, after a cycle toward each of (n, 7) velocities."""

        def share_per_second(change: Array, least_time: float) -> Array:
            times = np.abs(change) / self._usable_acceleration
            return 1 / np.maximum(times.max(axis=1, keepdims=True), least_time)

        q, qd, qdd = joints
        change, most = velocities - qd, self._jerk * self._cycle
        asked = change * share_per_second(change, self.lead)
        qdd_then = qdd + np.maximum(np.minimum(asked - qdd, most), -most)
        qd_then = qd + (qdd + qdd_then) * (self._cycle / 2)
        # Until the braking is in full, the joints gain on an arm that brakes in full at once.
        to_ramp = qdd_then + qd_then * share_per_second(qd_then, self.lead)
        speed = qd_then + to_ramp * (np.abs(to_ramp) / (2 * self._jerk)).max(axis=1, keepdims=True)
        return (
            q
            + (qd + qd_then) * (self._cycle / 2)
            + speed / (2 * share_per_second(speed, self.lead))
        )

    def _can_stop(self, joints: Array, velocity: Array) -> bool:
        q, qd, qdd = joints
        committed = qd + qdd * np.abs(qdd) / (2 * self._jerk)
        peak = np.maximum(np.maximum(SIDES * qd, SIDES * committed), SIDES * velocity)
        safe = approach_speed(SIDES * (self.walls - q), self._deceleration, self._knee)
        return bool((peak <= safe + 1e-12).all())

    def _make_input(self, synchronization: Any) -> Any:
        # Never set intermediate_positions: the free edition sends those to a web service.
        request = self._ruckig.InputParameter(7)
        request.control_interface = self._ruckig.ControlInterface.Velocity
        request.synchronization = synchronization
        request.max_velocity = self._velocity.tolist()
        request.max_acceleration = self._acceleration.tolist()
        request.max_jerk = self._jerk.tolist()
        return request

    def _calculate(self, request: Any, joints: Array) -> Any:
        q, qd, qdd = joints.tolist()
        request.current_position = q
        request.current_velocity = qd
        request.current_acceleration = qdd
        trajectory = self._ruckig.Trajectory(7)
        result = self._generator.calculate(request, trajectory)
        if result != self._ruckig.Result.Working:
            raise self._ruckig.RuckigError(f"Ruckig found no motion: {result}")
        return trajectory
