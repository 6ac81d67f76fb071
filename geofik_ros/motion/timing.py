"""Time a joint path, from rest to rest, within the arm's limits.

TOPP-RA finds the fastest law of motion along the path. A controller sees only samples of that law
and joins them with quintics, which overshoot wherever the acceleration switches. So the quintics
are checked as well, and the law is slowed until they too keep the limits.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.errors import GeofikError, InvalidInput, MissingDependency
from geofik_ros.geometry import Array
from geofik_ros.inputs import as_joint_rows, as_number
from geofik_ros.motion.limits import (
    CHECKED_SHARE,
    LIMIT_RESERVE,
    PATH_ACCELERATION_SHARE,
    PATH_VELOCITY_SHARE,
    drivable_limits,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from geofik_ros.arm import Arm
    from geofik_ros.models import RobotModel

NEEDS_TOPPRA = "timing a path needs TOPP-RA's Python package: python3 -m pip install toppra"
MAX_POINTS = 50_000
PATH_TOLERANCE = 2e-3
"""Radians by which the controller's quintics may leave the path between two points."""

_SAME_POINT = 1e-6  # rad
_CREEP = 0.01  # rad/s; a speed limit of exactly zero would make any ripple take forever
_CHECKS_PER_PERIOD = 16
_RAMP_PERIODS = 2  # full speed takes at least this long to reach, or the samples could not show it


@dataclass(frozen=True, eq=False)
class TimedPath:
    """Evenly timed points: `times` is (K,) seconds from 0, and `q`, `qd` and `qdd` are (K, 7)."""

    times: Array
    q: Array
    qd: Array
    qdd: Array


@dataclass(frozen=True)
class _Limits:
    """A model's limits, scaled, and the positions between which it can be driven."""

    model: RobotModel
    lower: Array
    upper: Array
    velocity_scale: float
    acceleration_scale: float

    def velocity(self, q: Array) -> tuple[Array, Array]:
        lowest, highest = self.model.velocity_bounds(q)
        scale = self.velocity_scale
        return scale * np.minimum(lowest, -_CREEP), scale * np.maximum(highest, _CREEP)

    @property
    def acceleration(self) -> Array:
        return self.acceleration_scale * self.model.acceleration


class _Curve:
    """The cubic spline through waypoints, as TOPP-RA takes a path. It stays within the limits."""

    dof = 7

    def __init__(self, waypoints: Array, limits: _Limits) -> None:
        from scipy.interpolate import CubicHermiteSpline, CubicSpline  # comes with toppra

        lengths = np.linalg.norm(np.diff(waypoints, axis=0), axis=1)
        self.knots = np.r_[0.0, np.cumsum(lengths)]
        self.path_interval = self.knots[[0, -1]]
        slopes = CubicSpline(self.knots, waypoints, bc_type="natural")(self.knots, 1)
        # A piece lies between its Bézier points, which are a third of its length along the slopes.
        below = np.minimum(limits.lower + LIMIT_RESERVE - waypoints, 0.0)
        above = np.maximum(limits.upper - LIMIT_RESERVE - waypoints, 0.0)
        thirds = lengths[:, None] / 3
        slopes[:-1] = np.clip(slopes[:-1], below[:-1] / thirds, above[:-1] / thirds)
        slopes[1:] = np.clip(slopes[1:], -above[1:] / thirds, -below[1:] / thirds)
        self._spline = CubicHermiteSpline(self.knots, waypoints, slopes)

    def __call__(self, positions: Array, order: int = 0) -> Array:
        return self._spline(positions, order)


def time_path(
    arm: Arm,
    q: ArrayLike,
    *,
    velocity_scale: float = 1.0,
    acceleration_scale: float = 1.0,
    period: float = 0.1,
) -> TimedPath:
    """Time the cubic spline through the waypoints of a path without jumps.

    Args:
        arm: Gives the position, velocity, acceleration and jerk limits.
        q: (M, 7) waypoints in radians, the start first.
        velocity_scale: The share of the velocity limits to use, in (0, 1].
        acceleration_scale: The share of the acceleration limits to use, in (0, 1].
        period: Seconds between the points of the result.

    Returns:
        Points on the path; a single one if the path does not move.

    Raises:
        InvalidInput: An argument is malformed, a waypoint lies where the arm cannot be driven, or
            the result would have more than `MAX_POINTS` points.
        MissingDependency: toppra is not installed.
    """
    limits = _Limits(
        arm.model,
        *drivable_limits(arm),
        _as_scale(velocity_scale, "velocity_scale"),
        _as_scale(acceleration_scale, "acceleration_scale"),
    )
    period = as_number(period, "period")
    if period <= 0:
        raise InvalidInput(f"period is {period:g}; it must be positive")
    waypoints = _distinct(_as_waypoints(limits, q))
    if len(waypoints) == 1:
        return TimedPath(np.zeros(1), waypoints, np.zeros((1, 7)), np.zeros((1, 7)))

    # Lower bounds on the duration refuse a hopeless scale before the solver meets it.
    travel = np.ptp(waypoints, axis=0)
    cruising = float((travel / arm.model.velocity).max()) / limits.velocity_scale
    ramping = 4 * float((travel / arm.model.acceleration).max()) / limits.acceleration_scale
    _interval_count(max(cruising, math.sqrt(ramping)) / period)
    law, seconds_per_unit = _fastest_law(waypoints, limits, period)
    intervals = _interval_count(law.duration * seconds_per_unit / period)
    while True:
        points, overload = _sampled(law, intervals, limits, period, waypoints[0])
        if overload <= 1:
            return points
        intervals = _interval_count(intervals * overload)


