"""Joint 4 locked: it fixes |S O6|, so O6 is where a sphere about S cuts the wrist's circle."""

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
from geofik_ros.reference.q7 import hand_over_to_q7
from geofik_ros.reference.screws import ScrewAxes


def solve_q4(e_in_link0: Array, q4: Array, settings: Settings) -> ScrewAxes:
    """Return the axes (N, 8, 7, 3) for poses (N, 4, 4) of frame E and q4 (N,) in radians."""
    wrist = Wrist.at(e_in_link0)
    elbow = Elbow.from_q4(q4)
    q7 = wrist.nearest_q7 + FIRST_CHOICE * wrist.turn_to_reach(elbow.reach, settings.sing_tol)
    forearm = Forearm.on_cone(*wrist.axis6(q7), elbow, SECOND_CHOICE, settings.sing_tol)
    return hand_over_to_q7(add_shoulder(wrist, forearm, settings), e_in_link0, settings)
