"""Seeded problems for the reference solvers, made from configurations that are known answers."""

import numpy as np

from geofik_ros import reference
from geofik_ros.geometry import FLANGE_OFFSET, TIPS
from geofik_ros.poses import turn_about

VARIABLES = ["q7", "q6", "q4", "swivel"]


def _moved(turn, xyz):
    turn[:3, 3] = xyz
    return turn


ALL_TIPS = {
    **TIPS,
    "wrist point": _moved(np.eye(4), [0, 0, -FLANGE_OFFSET]),
    "skew tool": _moved(turn_about((0.6, 0, 0.8), 2.0), [0.1, -0.05, 0.2]),
}


def random_configurations(model, count, seed=0):
    return np.random.default_rng(seed).uniform(model.lower, model.upper, (count, 7))


def problem(q, variable, **tip):
    """Return the poses of configurations (N, 7), and the keyword that locks their variable."""
    axes, poses = reference.forward_kinematics(q, **tip)
    values = reference.swivel_angle(axes) if variable == "swivel" else q[:, int(variable[1]) - 1]
    return poses, {variable: values}


def gaps(solutions, others):
    """Return the largest joint difference (N, K, L) of (N, K, 7) to (N, L, 7); inf for NaN rows."""
    turn = solutions[:, :, None] - others[:, None]
    turn -= 2 * np.pi * np.rint(turn / (2 * np.pi))
    return np.nan_to_num(np.abs(turn).max(axis=-1), nan=np.inf)


def pose_errors(solutions, poses, **tip):
    """Return the largest error (N, K) in the pose matrix that each solution reaches."""
    reached = reference.forward_kinematics(solutions, **tip)[1]
    return np.abs(reached - poses[:, None]).max(axis=(-2, -1))


def counts(solutions):
    return np.isfinite(solutions[..., 0]).sum(axis=-1)
