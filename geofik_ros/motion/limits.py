"""How much of the robot's limits each kind of motion uses, and how far it keeps from them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from geofik_ros.geometry import Array

if TYPE_CHECKING:
    from geofik_ros.arm import Arm

SIDES = np.array([[-1.0], [1.0]])  # toward the lower limits, toward the upper limits

# Tracking. The shares that the 1 kHz loop needs are in cpp/control.
SELF_MOTION_SHARE = 0.35  # of the slowest joint's top speed, for a change of posture
PACE_SHARE = 0.9  # of the top speed, for a best-effort step; the rest makes up for lost ground
LIMIT_MARGIN = 5e-4  # rad; the arm only creeps toward a position nearer to a limit than this
START_TOLERANCE = 0.05  # rad outside the limits; a newer FR3 can be guided past the older limits

# A trajectory controller's PD law overshoots its command, and the robot judges the measured motion.
PD_SPEED_SCALE = 0.7
PD_INSET = 0.04  # rad; the other joints' acceleration throws a resting one by up to 0.03
SHUTDOWN_BRAKING_SHARE = 0.6  # of the acceleration, to stop a motion of MoveIt's

# Timed paths. The rest is room for the overshoot of a controller's quintics.
PATH_VELOCITY_SHARE = 0.95
PATH_ACCELERATION_SHARE = 0.7
CHECKED_SHARE = 0.99  # covers the peaks that fall between the checks of a timed path
TIP_SPEED_SHARE = 0.98  # of a request's max_cartesian_speed, for the same reason
LIMIT_RESERVE = 0.005  # rad that `plan_prefix` stays off the limits, as room for timing its path


def drivable_limits(arm: Arm) -> tuple[Array, Array]:
    """Return the arm's lower and upper limits, cut to where the FR3's speed limit reaches zero."""
    lower, upper = native_limits(arm).drivable_range()
    return lower, upper


def native_limits(arm: Arm) -> Any:
    """Return all of the arm's limits, as the C++ takes them."""
    return arm.model.native_limits(arm.lower, arm.upper)