def _as_scale(value: float, name: str) -> float:
    scale = as_number(value, name)
    if not 0 < scale <= 1:
        raise InvalidInput(f"{name} is {scale:g}; it must be above 0 and at most 1")
    return scale


def _as_waypoints(limits: _Limits, q: ArrayLike) -> Array:
    waypoints = as_joint_rows(q)
    if waypoints.ndim != 2 or not len(waypoints):
        raise InvalidInput(f"q must have shape (M, 7) with M >= 1, not {waypoints.shape}")
    lower, upper = limits.lower, limits.upper
    # An arm that starts out of bounds may still come back.
    beyond = np.maximum(np.maximum(lower - waypoints, waypoints - upper), 0.0)
    for row, joint in np.argwhere(np.diff(beyond, axis=0) > _SAME_POINT)[:1]:
        raise InvalidInput(
            f"q[{row + 1}] takes joint {joint + 1} to {waypoints[row + 1, joint]:.4f}, but it can "
            f"only be driven from {lower[joint]:.4f} to {upper[joint]:.4f}"
        )
    return waypoints


def _distinct(waypoints: Array) -> Array:
    """Drop the waypoints that repeat the one before them, since a spline cannot take those."""
    kept = [waypoints[0]]
    for waypoint in waypoints[1:]:
        if np.abs(waypoint - kept[-1]).max() > _SAME_POINT:
            kept.append(waypoint)
    if len(kept) > 1:
        kept[-1] = waypoints[-1]
    return np.array(kept)


def _interval_count(periods: float) -> int:
    if not periods < MAX_POINTS - 1:
        raise InvalidInput(
            f"the timed path would have more than {MAX_POINTS} points; raise the scaling factors"
        )
    return max(math.ceil(periods), 1)


def _fastest_law(waypoints: Array, limits: _Limits, period: float) -> tuple[Any, float]:
    """Return TOPP-RA's motion, and the seconds in one unit of its time."""
    try:
        from toppra import algorithm, constraint
    except ImportError as error:
        raise MissingDependency(NEEDS_TOPPRA) from error

    path = _Curve(waypoints, limits)
    knots = path.knots
    pieces = max(3, math.ceil(100 / (len(knots) - 1)))
    grid = np.interp(np.arange(pieces * (len(knots) - 1) + 1) / pieces, range(len(knots)), knots)

    ramp = limits.velocity_scale * limits.model.velocity / (_RAMP_PERIODS * period)
    acceleration = np.minimum(PATH_ACCELERATION_SHARE * limits.acceleration, ramp)
    # The solver's tolerances are absolute, so its unit of time makes the path's speed about 1.
    unit = 1 / min(limits.velocity_scale, math.sqrt(acceleration.min() * knots[-1]))
    speeds = PATH_VELOCITY_SHARE * unit * np.stack(limits.velocity(path(grid)), axis=-1)
    constraints = [
        constraint.JointVelocityConstraintVarying(
            lambda position: speeds[grid.searchsorted(position)]
        ),
        constraint.JointAccelerationConstraint(acceleration * unit**2),
    ]
    solver = algorithm.TOPPRA(
        constraints, path, grid, "seidel", parametrizer="ParametrizeConstAccel"
    )
    law = solver.compute_trajectory(0.0, 0.0)
    if law is None or not math.isfinite(law.duration):
        raise GeofikError(f"TOPP-RA could not time the path: {solver.problem_data.return_code}")
    return law, unit


def _sampled(
    law: Any, intervals: int, limits: _Limits, period: float, start: Array
) -> tuple[TimedPath, float]:
    """Spread the law over that many periods; also return the factor by which it is too fast."""
    from scipy.interpolate import make_interp_spline  # comes with toppra

    progress = np.linspace(0.0, 1.0, intervals * _CHECKS_PER_PERIOD + 1)
    times, on_path = progress * intervals * period, law(progress * law.duration)
    points = slice(None, None, _CHECKS_PER_PERIOD)
    at_rest = [(1, np.zeros(7)), (2, np.zeros(7))]
    # A controller's quintic between two points is exactly this spline's piece there.
    spline = make_interp_spline(times[points], on_path[points], k=5, bc_type=(at_rest, at_rest))
    q, qd, qdd, jerk = (spline(times, order) for order in range(4))

    # Being early or late along the path is no error, so only the sideways part counts.
    heading = np.gradient(on_path, axis=0)
    heading /= np.linalg.norm(heading, axis=1, keepdims=True) + np.finfo(float).tiny
    error = q - on_path
    sideways = error - heading * (error * heading).sum(axis=1, keepdims=True)
    lowest, highest = limits.velocity(q)
    outside = np.maximum(np.minimum(limits.lower, start) - q, q - np.maximum(limits.upper, start))
    overload = max(
        np.maximum(qd / lowest, qd / highest).max(),
        (np.abs(qdd) / limits.acceleration).max() ** (1 / 2),
        (np.abs(jerk) / limits.model.jerk).max() ** (1 / 3),
        (np.abs(sideways).max() / PATH_TOLERANCE) ** (1 / 3),
        min(max(outside.max(), 0.0) / _SAME_POINT, 8.0) ** (1 / 3),
    )
    qd[[0, -1]] = qdd[[0, -1]] = 0.0  # controllers refuse a last point that is not quite at rest
    timed = TimedPath(*(values[points].copy() for values in (times, on_path, qd, qdd)))
    return timed, overload / CHECKED_SHARE
