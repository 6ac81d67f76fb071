"""Joint 6 locked: axes 5 and 7 are a rigid pair, and the elbow has to bridge from them to S.

In the general case the two axes meet in a point P, a7 / sin q6 beyond O6. The pose fixes |S P|, so
within the plane of link 4, S is where a circle about P cuts the circle of radius b1 about O4.

In the parallel case, q6 = 0 or pi, P is at infinity. The circle about it has become a line: the
pose fixes how far S lies along axis 5.

The paper treats the two apart, and near the parallel case the general one loses all its digits.
Here both use the chord through the two cuts. Times sin q6, its equation stays finite throughout,
and at sin q6 = 0 it is that very line, so there is no threshold between the cases.
"""

import numpy as np

from geofik_ros.geometry import A5, A7, D5, Array
from geofik_ros.reference.chain import (
    B1,
    B2,
    FIRST_CHOICE,
    SECOND_CHOICE,
    Elbow,
    Forearm,
    Settings,
    Wrist,
    add_shoulder,
    other_leg,
)
from geofik_ros.reference.q7 import hand_over_to_q7
from geofik_ros.reference.screws import ScrewAxes
from geofik_ros.reference.vectors import dot, rotate


def solve_q6(e_in_link0: Array, q6: Array, settings: Settings) -> ScrewAxes:
    """Return the axes (N, 8, 7, 3) for poses (N, 4, 4) of frame E and q6 (N,) in radians."""
    wrist = Wrist.at(e_in_link0)
    elbow = _elbows(wrist, q6, settings.sing_tol)
    q7 = wrist.nearest_q7 + SECOND_CHOICE * wrist.turn_to_reach(elbow.reach, settings.sing_tol)
    s6, s_to_o6 = wrist.axis6(q7)
    s5 = rotate(-wrist.s7, s6, -q6)
    forearm = Forearm.from_s5(s5, s6, s_to_o6, elbow)
    return hand_over_to_q7(add_shoulder(wrist, forearm, settings), e_in_link0, settings)


def _elbows(wrist: Wrist, q6: Array, tolerance: float) -> Elbow:
    """Return both elbow shapes that suit q6."""
    sin, cos = np.sin(q6), np.cos(q6)
    # With (x, y) the vector from S to O4 in link 4, the chord is normal · (x, y) = offset.
    normal_x = -A5 * sin
    normal_y = D5 * sin + A7
    squares = dot(wrist.s_to_o7, wrist.s_to_o7) - A7**2 - B1**2 - B2**2
    offset = sin * squares / 2 - A7 * (cos * dot(wrist.s_to_o7, wrist.s7) + D5)

    length = np.hypot(normal_x, normal_y)
    half_chord = other_leg(B1, offset / length, tolerance)
    bearing = np.arctan2(normal_y, normal_x) + FIRST_CHOICE * np.arctan2(
        half_chord, offset / length
    )
    return Elbow(B1 * np.cos(bearing) - A5, B1 * np.sin(bearing) + D5)
