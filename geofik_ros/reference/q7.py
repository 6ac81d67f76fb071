"""Joint 7 locked: it places O6, which leaves a triangle, a cone and the shoulder to solve."""

from copy import deepcopy

import numpy as np

from geofik_ros.geometry import Array
from geofik_ros.reference.chain import (
    FIRST_CHOICE,
    SECOND_CHOICE,
    Elbow,
    Forearm,
    Settings,
    Wrist,
    add_shoulder,
)
from geofik_ros.reference.screws import ScrewAxes
from geofik_ros.reference.vectors import norm


def solve_q7(e_in_link0: Array, q7: Array, settings: Settings) -> ScrewAxes:
    """Return the axes (N, 8, 7, 3) for poses (N, 4, 4) of frame E and q7 (N,) in radians."""
    wrist = Wrist.at(e_in_link0)
    forearm = forearm_at_q7(wrist, q7, FIRST_CHOICE, SECOND_CHOICE, settings.sing_tol)
    return add_shoulder(wrist, forearm, settings)


def forearm_at_q7(
    wrist: Wrist, q7: Array, elbow_choice: Array, cone_choice: Array, tolerance: float
) -> Forearm:
    """Return axes 4 to 6 on the branches that the two choices (±1) pick."""
    s6, s_to_o6 = wrist.axis6(q7)
    elbow = Elbow.from_reach(norm(s_to_o6), elbow_choice, tolerance)
    return Forearm.on_cone(s6, s_to_o6, elbow, cone_choice, tolerance)


def hand_over_to_q7(axes: ScrewAxes, e_in_link0: Array, settings: Settings) -> ScrewAxes:
    """Replace the axes of poses whose shoulder is on axis 7 by those at the emergency q7.

    There the arm spins about axis 7 with joints 4 to 6 still, so locking one of them fixes nothing.
    """
    singular = Wrist.at(e_in_link0).shoulder_offset < settings.sing_tol
    q7 = np.full(singular.sum(), settings.emergency_q7)
    instead = solve_q7(e_in_link0[singular], q7, settings)
    merged = deepcopy(axes)
    for field, rows in vars(merged).items():
        rows[singular] = getattr(instead, field)
    return merged
