"""Seeded configurations on limits, singularities and folds, and checks of their solutions."""

import numpy as np
from reference_samples import random_configurations

from geofik_ros.geometry import A4, A7, D3, D5

LOCKS = ["q1", "q2", "q3", "q4", "q5", "q6", "q7", "swivel"]
CLOSED_FORMS = ["q4", "q5", "q6", "q7"]
STRETCHED_Q4 = -np.arctan(A4 / D3) - np.arctan(A4 / D5)


def on_limits(arm, count, seed=0):
    """Each has one to three joints exactly on a limit."""
    rng = np.random.default_rng(seed)
    q = random_configurations(arm, count, seed + 1)
    ranks = rng.random((count, 7)).argsort(axis=1)
    bounds = np.where(rng.random((count, 7)) < 0.5, arm.lower, arm.upper)
    return np.where(ranks < rng.integers(1, 4, (count, 1)), bounds, q)


def q6_with_shoulder_on_axis_7(q4, side):
    """With q5 = 0, the q6 that points axis 7 at the shoulder."""
    x = A4 - A4 * np.cos(q4) - D3 * np.sin(q4)
    y = A4 * np.sin(q4) - D3 * np.cos(q4) - D5
    return (np.arctan2(y, x) + side * np.arccos(A7 / np.hypot(x, y)) + 1) % (2 * np.pi) - 1


# Each gives {joint index: singular value} from random configurations and random signs.
SINGULARITIES = {
    "flat shoulder": lambda q, side: {1: 0.0},
    "stretched elbow": lambda q, side: {3: STRETCHED_Q4},
    "wrist in the arm's plane": lambda q, side: {4: 0.0},
    "wrist across the arm's plane": lambda q, side: {4: side * np.pi / 2},
    "axes 5 and 7 parallel": lambda q, side: {5: (side > 0) * np.pi},
    "shoulder on axis 7": lambda q, side: {4: 0.0, 5: q6_with_shoulder_on_axis_7(q[:, 3], side)},
    "edge of the workspace": lambda q, side: {3: STRETCHED_Q4, 4: 0.0},
    "stretched, wrist across": lambda q, side: {3: STRETCHED_Q4, 4: side * np.pi / 2},
}


def near_singularity(arm, name, count, seed=0):
    """A quarter are exactly on it, and the rest 1e-9 to 1e-2 from it."""
    rng = np.random.default_rng(seed)
    draws = 4 * count  # The limits rule out some.
    q = random_configurations(arm, draws, seed + 1)
    scale = 10 ** rng.uniform(-9, -2, draws) * (rng.random(draws) < 0.75)
    for joint, value in SINGULARITIES[name](q, rng.choice([-1, 1], draws)).items():
        q[:, joint] = value + scale * rng.choice([-1, 1], draws)
    q = q[within_limits(arm, q)]
    assert len(q) >= count
    return q[:count]


def within_limits(arm, q):
    return ((q >= arm.lower) & (q <= arm.upper)).all(axis=-1)


def locked_values(arm, q, lock):
    return arm.swivel(q) if lock == "swivel" else q[..., LOCKS.index(lock)]


def errors_of(arm, solutions, poses):
    """The pose error of each solution (N, 7). Other tests hold fk against Pinocchio."""
    return np.abs(arm.fk(solutions) - poses).max(axis=(1, 2))


def assert_keeps_the_promise(arm, solutions, poses):
    """Solutions (N, 7) are within limits and exact, unless snapped onto a singularity."""
    assert within_limits(arm, solutions).all()
    errors = errors_of(arm, solutions, poses)
    assert errors.max(initial=0) <= 2 * arm.sing_tol
    q = solutions[errors > 1e-9]
    to_singularity = np.abs([q[:, 1], q[:, 3] - STRETCHED_Q4, np.sin(q[:, 4]), np.cos(q[:, 4])])
    assert (to_singularity.min(axis=0) <= arm.sing_tol).all()


def chunks(q, size=10_000):
    """Parts that are small enough for the temporaries of a check."""
    return np.array_split(q, -(-len(q) // size))
