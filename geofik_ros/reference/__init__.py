"""The method of the GeoFIK paper in plain NumPy: screw axes first, then Jacobians, then angles.

This is the version to read, and the one that the tests hold the native kernel against. It shares
only the link lengths with the kernel. Use ``geofik_ros.Arm`` for speed and for input checks.

Everything works on a batch of N poses. A branch that does not exist is filled with NaN. Reading
order: ``screws``, ``chain``, the solvers ``q7``, ``q4``, ``q6`` and ``swivel``, then ``solutions``.
"""

from geofik_ros.reference.chain import Settings
from geofik_ros.reference.q4 import solve_q4
from geofik_ros.reference.q6 import solve_q6
from geofik_ros.reference.q7 import solve_q7
from geofik_ros.reference.screws import (
    ScrewAxes,
    angles_from_jacobian,
    forward_kinematics,
    jacobian,
    joint_angles,
)
from geofik_ros.reference.solutions import Solutions, ik, into_range
from geofik_ros.reference.swivel import solve_swivel, swivel_angle

__all__ = [
    "ScrewAxes",
    "Settings",
    "Solutions",
    "angles_from_jacobian",
    "forward_kinematics",
    "ik",
    "into_range",
    "jacobian",
    "joint_angles",
    "solve_q4",
    "solve_q6",
    "solve_q7",
    "solve_swivel",
    "swivel_angle",
]
