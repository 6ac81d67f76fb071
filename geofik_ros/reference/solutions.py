"""From a solver's screw axes to distinct joint solutions within limits, for any tip."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geofik_ros.errors import InvalidInput
from geofik_ros.geometry import Array
from geofik_ros.models import RobotModel
from geofik_ros.reference.chain import Settings
from geofik_ros.reference.q4 import solve_q4
from geofik_ros.reference.q6 import solve_q6
from geofik_ros.reference.q7 import solve_q7
from geofik_ros.reference.screws import (
    E_IN_FLANGE,
    forward_kinematics,
    jacobian,
    joint_angles,
    pose_of_e,
)
from geofik_ros.reference.swivel import solve_swivel

SOLVERS = {"q4": solve_q4, "q6": solve_q6, "q7": solve_q7, "swivel": solve_swivel}

_ROUND_OFF = 1e-10  # An angle this far beyond a limit is on it.
_EXACT = 1e-9  # The largest error in a pose matrix of a solution that was not snapped
_SAME_SOLUTION = 1e-6  # At a fold, two branches agree to only half the digits.


@dataclass(frozen=True)
class Solutions:
    """The solutions of N poses, in K slots each. An empty slot is NaN.

    Attributes:
        q: (N, K, 7) joint angles in radians, each within pi of the middle of its range.
        jacobians: (N, K, 6, 7) of the tip in link0, linear rows first.
    """

    q: Array
    jacobians: Array


def into_range(model: RobotModel, q: Array) -> Array:
    """Shift angles (..., 7) by whole turns, to within pi of the middle of each joint's range."""
    middle = (model.lower + model.upper) / 2
    return q - 2 * np.pi * np.rint((q - middle) / (2 * np.pi))


def ik(
    model: RobotModel,
    tip_in_link0: ArrayLike,
    *,
    tip_in_flange: Array = E_IN_FLANGE,
    limits: bool = True,
    settings: Settings | None = None,
    **locked: ArrayLike,
) -> Solutions:
    """Solve poses with one variable locked.

    Args:
        model: Gives the joint limits.
        tip_in_link0: Poses, (N, 4, 4) or one 4x4, with orthonormal rotations.
        tip_in_flange: 4x4 offset of the tip; by default hand_tcp.
        limits: Whether to drop solutions outside the joint limits.
        settings: What to do at singularities.
        **locked: Exactly one of q4, q6, q7 and swivel: an angle in radians, or one for each pose.

    Raises:
        InvalidInput: Not exactly one of those variables is locked.
        SwivelUndefined: The swivel angle is locked, and a pose has its wrist on axis 1.
    """
    if len(locked) != 1 or not locked.keys() <= SOLVERS.keys():
        raise InvalidInput(f"lock exactly one of {', '.join(SOLVERS)}; got {sorted(locked)}")
    ((variable, value),) = locked.items()
    settings = settings or Settings()
    poses = np.asarray(tip_in_link0, dtype=float).reshape(-1, 4, 4)
    values = np.broadcast_to(np.asarray(value, dtype=float), len(poses))

    axes = SOLVERS[variable](pose_of_e(poses, tip_in_flange), values, settings)
    jacobians = jacobian(axes, poses[:, None, :3, 3])
    q = into_range(model, joint_angles(axes.directions, axes.x_of_e))

    nearest_allowed = np.clip(q, model.lower, model.upper)
    is_allowed = np.abs(q - nearest_allowed) <= _ROUND_OFF
    q = np.where(is_allowed, nearest_allowed, q)

    # Taking a triangle as flat moves the tip, sometimes by more than the gap that it closed.
    error = np.abs(forward_kinematics(q, tip_in_flange)[1] - poses[:, None]).max(axis=(-2, -1))
    keep = error <= max(2 * settings.sing_tol, _EXACT)
    if limits:
        keep &= is_allowed.all(axis=-1)
    # A flat triangle is a last resort, but a flat shoulder is a solution in its own right.
    is_exact = (error <= _EXACT) | (np.abs(np.sin(q[..., 1])) < settings.sing_tol)
    keep &= is_exact | ~(keep & is_exact).any(axis=-1, keepdims=True)
    is_same = np.abs(q[:, :, None] - q[:, None, :]).max(axis=-1) < _SAME_SOLUTION
    keep &= ~np.tril(is_same & keep[:, None, :], k=-1).any(axis=-1)
    q[~keep], jacobians[~keep] = np.nan, np.nan
    return Solutions(q, jacobians)
